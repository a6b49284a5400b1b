// Applies the plans of a fleet, wave by wave. What holds a wave back is read from the arrays, so a second run stops where
// the first one did.
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult } from "../../schema/report.js";
import type { Wave } from "../../schema/rollout.js";
import { applyPlan, checkWithoutWriting, startResult } from "../plan/apply.js";
import { failureStatus, type Draft } from "../plan/draft.js";
import { checkReach } from "../plan/health.js";
import type { Fleet, Target } from "./fleet.js";
import { isReady } from "./plan.js";

export interface Rollout {
  /** Without any, all arrays are one wave. An array that was not planned holds no wave back. */
  waves?: Wave[];
  /** Only the wave of this name is written. The others are only read. */
  wave?: string;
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

/** The plans that a roll-out may write, in their order. The first is the canary. */
export function listPlansToWrite(plans: Plan[], { waves, wave }: Rollout): Plan[] {
  return splitIntoWaves(plans, (plan) => plan, waves)
    .filter(({ name }) => wave === undefined || name === wave)
    .flatMap(({ members }) => members.filter(isReady));
}

function splitIntoWaves<Item>(
  items: Item[],
  planOf: (item: Item) => Plan,
  waves: Wave[] | undefined,
): (Partial<Wave> & { members: Item[] })[] {
  const byName = new Map(items.map((item) => [planOf(item).result.name, item]));
  return (
    waves?.map((wave) => ({ ...wave, members: wave.arrays.flatMap((name) => byName.get(name) ?? []) })) ?? [
      { members: items },
    ]
  );
}

/** Gives a result for each job, in their order. */
export async function rollOut(fleet: Fleet, jobs: Job[], rollout: Rollout): Promise<ArrayResult[]> {
  const { canary = false, failFast = false, onDone } = rollout;
  const waves = splitIntoWaves(jobs, ({ plan }) => plan, rollout.waves);
  const waiting = new Set(
    listPlansToWrite(
      jobs.map(({ plan }) => plan),
      rollout,
    ),
  );
  const isWaiting = ({ plan }: Job): boolean => waiting.has(plan);
  const results = new Map(jobs.map((job) => [job, startResult(job.plan)]));
  const resultOf = (job: Job): ArrayResult => results.get(job) ?? startResult(job.plan);
  const hasFailed = (job: Job): boolean => failureStatus(resultOf(job)) !== undefined;

  const isGated = (canary || failFast || waves.length > 1) && !fleet.signal.aborted;
  const risksTrust = isGated && jobs.some((job) => isWaiting(job) && job.draft.risksTrust);
  await fleet.run(
    jobs.filter(({ plan }) => plan.result.status === "in-sync"),
    async (job, clientFor) => {
      const draft = { ...job.draft, array: clientFor(job.target) };
      results.set(job, await checkWithoutWriting(job.plan, draft, { risksTrust }));
    },
  );

  // An array that is in sync, or that comes before the canary, may have been the canary of an earlier run.
  const inOrder = waves.flatMap(({ members }) => members);
  const canaryIndex = canary ? inOrder.findIndex(isWaiting) : -1;
  const mayHaveBeenCanary = (job: Job, index: number): boolean =>
    canary && (job.plan.result.status === "in-sync" || index < canaryIndex);
  let isHalted = inOrder.some((job, index) => hasFailed(job) && (failFast || mayHaveBeenCanary(job, index)));

  const applyAll = (batch: Job[], atOnce: number, haltsOnFailure: boolean): Promise<unknown> =>
    fleet.run(
      batch,
      async (job, clientFor) => {
        const { plan, target, draft } = job;
        const array = clientFor(target);
        waiting.delete(plan);
        if (isHalted || fleet.signal.aborted) resultOf(job).status = "skipped";
        else results.set(job, await applyPlan(plan, { ...draft, array }, fleet.signal));
        isHalted ||= haltsOnFailure && hasFailed(job);
      },
      onDone,
      Math.min(atOnce, failFast ? atOnceWithFailFast : Infinity),
    );

  /** Whether the next wave may start. Each array has to take a new login, and reach its directory servers. */
  const isSound = async (members: Job[]): Promise<boolean> => {
    const isDone = (job: Job): boolean => ["in-sync", "applied"].includes(resultOf(job).status);
    if (!members.every(isDone) || fleet.signal.aborted) return false;
    await fleet.run(members, (job, clientFor) =>
      checkReach({ ...job.draft, array: clientFor(job.target), result: resultOf(job) }, job.draft.steps),
    );
    for (const job of members) if (hasFailed(job)) resultOf(job).status = "failed";
    return members.every(isDone);
  };

  for (const { members, atOnce = Infinity } of waves) {
    await applyAll(
      members.filter((job) => job === inOrder[canaryIndex]),
      1,
      true,
    );
    await applyAll(members.filter(isWaiting), atOnce, failFast);
    if (waiting.size > 0) isHalted ||= !(await isSound(members));
  }
  return jobs.map(resultOf);
}
