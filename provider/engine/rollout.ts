// Applies the plans of a fleet: the canary first, and no further array once the run is halted. What halts a run is read
// from the arrays, so a second run stops where the first one did.
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult } from "../../schema/report.js";
import { applyPlan, checkWithoutWriting, startResult } from "../plan/apply.js";
import { failureStatus, type Draft } from "../plan/draft.js";
import type { Fleet, Target } from "./fleet.js";
import { isReady } from "./plan.js";

export interface Rollout {
  /** The first array with changes goes alone, and the others only if it succeeds. */
  canary?: boolean;
  /** No further array is begun once one has failed or been refused. */
  failFast?: boolean;
  /** Called as each array with changes is finished. */
  onDone?: () => void;
}

/** A plan, with what it takes to apply it. */
interface Job {
  plan: Plan;
  target: Target;
  draft: Draft;
}

/** An array that has begun is finished, so `failFast` can spare only those that are still waiting. */
const atOnceWithFailFast = 4;

/** Gives a result for each job, in their order. */
export async function rollOut(
  fleet: Fleet,
  jobs: Job[],
  { canary = false, failFast = false, onDone }: Rollout,
): Promise<ArrayResult[]> {
  const ready = jobs.filter(({ plan }) => isReady(plan));
  const idle = jobs.filter(({ plan }) => !isReady(plan));
  const results = new Map<Job, ArrayResult>();
  const hasFailed = (job: Job): boolean => failureStatus(results.get(job) ?? job.plan.result) !== undefined;

  const risksTrust = (canary || failFast) && ready.some(({ draft }) => draft.risksTrust) && !fleet.signal.aborted;
  await fleet.run(idle, async (job, clientFor) => {
    const draft = { ...job.draft, array: clientFor(job.target) };
    results.set(job, await checkWithoutWriting(job.plan, draft, { risksTrust }));
  });

  // An array that is in sync, or that comes before the canary, may have been the canary of an earlier run.
  const canaryIndex = ready[0] ? jobs.indexOf(ready[0]) : 0;
  const mayHaveBeenCanary = (job: Job, index: number): boolean =>
    job.plan.result.status === "in-sync" || index < canaryIndex;
  let isHalted = jobs.some((job, index) => hasFailed(job) && (failFast || (canary && mayHaveBeenCanary(job, index))));

  const applyAll = (wave: Job[], haltsOnFailure: boolean): Promise<unknown> =>
    fleet.run(
      wave,
      async (job, clientFor) => {
        const { plan, target, draft } = job;
        const array = clientFor(target);
        const result: ArrayResult =
          isHalted || fleet.signal.aborted
            ? { ...startResult(plan), status: "skipped" }
            : await applyPlan(plan, { ...draft, array }, fleet.signal);
        results.set(job, result);
        isHalted ||= haltsOnFailure && hasFailed(job);
      },
      onDone,
      failFast ? atOnceWithFailFast : undefined,
    );
  if (canary) await applyAll(ready.slice(0, 1), true);
  await applyAll(ready.slice(canary ? 1 : 0), failFast);
  return jobs.map((job) => results.get(job) ?? startResult(job.plan));
}
