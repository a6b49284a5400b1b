// `init`: from the addresses of controllers to the text of a first document.
import { dirname } from "node:path";
import type { DesiredArray } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { loadObject } from "../config/load.js";
import type { ClientSource } from "../engine/fleet.js";
import { getOrCreate } from "../formats/cache.js";
import { readLive, type Live } from "../import/live.js";
import { rewriteDocument, type Rewritten } from "../import/rewrite.js";
import { unreadSecret, type Variable } from "../import/variables.js";
import { failureOf } from "../plan/failure.js";
import { trustedAddresses } from "./certificates.js";
import {
  buildConnections,
  credentialFor,
  fitsVariableByArray,
  hasSecretProxy,
  ownPasswordVariable,
  passwordVariableByArray,
  printConnections,
  proxyVariable,
  whyMissing,
  type ArrayWithCredential,
} from "./connections.js";
import { identifyAfterLogin, identifyControllers, pairControllers, readListing } from "./identify.js";
import { Passwords, sharedPasswordVariable } from "./passwords.js";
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

interface ArrayWithSettings extends ArrayWithCredential {
  found: Live;
  warnings: string[];
}

interface ResolvedEntry {
  entry: ArrayWithCredential;
  desired: DesiredArray;
}

interface FailedEntry {
  entry: ArrayWithCredential;
  array: ArrayClient;
  error: unknown;
}

/** Logs in to each array and reads it, in rounds. Between two, while nothing else is printed, passwords are asked for again. */
async function readArrays(
  entries: ArrayWithCredential[],
  passwords: Passwords,
  context: InitContext,
): Promise<ArrayWithSettings[]> {
  const { env, frontEnd, session } = context;
  const stop = frontEnd.catchInterrupt();
  const read = new Map<string, ArrayWithSettings>();

  const readOne = async ({ entry, desired }: ResolvedEntry, clientFor: ClientSource): Promise<FailedEntry[]> => {
    const { kind, variable } = entry.credential;
    const array = clientFor(desired);
    try {
      if (!stop.aborted && kind === "password") await passwords.guardOf(variable)?.logIn(array, entry.name);
      if (!stop.aborted) read.set(entry.name, await readArray(array, entry));
      return [];
    } catch (error) {
      return [{ entry, array, error }];
    }
  };

  let pending = entries;
  while (pending.length > 0) {
    // All entries are resolved before the first login, so that a password is tried on the arrays in the order given.
    const resolved: ResolvedEntry[] = [];
    for (const entry of pending) {
      const desired = await resolveEntry(entry, passwords, context);
      if (desired) resolved.push({ entry, desired });
    }
    const failed = await session.fleet.run(resolved, readOne, frontEnd.showProgress(resolved.length));
    if (stop.aborted) throw new InitError("Interrupted. Nothing was written.");

    pending = [];
    let isSharedRetyped = false;
    for (const { entry, array, error } of failed.flat()) {
      const usedShared = entry.credential.variable === sharedPasswordVariable && hasCode(error, "login-refused");
      const wasRefused = hasCode(error, "login-refused") && Boolean(array.login?.failedLogins);
      if (usedShared && !wasRefused && isSharedRetyped) {
        pending.push(entry);
        continue;
      }
      const variable = usedShared ? await passwords.askAgain(array, entry.name, ownPasswordVariable(entry)) : undefined;
      isSharedRetyped ||= variable === sharedPasswordVariable;
      const advice = wasRefused ? adviceAfterRefusal(entry, entries, env) : [];
      if (variable === undefined) frontEnd.leaveOut(entry.name, [failureOf(error).message, ...advice].join("\n"));
      else pending.push({ ...entry, credential: { kind: "password", variable } });
    }
  }
  return entries.flatMap(({ name }) => read.get(name) ?? []);
}

async function readArray(array: ArrayClient, entry: ArrayWithCredential): Promise<ArrayWithSettings> {
  const found = await readLive(array, unreadSecret);
  const { controllerCount } = entry.controllers.length === 1 ? await readListing(array) : { controllerCount: 2 };
  const warnings = [...warningsOfControllers(entry, controllerCount), ...found.warnings];
  if (found.wwn === undefined) warnings.push("Its firmware tells no WWN before a login, so its entry has no wwn.");
  if (array.login?.current === "") warnings.push(`${array.username} has no password. Set one with localUsers.`);
  return { ...entry, found, warnings };
}

/** Reads an array's entry as later commands will, so that what works here also works from the file. */
async function resolveEntry(
  entry: ArrayWithCredential,
  { variables }: Passwords,
  { settings, frontEnd }: InitContext,
): Promise<DesiredArray | undefined> {
  const { arrays, problems } = await loadObject(buildConnections([entry], settings), {
    env: { ...variables, [proxyVariable]: settings.proxy },
    folder: dirname(settings.out),
  });
  const [array] = arrays;
  if (array) return array;
  const errors = problems.filter(({ severity }) => severity === "error").map(({ message }) => message);
  frontEnd.leaveOut(entry.name, whyMissing(entry.credential, variables) ?? errors.join("\n"));
  return undefined;
}

function adviceAfterRefusal(
  entry: ArrayWithCredential,
  entries: ArrayWithCredential[],
  env: NodeJS.ProcessEnv,
): string[] {
  const { variable } = entry.credential;
  const source = env[variable] === undefined ? "what you typed" : variable;
  const mayHaveOwnPassword = variable === sharedPasswordVariable && entries.length > 1;
  return [
    `Here \`auth\` is --username and ${source}.`,
    ...(mayHaveOwnPassword ? [`If this array has a password of its own, set ${ownPasswordVariable(entry)}.`] : []),
  ];
}

function warningsOfControllers(
  { controllers, spareAddresses }: ArrayWithCredential,
  controllerCount: number | undefined,
): string[] {
  const warnings = spareAddresses.map(
    ({ url }) => `${url} is left out, as a further address of a controller that is listed.`,
  );
  const [{ position }, partner] = controllers;
  // This stays undefined if the array does not tell how many controllers it has.
  const isDuplex = position === 2 || (controllerCount === undefined ? undefined : controllerCount > 1);
  if (partner || isDuplex === false) return warnings;
  const which = position === 1 ? "controller A" : position === 2 ? "controller B" : "one controller";
  const fact = isDuplex
    ? `It has two controllers, and only ${which} was given, reached and trusted, so there is none to fail over to.`
    : `Only ${which} was given, reached and trusted, and the array does not tell whether it has another.`;
  return [...warnings, `${fact} Add the other's address to controllers, and its fingerprint if the entry has pins.`];
}
