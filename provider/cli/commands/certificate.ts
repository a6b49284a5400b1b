import { rmSync, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { Option, type Command } from "commander";
import type { DesiredArray } from "../../../schema/desired.js";
import { open } from "../../engine/session.js";
import {
  findControllers,
  getSigningRequest,
  howToFetchAgain,
  keySizes,
  positions,
  type FoundController,
  type KeySize,
  type NewKey,
  type Position,
} from "../../engine/signing-request.js";
import { valuesInDn } from "../../formats/dn.js";
import { currentIo, locate } from "../../formats/io.js";
import { namesFor, readAlternativeName, readSubject, type SigningRequest } from "../../formats/signing-request.js";
import { oneLine } from "../../report/escape.js";
import { abridged, loadArrays } from "../document.js";
import { CommandError } from "../errors.js";
import { asFlagParser, examples, repeated, withFleet, type FleetFlags } from "../options.js";
import { checkNewFile, writeWholeFile } from "../output-file.js";
import { openSession, watch } from "../session.js";
import { confirm, print, say, tell } from "../terminal.js";

interface RequestFlags extends FleetFlags {
  controller?: Position;
  out?: string;
  subject?: string;
  name?: string[];
  keySize?: KeySize;
  existing?: boolean;
  yes?: boolean;
}

/** One controller's request, and the file that it goes to. Without `newKey`, it is for the key that the controller has. */
interface Order extends FoundController {
  out: string;
  newKey?: NewKey;
}

export function define(command: Command): void {
  const usage = examples(
    "certificate request --subject 'O=Example,C=US' --out requests/",
    "certificate request --only lab-01 --controller b --subject 'O=Example,C=US' --name 192.0.2.12",
    "certificate request --only lab-01 --controller a --existing --out again.csr",
  );
  command.addHelpText("after", usage);

  const controller = new Option("--controller <ID>", "only this controller, as it reports itself").choices(positions);
  const existing = new Option("--existing", "fetch the request for the key that it has, and make no new one");
  withFleet(command.command("request"))
    .description("Have each controller make a key, and write its signing request to a new file")
    .addOption(controller)
    .option("--out <PATH>", "the folder for ARRAY-a.csr and ARRAY-b.csr, or the new file of a single request")
    .option(
      "--subject <DN>",
      "the subject; without a CN, the controller's address is the CN",
      asFlagParser(readSubject),
    )
    .option(
      "--name <HOST>",
      "a host name or IP address besides the controller's address; can be repeated",
      repeated(asFlagParser(readAlternativeName)),
    )
    .addOption(
      new Option("--key-size <BITS>", "the size of the RSA key, from firmware 11.90 (default: 3072)").choices(keySizes),
    )
    .addOption(existing.conflicts(["subject", "name", "keySize"]))
    .option("-y, --yes", "do not ask; needed without a terminal")
    .addHelpText("after", usage)
    .action(runCertificateRequest);
}

async function runCertificateRequest(flags: RequestFlags): Promise<void> {
  // Only the connections are loaded, since the document may already name the certificates that are yet to be signed.
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  checkFlags(arrays, flags);

  // The search makes no login, so it need not catch Ctrl-C.
  const search = open({ purpose: "look", concurrency: flags.concurrency, trace: flags.verbose ? say : undefined });
  const found = await findControllers(search, arrays, flags.controller, watch(arrays));
  const orders = found.map((controller) => orderFor(controller, flags));
  if (orders.length === 0) return;
  if (!flags.existing) await agreeOnNewKeys(orders, flags);

  const written = await writeRequests(orders, flags);
  for (const line of nextSteps(written, flags)) say(oneLine(line));
}

/** Whatever can be found wrong without an array is found before the first key is made. */
function checkFlags(arrays: DesiredArray[], flags: RequestFlags): void {
  const count = flags.controller ? arrays.length : arrays.flatMap(({ connection }) => connection.controllers).length;
  const several = `and this asks ${count}. Choose one with --only and --controller`;
  if (count > 1 && (flags.name || valuesInDn(flags.subject ?? "", "CN").length > 0))
    throw new CommandError(`--name and a CN in --subject name one controller, ${several}, or leave them out.`);
  if (count > 1 && flags.out !== undefined && !isFolder(flags.out))
    throw new CommandError(
      `--out is no folder. A file takes the request of one controller, ${several}, or make the folder.`,
    );
  for (const { name } of arrays) {
    for (const position of flags.controller ? [flags.controller] : positions)
      checkCanCreate(fileFor(name, position, flags));
  }
  if (!flags.existing && !flags.yes && !currentIo().stdin.isTTY)
    throw new CommandError(
      "A new key spoils any earlier request, and there is no terminal to ask on. Run it with --yes.",
    );
}

function isFolder(path: string): boolean {
  try {
    return path !== "" && statSync(locate(path)).isDirectory();
  } catch {
    return false;
  }
}

function fileFor(name: string, position: Position, { out = "." }: RequestFlags): string {
  // The name is encoded, so that a slash in it cannot lead out of the folder.
  return isFolder(out) ? join(out, `${encodeURIComponent(name)}-${position}.csr`) : out;
}

/** Permissions do not show every reason why a file cannot be made, so it is tried. */
function checkCanCreate(path: string): void {
  checkNewFile(path);
  writeWholeFile(path, ["\n"]);
  rmSync(locate(path));
}

function orderFor(controller: FoundController, flags: RequestFlags): Order {
  const { name, connection } = controller.target;
  const out = fileFor(name, controller.position, flags);
  if (flags.existing) return { ...controller, out };
  const names = namesFor(connection.controllers.join(), flags.subject, flags.name);
  return { ...controller, out, newKey: { names, size: flags.keySize } };
}

async function agreeOnNewKeys(orders: Order[], { keySize, yes }: RequestFlags): Promise<void> {
  const key = keySize ? `an RSA key of ${keySize} bits` : "an RSA key";
  for (const { target, position, newKey } of orders) {
    say(oneLine(`${target.name}: controller ${position} (${target.connection.controllers.join()}) is to make ${key}.`));
    say(`  subject: ${oneLine(newKey?.names.subject ?? "")}`);
    say(`  alternative names: ${newKey?.names.alternativeNames.join(", ")}`);
  }
  say(
    "! a new key spoils any earlier request of its controller: a certificate signed from that one will no longer fit",
  );
  say("! until the signed certificate is applied, any certificate reload may put a self-signed one into service");
  const question = orders.length === 1 ? "Make the key?" : `Make the ${orders.length} keys?`;
  if (!yes) await confirm(question);
}

/** Gives the orders that were carried out. An array's controllers take turns, so that a wrong password is tried only once. */
async function writeRequests(orders: Order[], flags: RequestFlags): Promise<Order[]> {
  const session = openSession("look", flags);
  const written = new Set<Order>();
  const waiting = new Set<string>();
  const refusingLogin = new Set<string>();
  for (const position of positions) {
    const due = orders.filter((order) => order.position === position && !refusingLogin.has(order.target.name));
    const orderOf = new Map(due.map((order) => [order.target, order]));
    const targets = [...orderOf.keys()];
    const results = await session.each(
      targets,
      async (array, target) => {
        const order = orderOf.get(target);
        if (!order) return;
        const { request, isInService } = await getSigningRequest(array, order.newKey);
        if (!isInService) waiting.add(target.name);
        save(order.out, request);
        written.add(order);
        const key = isInService ? "the key that it already serves" : describeKey(request);
        print(`${oneLine(`${target.name}: wrote the signing request of controller ${position} to ${order.out}.`)}\n`);
        say(`  It is for ${key}.`);
      },
      watch(targets),
    );
    for (const { name, error } of results) if (error?.code === "login-refused") refusingLogin.add(name);
  }
  if (waiting.size > 0) warnOfReload([...waiting].sort());
  return orders.filter((order) => written.has(order));
}

function describeKey({ publicKey }: SigningRequest): string {
  const bits = publicKey.asymmetricKeyDetails?.modulusLength;
  return bits === undefined ? "a key that is not RSA" : `a key of ${bits} bits`;
}

function save(path: string, { pem }: SigningRequest): void {
  try {
    writeWholeFile(path, [pem]);
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    throw new CommandError(`${error.message} The controller keeps its key. ${howToFetchAgain}`);
  }
}

function warnOfReload(names: string[]): void {
  const harm =
    "a certificate reload may make its controller serve a self-signed certificate, which this tool and browsers will refuse";
  const advice =
    "A change to trusted certificates or to revocation checking reloads. `apply` stops before it does that, but System Manager and other tools do not.";
  tell({ level: "warning", text: `${abridged(names)}: until a signed certificate is applied, ${harm}. ${advice}` });
}

function nextSteps(written: Order[], flags: RequestFlags): string[] {
  const [first] = written;
  if (!first) return [];
  const isOneArray = written.every(({ target }) => target.name === first.target.name);
  const signed = ({ out, position }: Order): string =>
    isOneArray ? `${out.replace(/\.csr$/i, "")}.pem` : join(dirname(out), `{array}-${position}.pem`);
  const samples = positions.flatMap((position) => written.find((order) => order.position === position) ?? []);
  // A document's files are relative to the document.
  const reference = (order: Order): string =>
    JSON.stringify(relative(dirname(locate(flags.file)), locate(signed(order))));
  const place = isOneArray ? `the \`access\` of ${first.target.name}` : "a profile of these arrays";
  const isOnlyPinned = written.some(({ target: { connection } }) => connection.tls?.fingerprints && !connection.tls.ca);
  return [
    `Have your CA sign each request. Save the certificate, followed by the CA's chain, as ${samples.map(signed).join(" or ")}.`,
    ...(isOnlyPinned ? ["Where `tls` lists only fingerprints, add the CA beside them as `tls.ca`."] : []),
    `Then add this to ${place} in ${flags.file}, and run \`apply\`:`,
    "  serverCertificates:",
    ...samples.map((order) => `    ${order.position}: { certificate: { file: ${reference(order)} } }`),
  ];
}
