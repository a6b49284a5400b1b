import { InvalidArgumentError, type Command } from "commander";
import { open } from "../../engine/session.js";
import { currentIo } from "../../formats/io.js";
import { groupBy } from "../../report/groups.js";
import { renderWhoCsv, renderWhoJson, renderWhoMarkdown, renderWhoText } from "../../report/who.js";
import type { Answer, WhoReport } from "../../who/answer.js";
import type { Attribute } from "../../who/saml-login.js";
import { loadArrays } from "../document.js";
import { examples, formatOption, repeated, withFleet, type FleetFlags } from "../options.js";
import { openSession, watch } from "../session.js";
import { hasColour, printPieces, tell } from "../terminal.js";

interface WhoFlags extends FleetFlags {
  live?: boolean;
  attribute?: Attribute[];
  format: keyof typeof renderers;
}

const renderers = { text: renderWhoText, json: renderWhoJson, markdown: renderWhoMarkdown, csv: renderWhoCsv };

export function define(command: Command): void {
  withFleet(command)
    .argument("[PERSON]", "explain one login: user@domain, or a local user", parsePerson)
    .option("--live", "use the servers and mappings on the arrays, and not those in the document")
    .option("--attribute <NAME=VALUE>", "evaluate a SAML attribute; can be repeated", repeated(parseAttribute))
    .addOption(formatOption(["text", "json", "markdown", "csv"]))
    .addHelpText(
      "after",
      examples(
        "who",
        "who jo@corp.example.com",
        "who --live --format csv > access-review.csv",
        "who --attribute memberOf=array-security --attribute memberOf=ops-day",
      ),
    )
    .action(runWho);
}

function parsePerson(text: string): string {
  if (/^$|^@|@$/.test(text.trim())) throw new InvalidArgumentError("Write it like jo@corp.example.com, or admin.");
  return text.trim();
}

function parseAttribute(text: string): Attribute {
  const [, name, value] = /^\s*([^=\s][^=]*)=(.+)$/s.exec(text) ?? [];
  if (!name || !value) throw new InvalidArgumentError("Write it like memberOf=array-security.");
  return { name: name.trim(), value };
}

async function runWho(person: string | undefined, flags: WhoFlags): Promise<void> {
  const sections = ["directoryServers", "trustedCertificates", "trustStore", "saml"] as const;
  const arrays = await loadArrays(flags, { sections, offline: !flags.live });
  const question = { person, attributes: flags.attribute, live: flags.live };
  // Without a login to end, Ctrl-C need not be caught.
  const answers = flags.live
    ? await openSession("look", flags).who(arrays, question, watch(arrays, "Reading"))
    : await open({ purpose: "look" }).who(arrays, question);
  const report: WhoReport = {
    from: flags.live ? "live" : "document",
    explains: person !== undefined || flags.attribute !== undefined,
    arrays: answers,
  };
  await printPieces(renderers[flags.format](report, { colour: hasColour(currentIo().stdout) }), flags.format);

  // An array that could not be read has been reported already.
  const read = answers.filter(({ isRead }) => isRead);
  if (flags.format === "csv") tellOnce("warning", read, (answer) => answer.findings.map(({ message }) => message));
  tellOnce("error", read, ({ unknown }) => unknown);
  if (report.arrays.some(({ answer }) => answer.unknown.length > 0)) currentIo().exitCode = 1;
}

/** Says each thing once, however many arrays it holds for. */
function tellOnce(level: "warning" | "error", arrays: WhoReport["arrays"], pick: (answer: Answer) => string[]): void {
  const found = arrays.flatMap(({ name, answer }) => pick(answer).map((text) => ({ name, text })));
  for (const [{ name, text }, ...others] of groupBy(found, (each) => each.text)) {
    tell({ level, text: `${name}${others.length > 0 ? ` and ${others.length} more` : ""}: ${text}` });
  }
}
