// Applies one array's plan: asks the guards again, makes the changes in order, and then checks the array as a whole.
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult } from "../../schema/report.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { auditLog } from "../resources/audit-log.js";
import type { Kind } from "../resources/kind.js";
import type { Step } from "../resources/step.js";
import { applyStep, differsNow } from "./apply-step.js";
import { addressOf } from "./change.js";
import { askGuards, failureStatus, type Draft } from "./draft.js";
import { failureOf, noIrreversibleStepAfterFailure } from "./failure.js";
import { checkHealth } from "./health.js";
import { findSteps } from "./steps.js";
import { noteFullAuditLog } from "./unchecked.js";

/** Consecutive steps that one call puts into effect, as one reload does for several certificates. */
interface Batch {
  steps: Step[];
  /** Undefined for steps that take effect as soon as they are written. */
  settle: Kind["settle"];
}

const accessLostCodes = ["unreachable", "untrusted", "wrong-array", "login-refused"];

/** Whether the plan's later steps may still be written. */
type Progress = "continue" | "halt";

/** A copy of a plan's result in which nothing is applied yet. Applying fills it in, and leaves the plan as it is. */
export function startResult({ result }: Plan): ArrayResult {
  const { changes, warnings, unchecked, errors } = result;
  return {
    ...result,
    changes: changes.map((change) => ({ ...change, applied: false })),
    warnings: [...warnings],
    unchecked: [...unchecked],
    errors: [...errors],
  };
}

/**
 * Writes a plan's steps in order, reads each back, and stops at the first failure. A value that the array cannot hold
 * is an error too, but does not stop the later steps. Once `stop` is aborted, no further write is begun.
 */
export async function applyPlan(plan: Plan, planned: Draft, stop: AbortSignal): Promise<ArrayResult> {
  const result = startResult(plan);
  const draft = { ...planned, result, steps: approvedSteps(plan, planned, result) };
  const { array } = draft;

  if (await stillPassesGuards(draft)) {
    for (const batch of splitIntoBatches(draft.steps)) {
      if ((await writeBatch(draft, batch, stop)) === "continue") continue;
      await undoSideEffects(draft);
      break;
    }
    if (stop.aborted) noteInterruption(result);
    if (draft.steps.some((step) => wasTried(draft, step))) await checkWholeArray(draft);
  }

  // A certificate reload takes both controllers away for a while. A later plan must not report that as a failover.
  array.pair.takeFailovers();
  result.status = failureStatus(result) ?? "applied";
  return result;
}

/** The draft's steps that the plan lists, each held to what the plan approves, and reporting to its change in `result`. */
function approvedSteps(plan: Plan, { steps }: Draft, result: ArrayResult): Step[] {
  return steps.flatMap((step, index) => {
    const listed = plan.steps.find(({ kind, key }) => kind === step.kind.name && key === step.key);
    const change = result.changes[index];
    return listed && change ? { ...step, change, approved: listed.approved } : [];
  });
}

/** The array may have changed while the plan waited at a prompt, or for other arrays. */
async function stillPassesGuards(draft: Draft): Promise<boolean> {
  const { array, steps, result } = draft;
  try {
    array.forget();
    result.refusals = await askGuards(draft, steps);
    return result.refusals.length === 0;
  } catch (error) {
    result.errors.push(failureOf(error));
    return false;
  }
}

/** A run that stops half-way must not leave behind a side effect that its plan promised to undo. */
async function undoSideEffects(draft: Draft): Promise<void> {
  for (const step of draft.steps) {
    const cause = draft.steps.find(({ kind, key }) => kind === step.makesUpFor?.kind && key === step.makesUpFor.key);
    if (!cause || !wasTried(draft, cause) || wasTried(draft, step)) continue;
    await recordingFailure(draft, step, async () => {
      if (await differsNow(draft, step)) await writeStep(draft, step);
    });
  }
}

function wasTried({ result }: Draft, { change }: Step): boolean {
  return change.applied === true || result.errors.some(({ resource }) => resource === addressOf(change));
}

function splitIntoBatches(steps: Step[]): Batch[] {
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
async function writeBatch(draft: Draft, { steps, settle }: Batch, stop: AbortSignal): Promise<Progress> {
  let writtenCount = 0;
  let lastTried: Step | undefined;
  for (const step of steps) {
    if (stop.aborted) break;
    lastTried = step;
    if ((await recordingFailure(draft, step, () => writeStep(draft, step))) === "halt") break;
    writtenCount += 1;
  }
  if (settle && lastTried && writtenCount > 0) {
    if ((await recordingFailure(draft, lastTried, () => settle(draft.array))) === "halt") return "halt";
  }
  return writtenCount === steps.length ? "continue" : "halt";
}

async function writeStep(draft: Draft, step: Step): Promise<void> {
  if (step.kind.irreversible && draft.result.errors.length > 0) {
    throw new ArrayError("refused", noIrreversibleStepAfterFailure);
  }
  step.change.applied = (await applyStep(draft, step)) === "applied";
}

/** Does some work, and puts any failure into the result under the step's address. */
async function recordingFailure({ result }: Draft, step: Step, work: () => Promise<void>): Promise<Progress> {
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

/**
 * One write can undo another part of the configuration, which reading back that write alone does not show. These checks
 * run after a failure or an interruption too. If they cannot, the result says so.
 */
async function checkWholeArray(draft: Draft): Promise<void> {
  const { array, access, scope, steps, result } = draft;
  const skip = (cause: string): void => {
    const reason = `The array was not checked as a whole after the last write, since ${cause}.`;
    result.unchecked.push({ code: "no-final-check", reason });
  };
  // Asking again would only wait out the same time limits, or cost another failed login.
  if (result.errors.some(({ code }) => accessLostCodes.includes(code))) return skip("it could no longer be asked");

  const written = steps.filter(({ change }) => change.applied);
  const leftOver = steps.filter(({ change }) => !change.applied).map(({ change }) => addressOf(change));
  try {
    array.forget();
    // This comparison makes no login or bind to check a password.
    const remaining = await findSteps(array, access, { ...scope, checkPasswords: false });
    for (const resource of remaining.steps.map(({ change }) => addressOf(change))) {
      const message = "This differs after the last write, by a side effect or someone else's change. Plan again.";
      if (!leftOver.includes(resource)) result.errors.push({ code: "not-applied", resource, message });
    }
    await checkHealth(draft, written);
    // The writes are recorded too, so they may have filled the audit log.
    result.unchecked = result.unchecked.filter(({ resource }) => resource !== auditLog.name);
    await noteFullAuditLog(array, access, result, { warnIfNearlyFull: false });
  } catch (error) {
    const endedOwnAccess = written.some(({ kind }) => kind.last) && hasCode(error, "login-refused");
    if (!endedOwnAccess) result.errors.push(failureOf(error));
    skip(endedOwnAccess ? "that write ended this run's access" : "it could no longer be asked");
  }
}

/**
 * The result for an array that is in sync, which fails if a declared directory server does. `risksTrust` says that other
 * arrays of the run are about to lose trust, as this one may have in an earlier run.
 */
export async function checkWithoutWriting(
  plan: Plan,
  draft: Draft,
  risk: Pick<Draft, "risksTrust"> = {},
): Promise<ArrayResult> {
  const result = startResult(plan);
  if (result.status !== "in-sync") return result;
  const atRisk = { ...draft, result, risksTrust: risk.risksTrust };
  await checkHealth(atRisk, []).catch((error: unknown) => result.errors.push(failureOf(error)));
  result.status = failureStatus(result) ?? "in-sync";
  return result;
}
