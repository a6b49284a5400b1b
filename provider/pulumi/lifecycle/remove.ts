// Removes a resource's entries from the array, except those whose removal would weaken it and those that another resource took over.
import type { Desired, DesiredArray } from "../../../schema/desired.js";
import type { ArrayResult, Change } from "../../../schema/report.js";
import type { JobOptions } from "../../engine/array-pool.js";
import { addressOf, listAbandonedEntries } from "../../engine/plan-effects.js";
import type { Turn } from "../../engine/turn.js";
import { asMap, isSameValue, valueAt, without, type Properties } from "../../formats/properties.js";
import { oneLine } from "../../report/escape.js";
import { controllersOf, type Inputs } from "../model/inputs.js";
import { managedSections, parseOutputs, type Outputs } from "../model/outputs.js";
import { typeNames } from "../model/resource-types.js";
import { allowedBy, tryConnection } from "./declaration.js";
import { scopeAmongOthers } from "./intent.js";
import { describeFailures, logWarnings, withWarnings, type Log } from "./messages.js";
import { isOtherArray, otherArrayRefusal, otherArrayWarning } from "./other-array.js";
import { openArray, storedKey, type Run } from "./run.js";
import { howToForget, openStoredArray } from "./stored-connection.js";

export async function remove(run: Run, outputs: Properties, log: Log): Promise<void> {
  const stored = parseOutputs(outputs);
  if (!isReplacedOnOtherArray(run, stored, log)) await removeFromArray(run, stored, log);
  const urns = run.notes.readUrns(stored);
  if (!urns.some((urn) => run.declared.has(urn))) for (const urn of urns) run.notes.forgetResource(urn);
}

/**
 * A resource that moves to another array leaves the old one as it is. On a machine without notes, the guard `other-array`
 * cannot see a forced move. So if the delete comes before the create, the guard is asked here, with the stored WWN.
 */
function isReplacedOnOtherArray(run: Run, stored: Outputs, log: Log): boolean {
  const { isOnOtherArray, create } = findSuccessor(run, stored) ?? {};
  if (!isOnOtherArray) return false;
  const name = stored.shown.header.name ?? stored.shown.header.type;
  if (create) {
    const refusal = otherArrayRefusal(name, create.inputs, stored, create.inputs.wwn);
    if (refusal === undefined) return true;
    if (!create.isWritten) throw new Error(refusal);
  }
  log("warning", otherArrayWarning(name, stored));
  return true;
}

/**
 * Pulumi replaces a resource by creating a new one under the same URN, its successor, and deleting the old one, in either order.
 * A forced replacement (`--replace`, `replaceWith` or a trigger) skips the diff, which is the call that shows what is removed.
 */
interface Successor {
  /** Whether its array is known to be another than the old resource's. */
  isOnOtherArray: boolean;
  /** Whether the preview has shown what deleting the old resource removes. */
  wasRemovalPreviewed: boolean;
  /** Missing if the successor was created by an earlier run, or is served by another provider process. */
  create?: { inputs: Inputs; isWritten: boolean };
}

/** Gives undefined for a plain delete. It looks under the stored resource's own URN and, if that was renamed, its new one. */
function findSuccessor({ created, declared, diffed, notes }: Run, stored: Outputs): Successor | undefined {
  const urn = notes.readUrns(stored).find((each) => created.has(each) || declared.has(each));
  if (urn === undefined) return undefined;
  const create = created.get(urn);
  const wasDiffed = diffed.has(storedKey(stored));
  if (create) {
    const { wwn } = create.inputs;
    return { isOnOtherArray: wwn !== undefined && isOtherArray(stored, wwn), wasRemovalPreviewed: wasDiffed, create };
  }
  // Deleting a single entry, such as a DirectoryServer, removes just what Pulumi's own preview lists, so it needs no diff.
  const isSingleEntry = stored.shown.type.section !== undefined;
  return { isOnOtherArray: declared.isOnOtherArray(urn, stored.wwn), wasRemovalPreviewed: wasDiffed || isSingleEntry };
}

