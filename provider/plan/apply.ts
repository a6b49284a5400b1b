import { ArrayError, hasCode } from "../api/errors.js";
import { applyStep } from "./apply-step.js";
import { addressOf } from "./change.js";
import { findLostDirectories } from "./lost-directories.js";
import { failureOf, noIrreversibleStepAfterFailure } from "./failure.js";
import type { Plan } from "./plan.js";
import type { Step } from "../resources/step.js";

export interface ApplyOptions {
  /** Once aborted, the write under way is finished and no other is begun. */
  stop?: AbortSignal;
}

/**
 * Writes a plan's steps in order, reads each back, and stops at the first failure, unless that is only something which
 * the array cannot hold. The outcome is in the plan's result.
 */
export async function applyPlan(plan: Plan, { stop }: ApplyOptions = {}): Promise<void> {
  const { array, steps, result } = plan;
  for (const change of result.changes) change.applied = false;
  if (steps.length === 0 || result.refusals.length > 0) return;

  if (await stillPassesGuards(plan)) await writeSteps(plan, stop);
  const unfinished = result.changes.some(({ applied }) => !applied);
  if (unfinished && stop?.aborted)
    result.errors.push({ code: "interrupted", message: "Interrupted. Apply again for the rest." });
  if (result.errors.length + result.refusals.length === 0 && !stop?.aborted) await checkWhole(plan);
  // A reload makes both controllers go away for a while, which is nothing for a later plan to report.
  array.pair.takeFailovers();
  result.status = result.errors.length > 0 ? "failed" : result.refusals.length > 0 ? "refused" : "applied";
}

/** The plan may have waited at a prompt, or for other arrays, while this one changed. */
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
  const { array, steps, result } = plan;
  const succeeds = async (step: Step, work: () => Promise<void>): Promise<boolean> => {
    try {
      await work();
      return true;
    } catch (error) {
      result.errors.push(failureOf(error, addressOf(step.change)));
      return false;
    }
  };

  let awaitsSettling = false;
  for (const [index, step] of steps.entries()) {
    if (stop?.aborted && !awaitsSettling) return;
    const written = await succeeds(step, async () => {
      if (step.kind.irreversible && result.errors.length > 0) throw new ArrayError("refused", noIrreversibleStepAfterFailure);
      step.change.applied = await applyStep(plan, step);
    });

    const { settle } = step.kind;
    awaitsSettling ||= written && settle !== undefined;
    const nextSharesSettling = written && !stop?.aborted && steps[index + 1]?.kind.settle === settle;
    // Also after a failure or an interruption, so that what was written is in effect.
    if (settle && awaitsSettling && !nextSharesSettling) {
      awaitsSettling = false;
      if (!(await succeeds(step, () => settle(array)))) return;
    }
    if (!written) return;
  }
}

/** One write can undo another part of the configuration, which reading back that write alone does not show. */
async function checkWhole(plan: Plan): Promise<void> {
  const { array, steps, result, remaining } = plan;
  try {
    array.forget();
    for (const { change } of (await remaining?.()) ?? []) {
      const message = "This differs after the last write, by a side effect or someone else's change. Plan again.";
      result.errors.push({ code: "not-applied", resource: addressOf(change), message });
    }
    result.errors.push(...(await findLostDirectories(plan)));
  } catch (error) {
    const endedOwnAccess = steps.some(({ kind }) => kind.last) && hasCode(error, "login-refused");
    if (!endedOwnAccess) result.errors.push(failureOf(error));
  }
}
