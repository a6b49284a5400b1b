// Makes one change: reads the entry again, checks that the plan still describes it, writes it, and reads it back.
import type { Unchecked } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { singleEntryKey, type ReadOptions } from "../resources/kind.js";
import type { Step } from "../resources/step.js";
import { addressOf, reviewedPartOf } from "./change.js";
import { askGuards, type Draft } from "./draft.js";
import { stepFor } from "./steps.js";

/** A write is repeated only if its outcome is unknown, and reading back does not show that it arrived. */
const maxWrites = 3;

/** `not-kept`: the array took the write, but dropped a part that it cannot hold. That is no reason to stop the plan. */
type StepOutcome = "applied" | "not-kept";

/** The entry after a write, and what the read could not check about it. */
interface ReadBack {
  after: Step;
  unchecked: Unchecked[];
}

/** Warnings, and the error for `not-kept`, go into the plan's result. Any other failure is thrown. */
export async function applyStep(draft: Draft, planned: Step): Promise<StepOutcome> {
  const { array, result } = draft;
  const address = addressOf(planned.change);

  let before = await compareAgain(array, planned, { checkPasswords: false, findUnfinished: true });
  if (before.notCompared !== undefined)
    throw new ArrayError("unreachable", `${before.notCompared} Nothing was sent to it. Apply again when it is back.`);
  // This read tried no password, so it cannot show that a planned secret is already in place.
  if (before.change.differences.length === 0 && !planned.rewritesSecret) return "applied";

  for (let writes = 1; ; writes++) {
    refuseToExceedPlan(planned, before);
    if (planned.kind.irreversible) await refuseIfGuarded(draft, planned);
    const lostReply = await write(array, before);
    const read = await readBack(array, planned, before, lostReply !== undefined);
    if (read === "access-ended") {
      result.warnings.push(`${address}: written, but not read back, since it ended this run's access.`);
      return "applied";
    }
    const { after } = read;
    const differs = after.change.differences.length > 0;
    // Without a reply, only a change on the array shows that the write arrived: all but a dropped part has to have changed.
    if (differs && lostReply && (after.notKept === undefined || before.notKept !== undefined)) {
      if (writes === maxWrites) throw lostReply;
      before = after;
      continue;
    }
    // The array has accepted a secret that no login may try.
    const isUnverified = differs && !lostReply && after.unverified;
    const notKept = differs && !isUnverified ? after.notKept : undefined;
    if (differs && !isUnverified && notKept === undefined) throw stillDiffers(after);

    // What the plan could not check about this entry is either settled by the write, or was found again just now.
    result.unchecked = [...result.unchecked.filter(({ resource }) => resource !== address), ...read.unchecked];
    if (isUnverified) result.warnings.push(`${address}: set, but not checked by a login.`);
    if (notKept === undefined) return "applied";
    result.errors.push({ code: "not-applied", resource: address, message: notKept });
    return "not-kept";
  }
}

/** Whether the step's entry differs from what is declared at this moment. */
export async function differsNow({ array }: Draft, step: Step): Promise<boolean> {
  return (await compareAgain(array, step, { checkPasswords: false })).change.differences.length > 0;
}

/** Gives the step that the entry needs now. Only this entry is declared to the kind, so no other password is tried. */
async function compareAgain(
  array: ArrayClient,
  { kind, key, all }: Step,
  options: Omit<ReadOptions<unknown>, "wanted">,
): Promise<Step> {
  array.forget();
  const wanted = new Map([...all.wanted].filter(([other]) => other === key || other === singleEntryKey));
  return stepFor(kind, key, { wanted, live: await kind.read(array, { ...options, wanted }) });
}

/**
 * Every write of every kind passes through here. It may change only what the plan showed, from the very value that the
 * plan showed. Otherwise it would undo what someone else did after the plan was reviewed.
 */
function refuseToExceedPlan(planned: Step, current: Step): void {
  const reviewed = new Set(planned.approved?.map((each) => JSON.stringify(reviewedPartOf(each))));
  const toWrite = [...current.change.differences, ...current.carriedSecrets];
  if (toWrite.every((each) => reviewed.has(JSON.stringify(reviewedPartOf(each))))) return;
  throw new ArrayError(
    "not-applied",
    "This changed on the array after the plan was made, so it was left alone. Plan again.",
  );
}

async function refuseIfGuarded(draft: Draft, step: Step): Promise<void> {
  const refusals = await askGuards(draft, [step], { isUnderWay: true });
  if (refusals.length > 0) throw new ArrayError("refused", refusals.map(({ message }) => message).join(" "));
}

/** Gives the error if the reply was lost, or was one such as 429 or 500. The array may then have made the change or not. */
async function write(array: ArrayClient, { kind, want, have }: Step): Promise<ArrayError | undefined> {
  try {
    await (want === undefined ? kind.remove?.(array, have) : kind.write(array, want, have));
    return undefined;
  } catch (error) {
    if (hasCode(error, "unknown-outcome")) return error;
    throw error;
  }
}

/** `access-ended`: the write succeeded, and shut this run out, as enabling SAML does. */
async function readBack(
  array: ArrayClient,
  planned: Step,
  before: Step,
  isReplyLost: boolean,
): Promise<ReadBack | "access-ended"> {
  const address = addressOf(planned.change);
  const unchecked: Unchecked[] = [];
  try {
    const after = await compareAgain(array, planned, {
      // No read shows whether a secret arrived. Other fields of the same write do, and without any it still differs.
      resendSecrets: isReplyLost && planned.rewritesSecret && before.change.differences.every(({ secret }) => secret),
      unchecked: (code, resource, reason) => {
        if (resource === address) unchecked.push({ code, resource, reason });
      },
    });
    return { after, unchecked };
  } catch (error) {
    if (!isReplyLost && planned.kind.last && hasCode(error, "login-refused")) return "access-ended";
    throw error;
  }
}

function stillDiffers({ change, rewritesSecret }: Step): ArrayError {
  const fields = [...new Set(change.differences.map(({ field }) => field))].join(", ");
  const advice = rewritesSecret
    ? "The account may be locked out, or the secret wrong."
    : "Run `plan` to see what it holds.";
  return new ArrayError("not-applied", `The array took the write, but still differs in ${fields}. ${advice}`);
}