async function removeFromArray(run: Run, stored: Outputs, log: Log): Promise<void> {
  const { shown, state } = stored;
  // A setting such as the password policy stays as it is when its resource is deleted, and then the array is not needed.
  const removable = await listAbandonedEntries({ previouslyManaged: managedSections(state) });
  if (removable.length === 0) return leaveSettings(run, stored, log);

  const { array, wwn, inTurn, failureOf } = await openStoredArray(run, stored, "delete");
  if (isOtherArray(stored, wwn)) return leaveOtherArray(array, stored, log);

  await inTurn(removalOrder(shown), async (turn) => {
    run.declared.noteWwn(array.connection.controllers, turn.wwn);
    const others = await scopeAmongOthers(run, array, turn, state);
    const scope = { ...others.scope, partial: true, emptyValues: run.declared.emptyValuesOn(array) };
    const plan = await turn.plan({ name: array.name, access: {}, scope }, { allow: allowedBy(shown), howToLift });
    // In a forced replacement the user has not been shown these removals, and a blank key may be their cause. So skip them.
    if (findSuccessor(run, stored)?.wasRemovalPreviewed === false) return warnOfLeftovers(plan.result, log);
    const result = await turn.apply(plan);
    logWarnings(log, withWarnings(result, others.warnings));
    log("info", await describeDelete(array.name, stored, result.changes, turn));
    if (describeFailures(result).length > 0) throw failureOf(result);
    await run.notes.recordAdoptions(turn.wwn, state, undefined);
  });
}

/** Says what stays. Another resource of this run may need the password that this one set. A connection that cannot be read is no failure here. */
async function leaveSettings(run: Run, stored: Outputs, log: Log): Promise<void> {
  const array = await tryConnection(stored.shown);
  if (array) await openArray(run, array, { stored });
  const { name, type } = stored.shown.header;
  log("info", await describeDelete(array?.name ?? name ?? type, stored, []));
}

function warnOfLeftovers({ name, changes }: ArrayResult, log: Log): void {
  if (changes.length === 0) return;
  const leftovers = changes.map(addressOf).join(", ");
  const advice = "If you meant to take that out, remove it with `santricity-access apply` or in System Manager.";
  log("warning", oneLine(`${name}: a forced replacement removes nothing, so the array keeps ${leftovers}. ${advice}`));
}

/** A delete sees only the `allow` that is in the state, so a guard has to be lifted by an update first. */
function howToLift(guard: string): string {
  return `To go ahead, first run \`pulumi up\` with the resource in the program and allow: ["${guard}"], and delete it then.`;
}

/**
 * Another array at the resource's addresses is an error, unless the plugin's provider was given new addresses. That provider
 * can never reach the old array again, so an error would block every later run.
 */
function leaveOtherArray({ name }: DesiredArray, { shown, wwn }: Outputs, log: Log): void {
  const cause = `${name} is no longer the array with WWN ${wwn}. Nothing was removed from either array.`;
  const writtenTo = shown.header.controllers;
  const hasNewAddresses = writtenTo !== undefined && !isSameValue(writtenTo, controllersOf(shown));
  if (!hasNewAddresses) throw new Error(oneLine(`${cause} If that array is gone for good, ${howToForget}`));
  log("warning", oneLine(`${cause} The old one keeps this resource's entries.`));
}

/** Deletes come after all writes and in the reverse order, so that a certificate goes after the server that needs it. */
function removalOrder({ header }: Inputs): JobOptions {
  const rank = 2 * typeNames.length - typeNames.indexOf(header.type);
  return { rank, waitsForLowerRanks: true, waitsForPassword: true };
}

/** What a delete has removed and left. `turn` is undefined if it did not need the array. */
async function describeDelete(name: string, { state }: Outputs, changes: Change[], turn?: Turn): Promise<string> {
  const removed = changes.filter(({ applied }) => applied).map(addressOf);
  const managed = managedSections(state);
  const isManaged = (resource: string): boolean =>
    managed.some((access) => valueAt(access, resource.split(".")) !== undefined);
  const held = await turn
    ?.readHeldEntries((resource) => resource !== "loginBanner" && isManaged(resource), managed)
    // The delete may have ended this login's own access, and that is no failure of it.
    .catch(() => undefined);
  const entries = (held ?? []).filter(({ isDeclared }) => isDeclared).map(({ address }) => address);
  const left = [...new Set([...entries, ...managed.flatMap(listSettings)])];
  const list = (items: string[]): string => items.join(", ") || "nothing";
  return oneLine(`${name}: the delete removed ${list(removed)}.${left.length > 0 ? ` It left ${list(left)}.` : ""}`);
}

/** The sections of which a delete removes every entry that it can. */
const lists = ["directoryServers", "syslogTargets", "trustedCertificates"];

/** What the sections declare that no delete takes back. */
function listSettings(access: Desired): string[] {
  return Object.entries(access).flatMap(([section, value]) => {
    if (section === "localUsers") return Object.keys(asMap(value)).map((user) => `the password of ${user}`);
    if (section === "saml") return Object.keys(without(asMap(value), "identityProvider")).map((key) => `saml.${key}`);
    return lists.includes(section) || section === "trustStore" ? [] : section;
  });
}
