// Plans one array: compares it with what is declared, and then either vets the changes or, for `drift`, explains them.
import type { Desired } from "../../schema/desired.js";
import type { GuardName } from "../../schema/guards.js";
import type { ArrayResult, Refusal } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { auditLog } from "../resources/audit-log.js";
import { arrayIsLooser } from "../resources/difference.js";
import type { LiveServer } from "../resources/directory-server-checks.js";
import { directoryServers } from "../resources/directory-servers.js";
import type { ReadOptions } from "../resources/kind.js";
import { findCauses } from "./causes.js";
import { failureOf, noIrreversibleStepAfterFailure } from "./failure.js";
import { addFurtherEffects } from "./further-effects.js";
import { refusalsOf } from "./guards/guards.js";
import { noteExposedControllers } from "./guards/waiting-certificates.js";
import { keepLegacyInterface } from "./keep-legacy-interface.js";
import type { Step } from "../resources/step.js";
import { findSteps, liveOf, type Scope } from "./steps.js";
import { readTrustAfter } from "./trust-after.js";
import { managesNothing, noteConnectionTrouble, noteFullAuditLog, noteMissingAdminPassword } from "./unchecked.js";
import { createDirectories, type Directories } from "../who/directories.js";

export interface PlanOptions
  extends Scope, Pick<ReadOptions<unknown>, "checkPasswords" | "resendSecrets" | "rewriteUntested" | "inFleetOrder"> {
  /** Looks for who made each difference, and skips the checks that only matter before a write. */
  drift?: boolean;
  allow?: readonly GuardName[];
  /** The last sentence of a guard's refusal, where the usual advice could not be followed. */
  howToLift?: (guard: GuardName) => string;
  /** Also reads what is needed to tell who gains and loses a role. */
  impact?: boolean;
  /** Arrays that are planned together share these, so that each LDAP search is made only once. */
  directories?: Directories;
}

/** The plan for one array. `result` is what reports show; the rest holds secrets. */
export interface Plan {
  result: ArrayResult;
  steps: Step[];
  array: ArrayClient;
  /** Whether SAML was enabled when the plan was made. */
  samlEnabled?: boolean;
  /** The array's directory servers with the outcome of their tests, if the plan read them. */
  directoryServers?: Map<string, LiveServer>;
  /** With `impact`: the fingerprints of the certificates that the array will trust afterwards. */
  trustAfter?: string[];
  /** Asks the guards about these steps again, judging by what the array holds now. */
  askGuards?: (steps: Step[], options?: { isUnderWay: boolean }) => Promise<Refusal[]>;
  /** Compares everything again after the writes, without logins or binds to check passwords. */
  findRemainingSteps?: () => Promise<Step[]>;
  /** The writes are recorded too, so they may have filled the audit log. This says so in the result. */
  checkAuditLogAgain?: () => Promise<void>;
}

export function emptyResult(name: string): ArrayResult {
  return { name, status: "skipped", changes: [], warnings: [], unchecked: [], refusals: [], errors: [] };
}

/** The status of a result that has errors or refusals, or undefined if it has neither. */
export function troubleIn({ errors, refusals }: ArrayResult): "failed" | "refused" | undefined {
  if (errors.length > 0) return "failed";
  return refusals.length > 0 ? "refused" : undefined;
}

/** Compares an array with what is declared, and writes nothing. Failures are in the result. The login stays open. */
export async function planArray(
  array: ArrayClient,
  name: string,
  access: Desired,
  options: PlanOptions = {},
): Promise<Plan> {
  const plan: Plan = { result: emptyResult(name), steps: [], array };
  const { result } = plan;
  try {
    await compare(plan, access, options);
    if (plan.steps.length > 0) await (options.drift ? explainDrift(plan) : vetChanges(plan, access, options));
  } catch (error) {
    result.errors.push(failureOf(error));
    // Changes that could not be vetted stay in the report, but without their steps they are never written.
    plan.steps = [];
  }
  noteConnectionTrouble(array, result);
  // Sections are read side by side, and equal runs must give equal reports.
  result.unchecked.sort((a, b) => (a.resource ?? "").localeCompare(b.resource ?? ""));
  result.status = troubleIn(result) ?? (result.changes.length > 0 ? "differs" : "in-sync");
  return plan;
}

