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

/** After a lost reply, or one such as 429 or 500, the array may or may not have made the change. */
type Reply = { state: "received" } | { state: "lost"; error: ArrayError };

/** What reading an entry back says about the write before it. */
type Verdict =
  | { state: "confirmed" }
  /** The array accepted a secret that no login may try. */
  | { state: "secret-unverified" }
  | { state: "not-kept"; message: string }
  /** The array answered the write with success, and the entry still differs. */
  | { state: "ignored" }
  /** The reply was lost, and nothing shows that the write arrived. */
  | { state: "in-doubt"; error: ArrayError };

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
    const reply = await write(array, before);

    const read = await readBack(array, planned, before, reply);
    if (read === "access-ended") {
      result.warnings.push(`${address}: written, but not read back, since it ended this run's access.`);
      return "applied";
    }

    const verdict = judgeWrite(before, reply, read.after);
    if (verdict.state === "ignored") throw stillDiffers(read.after);
    if (verdict.state === "in-doubt") {
      if (writes === maxWrites) throw verdict.error;
      before = read.after;
      continue;
    }

    // What the plan could not check about this entry is either settled by the write, or was found again just now.
    result.unchecked = [...result.unchecked.filter(({ resource }) => resource !== address), ...read.unchecked];
    if (verdict.state === "not-kept") {
      result.errors.push({ code: "not-applied", resource: address, message: verdict.message });
      return "not-kept";
    }
    if (verdict.state === "secret-unverified") result.warnings.push(`${address}: set, but not checked by a login.`);
    return "applied";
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

async function write(array: ArrayClient, { kind, want, have }: Step): Promise<Reply> {
  try {
    await (want === undefined ? kind.remove?.(array, have) : kind.write(array, want, have));
    return { state: "received" };
  } catch (error) {
    if (hasCode(error, "unknown-outcome")) return { state: "lost", error };
    throw error;
  }
}

/** `access-ended`: the write succeeded, and shut this run out, as enabling SAML does. */
async function readBack(
  array: ArrayClient,
  planned: Step,
  before: Step,
  reply: Reply,
): Promise<ReadBack | "access-ended"> {
  const address = addressOf(planned.change);
  const unchecked: Unchecked[] = [];
  try {
    const after = await compareAgain(array, planned, {
      // No read shows whether a secret arrived. Other fields of the same write do, and without any it still differs.
      resendSecrets:
        reply.state === "lost" && planned.rewritesSecret && before.change.differences.every(({ secret }) => secret),
      unchecked: (code, resource, reason) => {
        if (resource === address) unchecked.push({ code, resource, reason });
      },
    });
    return { after, unchecked };
  } catch (error) {
    if (reply.state === "received" && planned.kind.last && hasCode(error, "login-refused")) return "access-ended";
    throw error;
  }
}

function judgeWrite(before: Step, reply: Reply, after: Step): Verdict {
  if (after.change.differences.length === 0) return { state: "confirmed" };
  if (reply.state === "received") {
    if (after.unverified) return { state: "secret-unverified" };
    return after.notKept === undefined ? { state: "ignored" } : { state: "not-kept", message: after.notKept };
  }
  // Without a reply, only a change on the array shows that the write arrived. Here, all but the dropped part has changed.
  if (after.notKept !== undefined && before.notKept === undefined) return { state: "not-kept", message: after.notKept };
  return { state: "in-doubt", error: reply.error };
}

function stillDiffers({ change, rewritesSecret }: Step): ArrayError {
  const fields = [...new Set(change.differences.map(({ field }) => field))].join(", ");
  const advice = rewritesSecret
    ? "The account may be locked out, or the secret wrong."
    : "Run `plan` to see what it holds.";
  return new ArrayError("not-applied", `The array took the write, but still differs in ${fields}. ${advice}`);
}
