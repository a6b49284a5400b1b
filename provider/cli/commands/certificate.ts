import { rmSync } from "node:fs";
import { dirname, relative } from "node:path";
import { InvalidArgumentError, Option, type Command } from "commander";
import type { DesiredArray } from "../../../schema/desired.js";
import { open } from "../../engine/session.js";
import {
  findController,
  getSigningRequest,
  howToFetchAgain,
  keySizes,
  positions,
  type KeySize,
  type NewKey,
  type Position,
} from "../../engine/signing-request.js";
import { namesFor, readAlternativeName, readSubject, type SigningRequest } from "../../formats/signing-request.js";
import { InputError } from "../../formats/input-error.js";
import { currentIo, locate } from "../../formats/io.js";
import { oneLine } from "../../report/escape.js";
import { loadArrays } from "../document.js";
import { CommandError } from "../errors.js";
import { checkNewFile } from "../new-file.js";
import { examples, repeated, withDocument, type DocumentFlags } from "../options.js";
import { writeWholeFile } from "../output-file.js";
import { onEachArray } from "../session.js";
import { confirm, print, say, tell } from "../terminal.js";

interface RequestFlags extends DocumentFlags {
  controller: Position;
  out?: string;
  subject?: string;
  name?: string[];
  keySize: KeySize;
  existing?: boolean;
  yes?: boolean;
  verbose?: boolean;
}

export function define(command: Command): void {
  const usage = examples(
    "certificate request --only lab-01 --controller a",
    "certificate request --only lab-01 --controller b --subject 'O=Example,C=US' --name 192.0.2.12",
    "certificate request --only lab-01 --controller a --existing --out again.csr",
  );
  command.addHelpText("after", usage);

  const controller = new Option("--controller <ID>", "the controller, as it reports itself").choices(positions);
  const existing = new Option("--existing", "fetch the request for the key that it has, and make no new one");
  withDocument(command.command("request"))
    .description("Have one controller make a key, and write its signing request to a new file")
    .addOption(controller.makeOptionMandatory())
    .option("--out <FILE>", "the new file (default: ARRAY-a.csr or ARRAY-b.csr)")
    .option("--subject <DN>", "the subject; without a CN, the controller's address is the CN", asFlag(readSubject))
    .option(
      "--name <HOST>",
      "a host name or IP address besides the controller's address; can be repeated",
      repeated(asFlag(readAlternativeName)),
    )
    .addOption(new Option("--key-size <BITS>", "the size of the RSA key").choices(keySizes).default("3072"))
    .addOption(existing.conflicts(["subject", "name", "keySize"]))
    .option("-y, --yes", "do not ask; needed without a terminal")
    .option("--verbose", "show each request, with secrets hidden")
    .addHelpText("after", usage)
    .action(runCertificateRequest);
}

async function runCertificateRequest(flags: RequestFlags): Promise<void> {
  const whole = await loadOneArray(flags);
  // The name is encoded, so that a slash in it cannot lead out of the folder.
  const out = flags.out ?? `${encodeURIComponent(whole.name)}-${flags.controller}.csr`;
  checkCanCreate(out);
  if (!flags.existing && !flags.yes && !currentIo().stdin.isTTY)
    throw new CommandError(
      "A new key spoils any earlier request, and there is no terminal to ask on. Run it with --yes.",
    );

  // The search makes no login, so it need not catch Ctrl-C.
  const search = open({ purpose: "look", trace: flags.verbose ? say : undefined });
  const desired = await findController(search, whole, flags.controller);
  const newKey = flags.existing ? undefined : await agreeOnNewKey(desired, flags);
  await onEachArray([desired], { ...flags, concurrency: 1 }, async (array) => {
    const { request, isInService } = await getSigningRequest(array, newKey);
    if (isInService) say("This request is for the key that the controller already serves.");
    else warnOfReload(desired, flags);
    save(out, request);
    print(`${oneLine(`${desired.name}: wrote the signing request of controller ${flags.controller} to ${out}.`)}\n`);
    for (const line of nextSteps(desired, out, flags)) say(oneLine(line));
  });
}

/** Only the connection is loaded, since the document may already name the certificate that is yet to be signed. */
async function loadOneArray(flags: RequestFlags): Promise<DesiredArray> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const [first] = arrays;
  if (first && arrays.length === 1) return first;
  throw new CommandError(
    `A request is for one controller of one array. Choose one of the ${arrays.length} with --only.`,
  );
}

/** Permissions do not show every reason why a file cannot be made, so it is tried. */
function checkCanCreate(path: string): void {
  checkNewFile(path);
  writeWholeFile(path, ["\n"]);
  rmSync(locate(path));
}

async function agreeOnNewKey({ name, connection }: DesiredArray, flags: RequestFlags): Promise<NewKey> {
  const [url = ""] = connection.controllers;
  const names = namesFor(url, flags.subject, flags.name);
  say(oneLine(`${name}: controller ${flags.controller} (${url}) is to make an RSA key of ${flags.keySize} bits.`));
  say(`  subject: ${oneLine(names.subject)}`);
  say(`  alternative names: ${names.alternativeNames.join(", ")}`);
  say("  ! spoils any earlier request of this controller: a certificate signed from that one will no longer fit");
  say("  ! until the signed certificate is applied, any certificate reload may put a self-signed one into service");
  if (!flags.yes && !(await confirm("Make the key?"))) throw new CommandError("Declined. Nothing was changed.");
  return { names, size: flags.keySize };
}

function save(path: string, { pem }: SigningRequest): void {
  try {
    writeWholeFile(path, [pem]);
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    throw new CommandError(`${error.message} The controller keeps its key. ${howToFetchAgain}`);
  }
}

function warnOfReload({ name }: DesiredArray, { controller }: RequestFlags): void {
  const harm = `a certificate reload may make controller ${controller} serve a self-signed certificate, which this tool and browsers will refuse`;
  const advice =
    "A change to trusted certificates or to revocation checking reloads. `apply` stops before it does that, but System Manager and other tools do not.";
  tell({ level: "warning", text: `${name}: until the signed certificate is applied, ${harm}. ${advice}` });
}

function nextSteps({ name, connection }: DesiredArray, out: string, { controller, file }: RequestFlags): string[] {
  const signed = `${out.replace(/\.csr$/i, "")}.pem`;
  // A document's files are relative to the document.
  const reference = JSON.stringify(relative(dirname(locate(file)), locate(signed)));
  const lines = [
    `Have your CA sign it. Save the certificate, followed by the CA's chain, as ${signed}.`,
    `Then add this to the \`access\` of ${name} in ${file}, and run \`apply\`:`,
    "  serverCertificates:",
    `    ${controller}: { certificate: { file: ${reference} } }`,
  ];
  if (connection.tls?.fingerprints)
    lines.push("This array's `tls` lists fingerprints, so add the signed certificate's too. `plan` gives the line.");
  return lines;
}

/** Has Commander report a refused value, which it does with the flag's name. */
function asFlag(read: (text: string) => string): (text: string) => string {
  return (text) => {
    try {
      return read(text);
    } catch (error) {
      throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
    }
  };
}
