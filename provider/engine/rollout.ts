// Applies the plans of a fleet: the canary first, and no further array once the run is halted.
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult } from "../../schema/report.js";
import { applyPlan, startResult } from "../plan/apply.js";
import { failureStatus, type Draft } from "../plan/draft.js";
import type { Fleet, Target } from "./fleet.js";

export interface Rollout {
  /** The first array with changes goes alone, and the others only if it succeeds. */
  canary?: boolean;
  /** No further array is begun once one has failed or been refused. */
  failFast?: boolean;
  /** Called as each array with changes is finished. */
  onDone?: () => void;
}

/** A plan that has something to write, with what it takes to write it. */
interface Job {
  plan: Plan;
  target: Target;
  draft: Draft;
}

/** Gives a result for each of `plans`, also for those that have no job. */
export async function rollOut(
  fleet: Fleet,
  plans: Plan[],
  jobs: Job[],
  { canary = false, failFast = false, onDone }: Rollout,
): Promise<ArrayResult[]> {
  const results = new Map<Plan, ArrayResult>();
  let isHalted = failFast && plans.some(({ result }) => failureStatus(result));

  const applyAll = (wave: Job[], haltsOnFailure: boolean): Promise<unknown> =>
    fleet.run(
      wave,
      async ({ plan, target, draft }, clientFor) => {
        const array = clientFor(target);
        const result: ArrayResult =
          isHalted || fleet.signal.aborted
            ? { ...startResult(plan), status: "skipped" }
            : await applyPlan(plan, { ...draft, array }, fleet.signal);
        results.set(plan, result);
        isHalted ||= haltsOnFailure && failureStatus(result) !== undefined;
      },
      onDone,
    );
  if (canary) await applyAll(jobs.slice(0, 1), true);
  await applyAll(jobs.slice(canary ? 1 : 0), failFast);
  return plans.map((plan) => results.get(plan) ?? startResult(plan));
}
