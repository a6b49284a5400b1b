import type { Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { only, type Reading } from "../resources/kind.js";
import { notChecked } from "../resources/local-users.js";
import { addressOf } from "./change.js";
import { failureOf, type Plan } from "./plan.js";
import { stepFor, type Step } from "./steps.js";

const maxWrites = 3;

export interface ApplyOptions {
  /** Once aborted, the write under way is finished and no other is begun. */
  stop?: AbortSignal;
}

/** Writes a plan's steps in order, reads each back, and stops at the first failure. The outcome is in the plan's result. */
export async function applyPlan(plan: Plan, { stop }: ApplyOptions = {}): Promise<void> {
  const { array, steps, result } = plan;
  for (const change of result.changes) change.applied = false;
  if (steps.length === 0 || result.refusals.length > 0) return;
  const attempt = async (step: Step, work: () => Promise<void>): Promise<boolean> => {
    try {
      await work();
      return true;
    } catch (error) {
      result.errors.push(failureOf(error, addressOf(step.change)));
      return false;
    }
  };

  let unsettled = false;
  for (const [index, step] of steps.entries()) {
    if (stop?.aborted && !unsettled) break;
    const warn = (message: string): void => void result.warnings.push(`${addressOf(step.change)}: ${message}`);
    const written = await attempt(step, () => applyStep(array, step, warn));
    step.change.applied = written;
    const { settle } = step.kind;
    unsettled ||= written && settle !== undefined;
    const goesOn = written && !stop?.aborted;
    // Also after a failure or an interruption, so that what was written is in effect.
    if (settle && unsettled && (!goesOn || steps[index + 1]?.kind.settle !== settle)) {
      unsettled = false;
      if (!(await attempt(step, () => settle(array)))) break;
    }
    if (!written) break;
  }
  const unfinished = result.changes.some(({ applied }) => !applied);
  if (unfinished && stop?.aborted)
    result.errors.push({ code: "interrupted", message: "Interrupted. Apply again for the rest." });
  if (result.errors.length === 0 && !stop?.aborted) await checkWhole(plan);
  result.status = result.errors.length > 0 ? "failed" : "applied";
}

/** One write can undo another part of the configuration, which reading back that write alone does not show. */
async function checkWhole({ array, steps, result, remaining }: Plan): Promise<void> {
  try {
    array.forget();
    for (const { change } of (await remaining?.()) ?? []) {
      const message = "This differs after the last write, by a side effect or someone else's change. Plan again.";
      result.errors.push({ code: "not-applied", resource: addressOf(change), message });
    }
  } catch (error) {
    const endedOwnAccess = steps.some(({ kind }) => kind.last) && hasCode(error, "login-refused");
    if (!endedOwnAccess) result.errors.push(failureOf(error));
  }
}

async function applyStep(array: ArrayClient, planned: Step, warn: (message: string) => void): Promise<void> {
  const secrets = planned.change.differences.filter(({ secret }) => secret);
  let current = await readAgain(array, planned, { checkPasswords: false, findUnfinished: true });
  refuseIfChangedMeanwhile(planned, current);
  if (current.change.differences.length === 0 && secrets.length === 0) return;

  for (let writes = 1; ; writes++) {
    const lost = await write(array, current);
    // After a lost reply, a secret that still works does not show that the new one arrived.
    const resendSecrets = lost !== undefined && secrets.some(({ from }) => from !== "does not work");
    try {
      current = await readAgain(array, planned, { resendSecrets });
    } catch (error) {
      if (lost || !planned.kind.last || !hasCode(error, "login-refused")) throw error;
      return warn("written, but not read back, since it ended this run's access.");
    }
    const left = current.change.differences;
    if (left.length === 0) return;
    if (lost && writes === maxWrites) throw lost;
    if (lost) continue;
    if (left.every(({ from }) => from === notChecked)) return warn("set, but not checked by a login.");
    const fields = [...new Set(left.map(({ field }) => field))].join(", ");
    const advice =
      secrets.length > 0 ? "The account may be locked out, or the secret wrong." : "Run `plan` to see what it holds.";
    throw new ArrayError("not-applied", `The array took the write, but still differs in ${fields}. ${advice}`);
  }
}

/** Returns the error if the outcome is unknown. */
async function write(array: ArrayClient, { kind, want, have }: Step): Promise<ArrayError | undefined> {
  try {
    await (want === undefined ? kind.remove?.(array, have) : kind.write(array, want, have));
    return undefined;
  } catch (error) {
    if (hasCode(error, "unknown-outcome")) return error;
    throw error;
  }
}

async function readAgain(
  array: ArrayClient,
  { kind, key, all }: Step,
  reading: Omit<Reading<unknown>, "wanted">,
): Promise<Step> {
  array.forget();
  // Only this entry, so that no other password is checked and no other server tested.
  const wanted = new Map([...all.wanted].filter(([other]) => other === key || other === only));
  return stepFor(kind, key, { wanted, live: await kind.read(array, { ...reading, wanted }) });
}

/** A write must not undo what someone else did after the plan was made and reviewed. */
function refuseIfChangedMeanwhile(planned: Step, current: Step): void {
  const signature = ({ field, subject, from, to }: Difference): string =>
    JSON.stringify([field, subject, from, to]).toLowerCase();
  const reviewed = new Set(planned.change.differences.map(signature));
  if (current.change.differences.every((difference) => difference.secret || reviewed.has(signature(difference))))
    return;
  throw new ArrayError(
    "not-applied",
    "This changed on the array after the plan was made, so it was left alone. Plan again.",
  );
}
