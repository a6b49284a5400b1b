import pLimit from "p-limit";
import type { DesiredArray } from "../../schema/desired.js";
import { BindBudget, limitsForLooking, limitsForWriting } from "../directory/bind-budget.js";
import { applyPlan } from "./apply.js";
import { createFleetOrder } from "./fleet-order.js";
import { clientFor } from "./client.js";
import { emptyResult, planArray, troubleIn, type Plan, type PlanOptions } from "./plan.js";
import { uncheckedByEmptyValues } from "./unchecked.js";
import { createDirectories } from "../who/directories.js";

export interface FleetOptions {
  concurrency: number;
  stop?: AbortSignal;
  /** Called as each array is finished. */
  progress?: () => void;
  trace?: (array: string, line: string) => void;
  /** Called with each plan as soon as it is made, for further reads that can use the same login. */
  beforeLogout?: (plan: Plan) => Promise<void>;
}

export interface Rollout {
  /** The first array with changes goes alone, and the others only if it succeeds. */
  canary?: boolean;
  /** No further array is begun once one has failed or been refused. */
  failFast?: boolean;
}

/** The failed binds that one run over a fleet may cost. */
export function budgetFor({ drift }: Pick<PlanOptions, "drift">): BindBudget {
  return new BindBudget(drift ? limitsForLooking : limitsForWriting);
}

/** Plans every array. With `keepLogins`, arrays that have changes stay logged in until `closeFleet`. */
export async function planFleet(
  arrays: DesiredArray[],
  options: FleetOptions & PlanOptions & { keepLogins?: boolean; binds?: BindBudget },
): Promise<Plan[]> {
  const { concurrency, stop, progress, trace, drift, keepLogins } = options;
  const { binds = budgetFor({ drift }), directories = createDirectories(binds) } = options;
  const connections = connectionsFor(arrays, concurrency);
  const nextPlace = createFleetOrder();
  const plans = await pLimit(concurrency).map(arrays, async (desired): Promise<Plan> => {
    const { name, access, emptyValues } = desired;
    const array = clientFor(desired, { connections, binds, trace: trace?.bind(undefined, name) });
    if (stop?.aborted) return { result: emptyResult(name), steps: [], array };

    // A drift check has no digest to keep to, so it need not wait for a slow array.
    const place = !drift && access.directoryServers ? nextPlace() : undefined;
    const plan = await planArray(array, name, access, {
      ...options,
      emptyValues,
      directories,
      inFleetOrder: place?.inFleetOrder,
    });
    place?.leave();
    plan.result.unchecked.push(...uncheckedByEmptyValues(desired.emptyValues));
    await options.beforeLogout?.(plan);
    if (keepLogins && plan.steps.length > 0) array.disconnect();
    else await array.close();
    progress?.();
    return plan;
  });
  failTwins(plans);
  return plans;
}

export async function applyFleet(plans: Plan[], options: FleetOptions & Rollout): Promise<void> {
  const { concurrency, stop, progress, canary, failFast } = options;
  for (const change of plans.flatMap(({ result }) => result.changes)) change.applied = false;
  const ready = plans.filter(isReady);
  let halted = Boolean(failFast) && plans.some(({ result }) => troubleIn(result));

  const apply = async (plan: Plan, haltsOnFailure = failFast): Promise<void> => {
    if (halted || stop?.aborted) plan.result.status = "skipped";
    else await applyPlan(plan, { stop });
    halted ||= Boolean(haltsOnFailure) && troubleIn(plan.result) !== undefined;
    await plan.array.close();
    progress?.();
  };
  const [first] = canary ? ready.splice(0, 1) : [];
  if (first) await apply(first, true);
  await pLimit(concurrency).map(ready, (plan) => apply(plan));
}

/**
 * How many connections each controller gets, or undefined for as many as it may have. A handshake costs processor time,
 * so a fleet gets fewer. Where arrays queue for their turn anyway, a second connection would save no time at all.
 */
export function connectionsFor({ length: count }: DesiredArray[], concurrency: number): number | undefined {
  if (Math.min(count, concurrency) <= 8) return undefined;
  return count <= concurrency ? 3 : 1;
}

export function isReady({ steps, result }: Plan): boolean {
  return steps.length > 0 && result.refusals.length === 0;
}

export async function closeFleet(plans: Plan[], { concurrency }: FleetOptions): Promise<void> {
  await pLimit(concurrency).map(plans, ({ array }) => array.close());
}

/** Two entries for one array would undo each other's changes for ever. */
function failTwins(plans: Plan[]): void {
  const names = new Map<string | undefined, string[]>();
  for (const { result } of plans) names.set(result.wwn, [...(names.get(result.wwn) ?? []), result.name]);
  for (const plan of plans) {
    const { wwn } = plan.result;
    const twins = names.get(wwn) ?? [];
    if (wwn === undefined || twins.length < 2) continue;
    const message = `${twins.join(" and ")} are the same array (WWN ${wwn}). Keep one entry, with both controllers.`;
    plan.result.errors.push({ code: "wrong-array", message });
    plan.result.status = "failed";
    plan.steps = [];
  }
}
