// Applies one array's plan: asks the guards again, makes the changes in order, and then checks the array as a whole.
import type { ArrayResult } from "../../schema/report.js";
import { ArrayError, hasCode } from "../api/errors.js";
import type { Kind } from "../resources/kind.js";
import type { Step } from "../resources/step.js";
import { applyStep, differsNow } from "./apply-step.js";
import { addressOf } from "./change.js";
import { failureOf, noIrreversibleStepAfterFailure } from "./failure.js";
import { noteLostDirectories } from "./lost-directories.js";
import { troubleIn, type Plan } from "./plan.js";

export interface ApplyOptions {
  /** Once aborted, the write under way is finished and no other is begun. */
  stop?: AbortSignal;
}

/** Consecutive steps that one call puts into effect, as one reload does for several certificates. */
interface Batch {
  steps: Step[];
  /** Undefined for steps that take effect as soon as they are written. */
  settle: Kind["settle"];
}

/** Whether the plan's later steps may still be written. */
type Progress = "continue" | "halt";

/**
 * Writes a plan's steps in order, reads each back, and stops at the first failure. A value that the array cannot hold
 * is an error too, but does not stop the later steps. The outcome is in the plan's result.
 */
export async function applyPlan(plan: Plan, { stop }: ApplyOptions = {}): Promise<void> {
  const { array, steps, result } = plan;
  for (const change of result.changes) change.applied = false;
  if (steps.length === 0 || result.refusals.length > 0) return;

  if (await stillPassesGuards(plan)) await writeSteps(plan, stop);
  if (stop?.aborted) noteInterruption(result);
  else if (!troubleIn(result)) await checkWholeArray(plan);

  // A certificate reload takes both controllers away for a while. A later plan must not report that as a failover.
  array.pair.takeFailovers();
  result.status = troubleIn(result) ?? "applied";
}

/** The array may have changed while the plan waited at a prompt, or for other arrays. */
async function stillPassesGuards({ array, steps, result, askGuards }: Plan): Promise<boolean> {
  try {
    array.forget();
    result.refusals = (await askGuards?.(steps)) ?? [];
    return result.refusals.length === 0;
  } catch (error) {
    result.errors.push(failureOf(error));
    return false;
  }
}

async function writeSteps(plan: Plan, stop: AbortSignal | undefined): Promise<void> {
  for (const batch of batchesOf(plan.steps)) {
    if ((await writeBatch(plan, batch, stop)) === "halt") return undoSideEffects(plan);
  }
}

/** A run that stops half-way must not leave behind a side effect that its plan promised to undo. */
async function undoSideEffects(plan: Plan): Promise<void> {
  const wasTried = ({ change }: Step): boolean =>
    change.applied === true || plan.result.errors.some(({ resource }) => resource === addressOf(change));
  for (const step of plan.steps) {
    if (!step.makesUpFor || !wasTried(step.makesUpFor) || wasTried(step)) continue;
    await recordingFailure(plan, step, async () => {
      if (await differsNow(plan, step)) await writeStep(plan, step);
    });
  }
}

function batchesOf(steps: Step[]): Batch[] {
  const batches: Batch[] = [];
  for (const step of steps) {
    const { settle } = step.kind;
    const open = batches.at(-1);
    if (open && open.settle === settle) open.steps.push(step);
    else batches.push({ steps: [step], settle });
  }
  return batches;
}

/** What was written is put into effect even after a failure or an interruption, so that no write is left pending. */
async function writeBatch(plan: Plan, { steps, settle }: Batch, stop: AbortSignal | undefined): Promise<Progress> {
  let writtenCount = 0;
  let lastTried: Step | undefined;
  for (const step of steps) {
    if (stop?.aborted) break;
    lastTried = step;
    if ((await recordingFailure(plan, step, () => writeStep(plan, step))) === "halt") break;
    writtenCount += 1;
  }
  if (settle && lastTried && writtenCount > 0) {
    if ((await recordingFailure(plan, lastTried, () => settle(plan.array))) === "halt") return "halt";
  }
  return writtenCount === steps.length ? "continue" : "halt";
}

async function writeStep(plan: Plan, step: Step): Promise<void> {
  if (step.kind.irreversible && plan.result.errors.length > 0) {
    throw new ArrayError("refused", noIrreversibleStepAfterFailure);
  }
  step.change.applied = (await applyStep(plan, step)) === "applied";
}

/** Does some work, and puts any failure into the result under the step's address. */
async function recordingFailure({ result }: Plan, step: Step, work: () => Promise<void>): Promise<Progress> {
  try {
    await work();
    return "continue";
  } catch (error) {
    result.errors.push(failureOf(error, addressOf(step.change)));
    return "halt";
  }
}

function noteInterruption({ changes, errors }: ArrayResult): void {
  if (changes.every(({ applied }) => applied)) return;
  errors.push({ code: "interrupted", message: "Interrupted. Apply again for the rest." });
}

/** One write can undo another part of the configuration, which reading back that write alone does not show. */
async function checkWholeArray(plan: Plan): Promise<void> {
  const { array, steps, result, findRemainingSteps } = plan;
  try {
    array.forget();
    for (const { change } of (await findRemainingSteps?.()) ?? []) {
      const message = "This differs after the last write, by a side effect or someone else's change. Plan again.";
      result.errors.push({ code: "not-applied", resource: addressOf(change), message });
    }
    await noteLostDirectories(plan);
    await plan.checkAuditLogAgain?.();
  } catch (error) {
    const endedOwnAccess = steps.some(({ kind }) => kind.last) && hasCode(error, "login-refused");
    if (!endedOwnAccess) result.errors.push(failureOf(error));
  }
}
