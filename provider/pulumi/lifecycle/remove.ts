// Removes a resource's entries from the array, except those whose removal would weaken it and those that another resource took over.
import type { DesiredArray } from "../../../schema/desired.js";
import type { ArrayResult } from "../../../schema/report.js";
import type { JobOptions } from "../../engine/array-pool.js";
import { addressOf, listAbandonedEntries } from "../../engine/plan-effects.js";
import { isSameValue } from "../../formats/properties.js";
import type { Turn } from "../../engine/turn.js";
import { oneLine } from "../../report/escape.js";
import { warnOfAdoptions } from "../home/notes.js";
import { controllersOf, type Inputs } from "../model/inputs.js";
import { managedSections, type Outputs, type State } from "../model/outputs.js";
import { typeNames } from "../model/resource-types.js";
import { allowedBy, tryConnection } from "./declaration.js";
import { describeDelete } from "./leftovers.js";
import { describeFailures, logWarnings, withWarnings, type Log } from "./messages.js";
import { isOtherArray, otherArrayRefusal, otherArrayWarning } from "./other-array.js";
import { openArray, type Run } from "./run.js";
import { howToForget, StoredConnection } from "./stored-connection.js";
import type { Successor } from "./successors.js";

interface RemovalJob {
  run: Run;
  array: DesiredArray;
  stored: Outputs;
  log: Log;
}

export async function removeResource(run: Run, stored: Outputs, log: Log): Promise<void> {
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

function findSuccessor(run: Run, stored: Outputs): Successor | undefined {
  return run.successors.find(stored, run.notes.readUrns(stored));
}

async function removeFromArray(run: Run, stored: Outputs, log: Log): Promise<void> {
  if (!(await hasRemovableEntries(stored.state))) return leaveSettings(run, stored, log);

  const connection = new StoredConnection(stored.shown, "delete");
  const array = await connection.read();
  const handle = await openArray(run, array, { stored });
  const wwn = await handle.identify().catch(connection.rethrow(array));
  if (isOtherArray(stored, wwn)) return leaveOtherArray(array, stored, log);

  await handle
    .inTurn(removalOrder(stored.shown), (turn) => removeEntries({ run, array, stored, log }, turn))
    .catch(connection.rethrow(array));
}

/** A setting such as the password policy stays as it is when its resource is deleted, and then the array is not needed. */
async function hasRemovableEntries(state: State): Promise<boolean> {
  return (await listAbandonedEntries({ previouslyManaged: managedSections(state) })).length > 0;
}

/** Says what stays. Another resource of this run may need the password that this one set. A connection that cannot be read is no failure here. */
async function leaveSettings(run: Run, stored: Outputs, log: Log): Promise<void> {
  const array = await tryConnection(stored.shown);
  if (array) await openArray(run, array, { stored });
  const { name, type } = stored.shown.header;
  log("info", await describeDelete(array?.name ?? name ?? type, stored, []));
}

async function removeEntries({ run, array, stored, log }: RemovalJob, turn: Turn): Promise<void> {
  run.declared.noteWwn(array.connection.controllers, turn.wwn);
  const declaredByOthers = run.declared.sectionsOn(array);
  const stillDeclared = await run.declared.listStillDeclared(array, stored.state);
  const adopted = await run.notes.listAdopted(turn.wwn, stored.state, stillDeclared);
  const scope = {
    partial: true,
    previouslyManaged: managedSections(stored.state),
    declaredByOthers,
    adopted: [...stillDeclared, ...adopted],
    emptyValues: run.declared.emptyValuesOn(array),
  };
  const plan = await turn.plan({ name: array.name, access: {}, scope }, { allow: allowedBy(stored.shown), howToLift });
  // In a forced replacement the user has not been shown these removals, and a blank key may be their cause. So skip them.
  if (findSuccessor(run, stored)?.wasRemovalPreviewed === false) return warnOfLeftovers(plan.result, log);
  const result = await turn.apply(plan);
  logWarnings(log, withWarnings(result, warnOfAdoptions(adopted)));
  log("info", await describeDelete(array.name, stored, result.changes, turn));
  if (describeFailures(result).length > 0) throw new StoredConnection(stored.shown, "delete").failureOf(result);
  await run.notes.recordAdoptions(turn.wwn, stored.state, undefined);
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
