// The third step of `init`: log in to each array, and read its settings.
import { dirname } from "node:path";
import type { DesiredArray } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { loadObject } from "../config/load.js";
import type { ClientSource } from "../engine/fleet.js";
import { readLive, type Live } from "../import/live.js";
import { unreadSecret } from "../import/variables.js";
import { failureOf } from "../plan/failure.js";
import {
  buildConnections,
  proxyVariable,
  ownPasswordVariable,
  whyMissing,
  type ArrayWithCredential,
} from "./connections.js";
import { readListing } from "./identify.js";
import { sharedPasswordVariable, type Passwords } from "./passwords.js";
import { InitError, type InitContext } from "./settings.js";

export interface ArrayWithSettings extends ArrayWithCredential {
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

/** Reads in rounds. Between two, while nothing else is printed, passwords are asked for again. */
export async function readArrays(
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
