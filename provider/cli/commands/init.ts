import type { Command } from "commander";
import { open } from "../../engine/session.js";
import { currentIo, type Io, type Output } from "../../formats/io.js";
import { counted } from "../../formats/words.js";
import { makeFirstDocument } from "../../init/first-document.js";
import { readSettings, type FrontEnd, type InitFlags, type SeenCertificate } from "../../init/settings.js";
import { oneLine } from "../../report/escape.js";
import { listVariables, warnOnce } from "../document.js";
import { CommandError } from "../errors.js";
import { examples, repeated, withEnvFile, withRequests } from "../options.js";
import { checkNewFile, writeWholeFile } from "../output-file.js";
import { stopOnInterrupt } from "../session.js";
import { print, progressBar, say, tell } from "../terminal.js";

const helpOnSecrets = `
The password is asked for, unless ARRAY_PASSWORD is set. An array with SAML enabled needs ARRAY_TOKEN.
An array named lab-01 can have its own: ARRAY_PASSWORD_LAB_01 or ARRAY_TOKEN_LAB_01.
If every array has its own password, the document names them all at once: ARRAY_PASSWORD_{ARRAY}.
Without a terminal, give --ca or --fingerprint.`;

/** A subject long enough to push the fingerprint off the screen could show a false one in its place. */
const maxNameLength = 200;

export function define(command: Command): void {
  command
    .argument("[ADDRESS...]", "each controller, in any order; a bare host gets port 8443")
    .option("--addresses <FILE>", "also read addresses from this file: a list, or a CSV with headings")
    .option("--out <FILE>", "the new document", "access.yaml")
    .option("--username <USER>", "who logs in: a local user, or user@domain", "admin")
    .option("--ca <FILE>", "trust the certificates that this CA signed, without asking")
    .option("--fingerprint <SHA256>", "trust this certificate, without asking; can be repeated", repeated(String))
    .option("--proxy <URL>", "reach the controllers through this HTTP proxy");
  withRequests(withEnvFile(command, /^ARRAY_(PASSWORD|TOKEN)(_|$)/))
    .addHelpText(
      "after",
      examples("init lab-01-a.example.com lab-01-b.example.com", "init --addresses controllers.txt --ca arrays.pem"),
    )
    .addHelpText("after", helpOnSecrets)
    .action(runInit);
}

async function runInit(addresses: string[], flags: InitFlags): Promise<void> {
  const { out } = flags;
  checkNewFile(out);
  const settings = readSettings(addresses, flags);
  const leftOut: string[] = [];
  const frontEnd = terminalFrontEnd(leftOut);
  const session = open({ purpose: "look", concurrency: flags.concurrency, trace: flags.verbose ? say : undefined });
  const { text, arrays, variables, warnings } = await makeFirstDocument({
    settings,
    env: currentIo().env,
    frontEnd,
    session,
  });
  writeWholeFile(out, [text]);

  warnOnce(warnings);
  const heading = `Wrote ${out}, with ${counted(arrays.length, "array")}:`;
  const lines = arrays.map(({ name, urls }) => `  ${name}: ${urls.join(", ")}`);
  print([heading, ...lines].map((line) => `${oneLine(line)}\n`).join(""));
  listVariables(out, variables);
  if (leftOut.length === 0) return;
  const advice = "Mend the causes above. Then run init again with another --out, or add their entries and run import.";
  tell({ level: "error", text: `${oneLine(`Not in ${out}: ${leftOut.join(", ")}`)}.\n${advice}` });
}

/** Adds to `leftOut` each address or array that does not get into the document. Any one of them makes the exit code 1. */
function terminalFrontEnd(leftOut: string[]): FrontEnd {
  return {
    canAsk: Boolean(currentIo().stdin.isTTY && currentIo().stderr.isTTY),
    askYesOrNo,
    askPassword,
    say,
    showCertificate: (certificate) => say(describeCertificate(certificate)),
    leaveOut(name, reason) {
      leftOut.push(name);
      tell({ level: "error", text: `${oneLine(name)}: ${reason}` });
      currentIo().exitCode = 1;
    },
    catchInterrupt: stopOnInterrupt,
    showProgress: (total) => progressBar("Reading", total),
  };
}

function describeCertificate({ url, subject, issuer, validTo, fingerprint }: SeenCertificate): string {
  return [
    url,
    `Subject      ${describeName(subject)}`,
    `Issuer       ${issuer === subject ? "itself (self-signed)" : describeName(issuer)}`,
    `Valid until  ${oneLine(validTo)}`,
    `SHA-256      ${fingerprint}`,
  ].join("\n");
}

/** Node gives no name at all when it is empty, and otherwise one part to a line, the most general first. */
function describeName(name: string | undefined): string {
  const text = oneLine((name || "(empty)").split("\n").reverse().join(", ")).replace(/\s+/g, " ");
  return text.length > maxNameLength ? `${text.slice(0, maxNameLength)}…` : text;
}

/** A bare Enter means no. */
async function askYesOrNo(message: string): Promise<boolean> {
  const { default: confirm } = await import("@inquirer/confirm");
  return ask(confirm, { message, default: false });
}

/** Shows nothing of what is typed, not even its length. */
async function askPassword(message: string): Promise<string> {
  const { default: password } = await import("@inquirer/password");
  return ask(password, { message: oneLine(message), mask: false, toggleMask: false });
}

/** Questions go to standard error, like all else that is not a result. */
async function ask<Question, Answer>(
  prompt: (question: Question, streams: { input: Io["stdin"]; output: Output }) => Promise<Answer>,
  question: Question,
): Promise<Answer> {
  try {
    return await prompt(question, { input: currentIo().stdin, output: currentIo().stderr });
  } catch (error) {
    // The library rejects with this name at Ctrl-C and at the end of input.
    if (!(error instanceof Error) || error.name !== "ExitPromptError") throw error;
    throw new CommandError("Stopped. Nothing was written.");
  }
}
