// Plans a create or an update on the array and shows the plan, without writing anything.
import { isDeepStrictEqual } from "node:util";
import type { Desired } from "../../../schema/desired.js";
import type { Plan } from "../../../schema/plan.js";
import type { ArrayResult } from "../../../schema/report.js";
import type { ArrayHandle } from "../../engine/array-pool.js";
import { addressOf, emptyResult, withRestoringChange } from "../../engine/plan-effects.js";
import { ArrayError } from "../../engine/session.js";
import type { Turn } from "../../engine/turn.js";
import { indented } from "../../report/escape.js";
import { hasUnknowns } from "../model/inputs.js";
import { managedSections } from "../model/outputs.js";
import { mayLoseLegacyInterface, planIntent, stateOnArray, type Intent } from "./intent.js";
import { warnOfUndeclared } from "./leftovers.js";
import { describeFailures, describePlan, logWarnings, type Log } from "./messages.js";
import { guardAgainstOtherArray } from "./other-array.js";
import type { Run } from "./run.js";
import { describeUnknowns, listEntriesAtRisk, unknownSections } from "./unknowns.js";

/** Gives the reasons for which the run has to stop. */
export async function preview(run: Run, handle: ArrayHandle, intent: Intent, log: Log): Promise<string[]> {
  const failures = await ifReachable(run, handle, intent.desired.name, log, () => showPlan(run, handle, intent, log));
  return failures ?? [];
}

/**
 * Asks the array, and gives undefined with a warning if it cannot answer. A preview must not fail for that reason, because
 * another resource of this run may be about to make the array reachable. The write fails if it is still not.
 */
export async function ifReachable<Answer>(
  run: Run,
  handle: ArrayHandle,
  name: string,
  log: Log,
  ask: () => Promise<Answer>,
): Promise<Answer | undefined> {
  if (run.unreachable.has(handle)) return undefined;
  try {
    return await ask();
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    if (error.code === "unreachable") run.unreachable.add(handle);
    log("warning", indented(`${name}: the changes could not be checked on the array. ${error.message}`));
    return undefined;
  }
}

async function showPlan(run: Run, handle: ArrayHandle, intent: Intent, log: Log): Promise<string[]> {
  const { desired, inputs } = intent;
  const wwn = await handle.identify();
  const refusal = guardAgainstOtherArray(run.notes, intent, wwn, log);
  if (refusal) return [refusal];

  // A preview writes nothing, so it goes ahead of every other job.
  const { planned, atRisk, undeclared } = await handle.inTurn({ rank: -Infinity }, async (turn) => {
    run.declared.noteWwn(desired.connection.controllers, wwn);
    const planned = await planKnownSections(run, turn, intent);
    const atRisk = await listEntriesAtRisk(turn, intent);
    const named = [...planned.changes, ...atRisk].map(addressOf);
    // An array that could not be planned is not asked again.
    const undeclared = planned.errors.length > 0 ? [] : await warnOfUndeclared(run, turn, intent, named);
    return { planned, atRisk, undeclared };
  });
  for (const text of [...describeUnknowns(desired.name, inputs, atRisk), ...undeclared]) log("warning", text);
  const result = mayLoseLegacyInterface(run, desired, intent) ? withRestoringChange(planned) : planned;
  logWarnings(log, result);
  run.approvals.noteShown(inputs, result);
  if (result.changes.length > 0) log("info", describePlan(result, inputs.header));
  // An error may be gone by the time of the write, and must not stop the other arrays. Only a refusal ends the run.
  for (const text of describeFailures({ ...result, refusals: [] })) log("warning", text);
  const refusals = describeFailures({ ...result, errors: [] });
  // What is not known yet may satisfy a guard or lift it. The update asks the guards again.
  const isCertain = !hasUnknowns(inputs);
  if (!isCertain) for (const text of refusals) log("warning", `The update may be refused: ${text}`);
  const duplicate = run.declared.duplicateEntryError(desired, inputs.header);
  return [...(duplicate === undefined ? [] : [duplicate]), ...(isCertain ? refusals : [])];
}

async function planKnownSections(run: Run, turn: Turn, intent: Intent): Promise<ArrayResult> {
  const { desired, inputs } = intent;
  if (unknownSections(inputs).length === 0) return planAfterPrerequisites(run, turn, intent);
  if (inputs.type.section) return emptyResult(desired.name);
  const result = await planAfterPrerequisites(run, turn, intent);
  return { ...result, unchecked: result.unchecked.filter(({ code }) => code !== "nothing-declared") };
}

/** Plans as if the section that this one needs were written. A password is judged by the policy that this run will set. */
async function planAfterPrerequisites(run: Run, turn: Turn, intent: Intent): Promise<ArrayResult> {
  const { needs } = intent.inputs.type;
  const needed = needs && run.declared.sectionsOn(intent.desired).findLast((access) => access[needs])?.[needs];
  const prerequisites: Desired = needs && needed ? { [needs]: needed } : {};
  const plan = await planIntent(run, turn, intent, prerequisites);
  const result = await markUnmanagedRemovals(turn, plan, intent);
  if (!needed) return result;

  // The other resource reports its own changes and refusals, under its own `allow`, so they are taken out here.
  const theirs =
    result.refusals.length > 0 ? (await turn.plan({ name: result.name, access: prerequisites })).result.refusals : [];
  return {
    ...result,
    refusals: result.refusals.filter((refusal) => !theirs.some((other) => isDeepStrictEqual(other, refusal))),
    changes: result.changes.filter(({ resource }) => !resource.startsWith(needs)),
  };
}

const unmanagedNote = "never managed by this resource, so it may be another team's";

/** A complete list also removes what others have put on the array, and Pulumi's summary counts that as a create or an update. */
async function markUnmanagedRemovals(turn: Turn, plan: Plan, { stored }: Intent): Promise<ArrayResult> {
  const state = stateOnArray(stored, turn.wwn);
  const unmanaged = await turn.listRemovalsOutside(plan, state ? managedSections(state) : []);
  const changes = plan.result.changes.map((change) =>
    change.action === "remove" && unmanaged.includes(addressOf(change))
      ? { ...change, effects: [unmanagedNote, ...change.effects] }
      : change,
  );
  return { ...plan.result, changes };
}
