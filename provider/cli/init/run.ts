import { rewriteDocument, type Rewritten } from "../../import/rewrite.js";
import type { Variable } from "../../import/variables.js";
import { getOrCreate } from "../../formats/cache.js";
import { oneLine } from "../../report/escape.js";
import { counted } from "../../report/words.js";
import { CommandError } from "../errors.js";
import { listVariables, warnOnce } from "../import-notices.js";
import { checkNewFile, writeNewFile } from "../new-file.js";
import { print, tell } from "../terminal.js";
import { trustedAddresses } from "../../init/certificates.js";
import { connectionsOf, hasSecretProxy, proxyVariable, textOf } from "../../init/connections.js";
import { credentialFor, environmentFor, sharedPassword } from "../../init/credentials.js";
import { readSettings, type InitFlags, type Settings } from "../../init/settings.js";
import { introduce, introduceAfterLogin } from "../../init/introductions.js";
import { Omissions } from "./omissions.js";
import { pairControllers } from "../../init/pairing.js";
import { PasswordGuard } from "../../init/password-guard.js";
import { readArrays, type ReadMember } from "../../init/read-arrays.js";

export async function runInit(addresses: string[], flags: InitFlags): Promise<void> {
  checkNewFile(flags.out);
  const settings = readSettings(addresses, flags);
  const omissions = new Omissions();

  const trusted = await trustedAddresses(settings, omissions);
  const introduced = await introduce(trusted, settings, omissions);
  const env = await environmentFor(pairControllers(introduced), settings.username);
  const guards = new Map<string, PasswordGuard>();
  const guardOf = (password: string): PasswordGuard => getOrCreate(guards, password, () => new PasswordGuard(password));

  const password = env[sharedPassword];
  const arrays = pairControllers(
    password === undefined ? introduced : await introduceAfterLogin(introduced, guardOf(password), settings, omissions),
  );
  const members = arrays.map((array) => ({ ...array, credential: credentialFor(array, arrays, env) }));
  const withProxy = { ...env, [proxyVariable]: settings.proxy };
  const read = await readArrays(members, { settings, env: withProxy, guardOf, omissions });

  const { imported, rewritten } = await makeDocument(read, settings, omissions);
  writeNewFile(settings.out, rewritten.text);
  report(imported, rewritten, settings, omissions);
}

/** An array whose settings cannot be written is left out: an entry that manages nothing would always be in sync. */
async function makeDocument(
  read: ReadMember[],
  settings: Settings,
  omissions: Omissions,
): Promise<{ imported: ReadMember[]; rewritten: Rewritten }> {
  if (read.length === 0) throw new CommandError(`No array was imported, so ${settings.out} was not written.`);
  const rewritten = await rewriteDocument(
    textOf(connectionsOf(read, settings)),
    read.map(({ name, found }) => ({ name, found, declared: {} })),
  );
  if (rewritten.errors.length === 0) return { imported: read, rewritten };
  for (const { array, message } of rewritten.errors) omissions.add(array, message);
  const others = read.filter(({ name }) => !rewritten.errors.some(({ array }) => array === name));
  return makeDocument(others, settings, omissions);
}

function report(imported: ReadMember[], rewritten: Rewritten, settings: Settings, omissions: Omissions): void {
  const ofReading = imported.flatMap((member) =>
    [...warningsOfName(member), ...member.warnings].map((message) => ({ array: member.name, message })),
  );
  warnOnce([...ofReading, ...rewritten.warnings]);
  const lines = imported.map(({ name, controllers }) => `  ${name}: ${controllers.map(({ url }) => url).join(", ")}`);
  const heading = `Wrote ${settings.out}, with ${counted(imported.length, "array")}:`;
  print([heading, ...lines].map((line) => `${oneLine(line)}\n`).join(""));
  listVariables(settings.out, [...variablesOfConnections(imported, settings), ...rewritten.variables]);
  if (omissions.names.length === 0) return;
  const advice = "Mend the causes above. Then run init again with another --out, or add their entries and run import.";
  tell({ level: "error", text: `${oneLine(`Not in ${settings.out}: ${omissions.names.join(", ")}`)}.\n${advice}` });
}

function warningsOfName({ name, label }: ReadMember): string[] {
  if (name === label) return [];
  const cause = label?.trim()
    ? `The array calls itself "${label.slice(0, 100)}", which is another's name too or cannot be used as it is`
    : "The array does not tell a name";
  return [`${cause}. You can rename its entry.`];
}

function variablesOfConnections(imported: ReadMember[], settings: Settings): Variable[] {
  const variables = new Map<string, Variable>();
  for (const { name: array, credential } of imported) {
    const { variable: name, kind } = credential;
    const holds = kind === "token" ? "an access token" : `the password of ${settings.username}`;
    getOrCreate(variables, name, () => ({ name, holds, users: [] })).users.push(array);
  }
  const proxy = { name: proxyVariable, holds: "the URL that --proxy had", users: imported.map(({ name }) => name) };
  return [...variables.values(), ...(hasSecretProxy(settings) ? [proxy] : [])];
}
