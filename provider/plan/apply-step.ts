// Makes one change: reads the entry again, holds it against the plan, writes it, and reads it back.
import type { Difference, Unchecked } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { singleEntryKey, type ReadOptions } from "../resources/kind.js";
import { addressOf } from "./change.js";
import type { Plan } from "./plan.js";
import type { Step } from "../resources/step.js";
import { stepFor } from "./steps.js";

const maxWrites = 3;

/**
 * Returns true once the array is as the step wants it. Returns false if the array took all of the write but a part that
 * it cannot hold: the error is then in the plan's result, and is no reason to stop. Any other failure is thrown.
 */
export async function applyStep(plan: Plan, planned: Step): Promise<boolean> {
  const { array, result } = plan;
  const address = addressOf(planned.change);
  const warn = (message: string): void => void result.warnings.push(`${address}: ${message}`);

  let current = await readAgain(array, planned, { checkPasswords: false, findUnfinished: true });
  if (current.change.differences.length === 0 && !planned.rewritesSecret) return true;

  for (let writes = 1; ; writes++) {
    refuseToExceedPlan(planned, current);
    if (planned.kind.irreversible) await refuseIfGuarded(plan, planned);
    const before = current;
    const lostReply = await write(array, current);

    // What the plan could not check is either settled by the write, or found again by reading it back.
    const unchecked: Unchecked[] = result.unchecked.filter(({ resource }) => resource !== address);
    try {
      current = await readAgain(array, planned, {
        // No read shows whether a secret arrived, so after a lost reply it is sent again.
        resendSecrets: lostReply !== undefined && planned.rewritesSecret,
        unchecked: (resource, reason) => resource === address && unchecked.push({ resource, reason }),
      });
    } catch (error) {
      if (lostReply || !planned.kind.last || !hasCode(error, "login-refused")) throw error;
      warn("written, but not read back, since it ended this run's access.");
      return true;
    }

    const isDone = current.change.differences.length === 0;
    if (isDone || (!lostReply && current.unverified)) {
      result.unchecked = unchecked;
      if (!isDone) warn("set, but not checked by a login.");
      return true;
    }
    // After a lost reply, only a change on the array shows that the write arrived.
    if (current.notKept !== undefined && (!lostReply || before.notKept === undefined)) {
      result.unchecked = unchecked;
      result.errors.push({ code: "not-applied", resource: address, message: current.notKept });
      return false;
    }
    if (!lostReply) throw stillDiffers(current);
    if (writes === maxWrites) throw lostReply;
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
  reading: Omit<ReadOptions<unknown>, "wanted">,
): Promise<Step> {
  array.forget();
  // Only this entry, so that no other password is checked.
  const wanted = new Map([...all.wanted].filter(([other]) => other === key || other === singleEntryKey));
  return stepFor(kind, key, { wanted, live: await kind.read(array, { ...reading, wanted }) });
}

/**
 * Every write of every kind passes through here. It may change only what the plan showed, from the very value that the
 * plan showed. Otherwise it would undo what someone else did after the plan was reviewed.
 */
function refuseToExceedPlan(planned: Step, current: Step): void {
  // What is known about a stored secret can change without the secret changing.
  const signature = ({ field, subject, from, to, secret }: Difference): string =>
    JSON.stringify(secret ? [field] : [field, subject, from, to]);
  const shown = new Set(planned.change.differences.map(signature));
  if ([...current.change.differences, ...current.carriedSecrets].every((each) => shown.has(signature(each)))) return;
  throw new ArrayError(
    "not-applied",
    "This changed on the array after the plan was made, so it was left alone. Plan again.",
  );
}

async function refuseIfGuarded({ askGuards }: Plan, step: Step): Promise<void> {
  const refusals = (await askGuards?.([step], { isUnderWay: true })) ?? [];
  if (refusals.length > 0) throw new ArrayError("refused", refusals.map(({ message }) => message).join(" "));
}

function stillDiffers({ change, rewritesSecret }: Step): ArrayError {
  const fields = [...new Set(change.differences.map(({ field }) => field))].join(", ");
  const advice = rewritesSecret
    ? "The account may be locked out, or the secret wrong."
    : "Run `plan` to see what it holds.";
  return new ArrayError("not-applied", `The array took the write, but still differs in ${fields}. ${advice}`);
}
