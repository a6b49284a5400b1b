// `init`: from the addresses of controllers to the text of a first document.
import { getOrCreate } from "../formats/cache.js";
import { rewriteDocument, type Rewritten } from "../import/rewrite.js";
import type { Variable } from "../import/variables.js";
import { trustedAddresses } from "./certificates.js";
import {
  buildConnections,
  hasSecretProxy,
  proxyVariable,
  printConnections,
  credentialFor,
  fitsVariableByArray,
  ownPasswordVariable,
  passwordVariableByArray,
} from "./connections.js";
import { identifyAfterLogin, identifyControllers, pairControllers } from "./identify.js";
import { Passwords, sharedPasswordVariable } from "./passwords.js";
import { readArrays, type ArrayWithSettings } from "./read-arrays.js";
import { InitError, type InitContext, type Settings } from "./settings.js";

export interface FirstDocument {
  text: string;
  /** The arrays that are in it, each with the addresses of its controllers. */
  arrays: { name: string; urls: string[] }[];
  /** The environment variables that it refers to. */
  variables: Variable[];
  warnings: Rewritten["warnings"];
}

export async function makeFirstDocument(context: InitContext): Promise<FirstDocument> {
  const { settings, env } = context;
  const trusted = await trustedAddresses(context);
  const identified = await identifyControllers(trusted, context);
  const passwords = new Passwords(context);
  const needsShared = pairControllers(identified).some(
    (array, _index, all) => credentialFor(array, all, env).variable === sharedPasswordVariable,
  );
  if (needsShared) await passwords.askForShared();

  // Old firmware tells its WWN only after a login, so the controllers are paired again once there is a password.
  const arrays = pairControllers(await identifyAfterLogin(identified, passwords, context));
  const entries = arrays.map((array) => ({ ...array, credential: credentialFor(array, arrays, passwords.variables) }));
  const read = await offerVariableByArray(await readArrays(entries, passwords, context), passwords, context);

  const { imported, rewritten } = await writeDocument(read, context);
  const readingWarnings = imported.flatMap((entry) =>
    [...warningsOfName(entry), ...entry.warnings].map((message) => ({ array: entry.name, message })),
  );
  return {
    text: rewritten.text,
    arrays: imported.map(({ name, controllers }) => ({ name, urls: controllers.map(({ url }) => url) })),
    variables: [...variablesOfConnections(imported, settings), ...rewritten.variables],
    warnings: [...readingWarnings, ...rewritten.warnings],
  };
}

/** Where some arrays have the shared password and some their own, one line in `defaults` could serve them all. */
async function offerVariableByArray(
  read: ArrayWithSettings[],
  passwords: Passwords,
  { frontEnd }: InitContext,
): Promise<ArrayWithSettings[]> {
  const withPassword = read.filter(({ credential }) => credential.kind === "password");
  const sharing = withPassword.filter(({ credential }) => credential.variable === sharedPasswordVariable);
  const [example] = sharing;
  if (!example || sharing.length === withPassword.length || !read.every(fitsVariableByArray)) return read;

  const offer = `The arrays have different passwords. { env: "${passwordVariableByArray}" } in defaults gives each its own variable, such as ${ownPasswordVariable(example)}.`;
  frontEnd.say(offer);
  // Whoever has set the variables expects the document to work with those.
  if (!passwords.wereTyped || !(await frontEnd.askYesOrNo(`Write ${passwordVariableByArray}?`))) return read;
  return read.map((entry) =>
    sharing.includes(entry)
      ? { ...entry, credential: { kind: "password", variable: ownPasswordVariable(entry) } }
      : entry,
  );
}

/** An array whose settings cannot be written is left out: an entry that manages nothing would always be in sync. */
async function writeDocument(
  read: ArrayWithSettings[],
  context: InitContext,
): Promise<{ imported: ArrayWithSettings[]; rewritten: Rewritten }> {
  const { settings, frontEnd } = context;
  if (read.length === 0) throw new InitError(`No array was imported, so ${settings.out} was not written.`);
  const rewritten = await rewriteDocument(
    printConnections(buildConnections(read, settings)),
    read.map(({ name, found }) => ({ name, found, declared: {} })),
  );
  if (rewritten.errors.length === 0) return { imported: read, rewritten };
  for (const { array, message } of rewritten.errors) frontEnd.leaveOut(array, message);
  const others = read.filter(({ name }) => !rewritten.errors.some(({ array }) => array === name));
  return writeDocument(others, context);
}

function warningsOfName({ name, label }: ArrayWithSettings): string[] {
  if (name === label) return [];
  const cause = label?.trim()
    ? `The array calls itself "${label.slice(0, 100)}", which is another's name too or cannot be used as it is`
    : "The array does not tell a name";
  return [`${cause}. You can rename its entry.`];
}

function variablesOfConnections(imported: ArrayWithSettings[], settings: Settings): Variable[] {
  const variables = new Map<string, Variable>();
  for (const { name: array, credential } of imported) {
    const { variable: name, kind } = credential;
    const holds = kind === "token" ? "an access token" : `the password of ${settings.username}`;
    getOrCreate(variables, name, () => ({ name, holds, users: [] })).users.push(array);
  }
  const proxy = { name: proxyVariable, holds: "the URL that --proxy had", users: imported.map(({ name }) => name) };
  return [...variables.values(), ...(hasSecretProxy(settings) ? [proxy] : [])];
}
