// Plans a create or an update on the array and shows the plan, without writing anything.
import { isDeepStrictEqual } from "node:util";
import type { Desired } from "../../../schema/desired.js";
import type { Plan } from "../../../schema/plan.js";
import type { ArrayResult, Impact } from "../../../schema/report.js";
import { addressOf, emptyResult, withRestoringChange } from "../../engine/plan-effects.js";
import { ArrayError } from "../../engine/session.js";
import type { Turn } from "../../engine/turn.js";
import type { Properties } from "../../formats/properties.js";
import { indented, oneLine } from "../../report/escape.js";
import { impactLines, plain } from "../../report/lines.js";
import { hasUnknowns, parseInputs } from "../model/inputs.js";
import { managedSections } from "../model/outputs.js";
import { mayLoseLegacyInterface, planIntent, stateOnArray, type Intent, type Job } from "./intent.js";
import { describeFailures, describePlan, logWarnings, type Log } from "./messages.js";
import { guardAgainstOtherArray } from "./other-array.js";
import { memoOf, openArray, withKnownPart, type Run } from "./run.js";
import { describeUnknowns, isNamedIn, listEntriesAtRisk, unknownSections } from "./unknowns.js";

/** Gives the reasons for which the run has to stop. */
export async function preview(job: Job): Promise<string[]> {
  return (await ifReachable(job, () => showPlan(job))) ?? [];
}

/**
 * Asks the array, and gives undefined with a warning if it cannot answer. A preview must not fail for that reason, because
 * another resource of this run may be about to make the array reachable. The write fails if it is still not.
 */
export async function ifReachable<Answer>(
  { run, handle, desired, log }: Job,
  ask: () => Promise<Answer>,
): Promise<Answer | undefined> {
  if (run.unreachable.has(handle)) return undefined;
  try {
    return await ask();
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    if (error.code === "unreachable") run.unreachable.add(handle);
    log("warning", indented(`${desired.name}: the changes could not be checked on the array. ${error.message}`));
    return undefined;
  }
}

async function showPlan(job: Job): Promise<string[]> {
  const { run, handle, desired, inputs, log } = job;
  const wwn = await handle.identify();
  const refusal = guardAgainstOtherArray(run.notes, job, wwn, log);
  if (refusal) return [refusal];

  // A preview writes nothing, so it goes ahead of every other job.
  const { planned, atRisk, undeclared } = await handle.inTurn({ rank: -Infinity }, async (turn) => {
    run.declared.noteWwn(desired.connection.controllers, wwn);
    const planned = await planKnownSections(job, turn);
    const atRisk = await listEntriesAtRisk(turn, job);
    const named = [...planned.changes, ...atRisk].map(addressOf);
    // An array that could not be planned is not asked again.
    const undeclared = planned.errors.length > 0 ? [] : await warnOfUndeclared(job, turn, named);
    return { planned, atRisk, undeclared };
  });
  for (const text of [...describeUnknowns(desired.name, inputs, atRisk), ...undeclared]) log("warning", text);
  const result = mayLoseLegacyInterface(run, desired, job) ? withRestoringChange(planned) : planned;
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

async function planKnownSections(job: Job, turn: Turn): Promise<ArrayResult> {
  if (unknownSections(job.inputs).length === 0) return planAfterPrerequisites(job, turn);
  if (job.inputs.type.section) return emptyResult(job.desired.name);
  const result = await planAfterPrerequisites(job, turn);
  return { ...result, unchecked: result.unchecked.filter(({ code }) => code !== "nothing-declared") };
}

/** Plans as if the section that this one needs were written. A password is judged by the policy that this run will set. */
async function planAfterPrerequisites(job: Job, turn: Turn): Promise<ArrayResult> {
  const { needs } = job.inputs.type;
  const needed = needs && job.run.declared.sectionsOn(job.desired).findLast((access) => access[needs])?.[needs];
  const prerequisites: Desired = needs && needed ? { [needs]: needed } : {};
  const plan = await planIntent(job, turn, prerequisites);
  const result = await markUnmanagedRemovals(turn, plan, job);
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
  const unmanaged = await turn.listRemovalsOutside(plan, managedSections(stateOnArray(stored, turn.wwn)));
  const changes = plan.result.changes.map((change) =>
    change.action === "remove" && unmanaged.includes(addressOf(change))
      ? { ...change, effects: [unmanagedNote, ...change.effects] }
      : change,
  );
  return { ...plan.result, changes };
}

/**
 * Pulumi calls no provider to preview a delete, so when an ArrayAccess is renamed, only the preview of the new one can name
 * what the delete of the old one may remove: the entries that nothing declares. `named` are those that it names anyway.
 */
async function warnOfUndeclared(job: Job, turn: Turn, named: string[]): Promise<string[]> {
  const { run, desired, inputs, stored } = job;
  if (stored || inputs.type.section) return [];
  // A list that is declared is complete, so the plan has all that is to say of it.
  const isComplete = (resource: string): boolean =>
    (resource === "directoryServers" || resource === "syslogTargets") && desired.access[resource] !== undefined;
  const held = await turn.readHeldEntries(
    (resource) => resource !== "loginBanner" && !isComplete(resource),
    [desired.access, ...run.declared.sectionsOn(desired)],
  );
  const undeclared = held
    .filter((entry) => entry.goesWithResource && !entry.isDeclared && !named.includes(entry.address))
    .filter((entry) => !isNamedIn(inputs, entry))
    .map(({ address }) => address);
  if (undeclared.length === 0) return [];
  const outlook = "If this run deletes a resource that declared any of that, as a rename does, that is removed.";
  return [oneLine(`${desired.name}: on the array, and not declared here: ${undeclared.join(", ")}. ${outlook}`)];
}

/**
 * Tells who gains or loses a role by a resource's plan, if the program says `impact: true`. That costs binds, and `check` and
 * `diff` also run during an update. So they only keep their plan, and a front end calls this when it knows that it previews.
 */
export async function previewImpact(run: Run, news: Properties, log: Log): Promise<void> {
  const inputs = parseInputs(withKnownPart(run, news));
  const memo = memoOf(run, inputs);
  const planned = memo.impact?.planned;
  if (!planned || planned.plan.result.changes.length === 0) return;
  memo.impact = {};
  const { array, turn, plan } = planned;
  const handle = await openArray(run, array, {});
  // Failed binds can change a plan, so the plans that are waiting go first.
  const found = await handle
    .inTurn({ rank: 0 }, () => turn.findImpact(plan))
    .catch((error: unknown): Impact => {
      if (!(error instanceof ArrayError)) throw error;
      return { roles: [], unknown: [`the array could not be read: ${error.message}`] };
    });
  const partly = hasUnknowns(inputs) ? ["some inputs are not known yet, and what they change is left out"] : [];
  const { discreet } = inputs.header;
  const lines = impactLines({ ...found, unknown: [...found.unknown, ...partly] }, { discreet, hasJson: false });
  // The array is named, since a message that equals an earlier one is not shown.
  const heading = (): string => `Impact on ${oneLine(array.name)}`;
  log(
    "info",
    lines
      .map(plain)
      .join("\n")
      .replace(/^ *impact/, heading),
  );
}
