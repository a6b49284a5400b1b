// The third step of `init`: log in to each array, and read its settings.
import { dirname } from "node:path";
import pLimit from "p-limit";
import type { DesiredArray } from "../../schema/desired.js";
import { hasCode } from "../api/errors.js";
import { unreadSecret } from "../import/variables.js";
import { loadObject } from "../config/load.js";
import { BindBudget } from "../directory/bind-budget.js";
import { readLive, type Live } from "../import/live.js";
import { clientFor } from "../plan/client.js";
import { failureOf } from "../plan/failure.js";
import { CommandError } from "../cli/errors.js";
import { fleetOptions } from "../cli/fleet.js";
import { progressBar } from "../cli/terminal.js";
import { connectionsOf, type Member } from "./connections.js";
import { ownPasswordVariable, sharedPassword, whyMissing } from "./credentials.js";
import type { Settings } from "./settings.js";
import { readListing } from "./introductions.js";
import type { Omissions } from "../cli/init/omissions.js";
import type { PasswordGuard } from "./password-guard.js";

export interface ReadMember extends Member {
  found: Live;
  warnings: string[];
}

export interface Reading {
  settings: Settings;
  /** The variables that the document's references are read from. */
  env: NodeJS.ProcessEnv;
  guardOf(password: string): PasswordGuard;
  omissions: Omissions;
}

export async function readArrays(members: Member[], reading: Reading): Promise<ReadMember[]> {
  const { concurrency, verbose, out } = reading.settings;
  const { stop, trace } = fleetOptions({ file: out, concurrency, verbose });
  const binds = new BindBudget();
  // Resolved first, so that the arrays then take their turns with a password in the order given.
  const resolved: { member: Member; desired: DesiredArray }[] = [];
  for (const member of members) {
    const desired = await resolve(member, reading);
    if (desired) resolved.push({ member, desired });
  }

  const progress = progressBar("Reading", resolved.length);
  const read = await pLimit(concurrency).map(resolved, async ({ member, desired }) => {
    const { name } = member;
    const { password } = desired.connection.auth;
    const array = clientFor(desired, { binds, trace: trace?.bind(undefined, name) });
    try {
      if (stop.aborted) return [];
      if (password !== undefined) await reading.guardOf(password).logIn(array, name);
      if (stop.aborted) return [];
      const found = await readLive(array, unreadSecret);
      const { controllerCount } = member.controllers.length === 1 ? await readListing(array) : { controllerCount: 2 };
      const warnings = [...warningsOfControllers(member, controllerCount), ...found.warnings];
      if (found.wwn === undefined) warnings.push("Its firmware tells no WWN before a login, so its entry has no wwn.");
      if (array.login?.current === "") warnings.push(`${array.username} has no password. Set one with localUsers.`);
      return [{ ...member, found, warnings }];
    } catch (error) {
      const wasRefused = hasCode(error, "login-refused") && Boolean(array.login?.failedLogins);
      const advice = wasRefused ? adviceAfterRefusal(member, members) : [];
      reading.omissions.add(name, [failureOf(error).message, ...advice].join("\n"));
      return [];
    } finally {
      await array.close();
      progress();
    }
  });
  if (stop.aborted) throw new CommandError("Interrupted. Nothing was written.");
  return read.flat();
}

/** Reads an array's entry as later commands will, so that what works here also works from the file. */
async function resolve(member: Member, { settings, env, omissions }: Reading): Promise<DesiredArray | undefined> {
  const { arrays, problems } = await loadObject(connectionsOf([member], settings), {
    env,
    folder: dirname(settings.out),
  });
  const [array] = arrays;
  if (array) return array;
  const errors = problems.filter(({ severity }) => severity === "error").map(({ message }) => message);
  omissions.add(member.name, whyMissing(member.credential, env) ?? errors.join("\n"));
  return undefined;
}

function adviceAfterRefusal(member: Member, members: Member[]): string[] {
  const { variable } = member.credential;
  const source = process.env[variable] === undefined ? "what you typed" : variable;
  const own = variable === sharedPassword && members.length > 1;
  return [
    `Here \`auth\` is --username and ${source}.`,
    ...(own ? [`If this array has a password of its own, set ${ownPasswordVariable(member)}.`] : []),
  ];
}

function warningsOfControllers({ controllers, spare }: Member, controllerCount: number | undefined): string[] {
  const warnings = spare.map(({ url }) => `${url} is left out, as a further address of a controller that is listed.`);
  const [{ position }, partner] = controllers;
  const isDuplex = position === 2 || (controllerCount === undefined ? undefined : controllerCount > 1);
  if (partner || isDuplex === false) return warnings;
  const which = position === 1 ? "controller A" : position === 2 ? "controller B" : "one controller";
  const fact = isDuplex
    ? `It has two controllers, and only ${which} was given, reached and trusted, so there is none to fail over to.`
    : `Only ${which} was given, reached and trusted, and the array does not tell whether it has another.`;
  return [...warnings, `${fact} Add the other's address to controllers, and its fingerprint if the entry has pins.`];
}