async function compare(plan: Plan, access: Desired, options: PlanOptions): Promise<void> {
  const { array, result } = plan;
  const { partial, previouslyManaged, declaredByOthers, isAdopted, isLeftAlone } = options;
  array.forget();
  const about = await array.connect();
  result.wwn = about.wwn;
  plan.samlEnabled = about.samlEnabled;
  // An empty admin password matters only while passwords are accepted, and a declared one is compared below anyway.
  const mayOverlookEmptyPassword = !partial && !about.samlEnabled && !access.localUsers?.admin;
  if (mayOverlookEmptyPassword) await noteMissingAdminPassword(array, result);

  const { steps, errors, live } = await findSteps(array, access, {
    rewriteUntested: !options.drift,
    ...options,
    testServers: true,
    findUnfinished: true,
    warn: (message) => result.warnings.push(message),
    unchecked: (resource, reason) => result.unchecked.push({ resource, reason }),
    notApplicable: (resource, reason) => (result.notApplicable ??= []).push({ resource, reason }),
  });
  if (!partial && live.size + errors.length === 0) result.unchecked.push(managesNothing);
  await noteFullAuditLog(array, access, result);
  plan.steps = await keepLegacyInterface(array, access, steps, options);
  plan.directoryServers = liveOf(directoryServers, live);
  const scope: Scope = { partial, previouslyManaged, declaredByOthers, isAdopted, isLeftAlone };
  plan.findRemainingSteps = async () => (await findSteps(array, access, { ...scope, checkPasswords: false })).steps;
  plan.checkAuditLogAgain = () => {
    result.unchecked = result.unchecked.filter(({ resource }) => resource !== auditLog.name);
    return noteFullAuditLog(array, access, result, { warnIfNearlyFull: false });
  };
  result.changes = plan.steps.map(({ change }) => change);
  result.errors.push(...errors);
}

/** Adds the secrets that the writes will carry and their further effects to the plan, and asks the guards about it. */
async function vetChanges(plan: Plan, access: Desired, options: PlanOptions): Promise<void> {
  const { array, result, steps } = plan;
  const { allow = [], directories = createDirectories(array.binds), declaredByOthers } = options;
  for (const { change, carriedSecrets } of steps) change.differences.push(...carriedSecrets);
  result.warnings.push(...(await array.pair.confirm()));

  plan.askGuards = (asked, progress) =>
    refusalsOf({ array, access, steps: asked, directories, declaredByOthers, ...progress }, allow, options.howToLift);
  result.refusals = await plan.askGuards(steps);
  const irreversible = steps.find(({ kind }) => kind.irreversible);
  if (irreversible && result.errors.length > 0) {
    result.refusals.push({ resource: irreversible.kind.name, message: noIrreversibleStepAfterFailure });
  }
  // If this guard was asked and did not object, there is nothing to note.
  if (allow.includes("own-access") || result.refusals.some(({ guard }) => guard === "own-access"))
    await noteExposedControllers(array, steps);
  if (result.refusals.length === 0) await addFurtherEffects(array, access, steps);
  if (options.impact && plan.directoryServers) plan.trustAfter = await readTrustAfter(array, steps);
}

/** Puts first the drift that lets more people in, and looks in the audit log for who caused each change. */
async function explainDrift({ array, result, steps }: Plan): Promise<void> {
  for (const change of result.changes) {
    change.widensAccess = arrayIsLooser(change.differences);
  }
  result.changes.sort((a, b) => Number(b.widensAccess) - Number(a.widensAccess));
  for (const { refusal } of steps) if (refusal) result.warnings.push(`apply would refuse: ${refusal}`);
  try {
    await findCauses(array, steps);
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    result.warnings.push(`The audit log could not be searched. ${error.message}`);
  }
}
