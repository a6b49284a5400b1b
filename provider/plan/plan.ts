import type { Desired, DesiredArray } from "../../schema/desired.js";
import type { GuardName } from "../../schema/guards.js";
import type { ArrayResult, Failure } from "../../schema/report.js";
import { staleDataWarning, ArrayClient, type ClientOptions } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { arrayIsLooser } from "../resources/difference.js";
import { findCauses } from "./causes.js";
import { applyGuards } from "./guards.js";
import { preflight } from "./preflight.js";
import { readSituation } from "./situation.js";
import { findSteps, type Scope, type Step } from "./steps.js";
import { createDirectories, type Directories } from "./who/directories.js";

export interface PlanOptions extends Scope {
  /** Looks for who made each difference, and skips the checks that only matter before a write. */
  drift?: boolean;
  allow?: readonly GuardName[];
  checkPasswords?: boolean;
  resendSecrets?: boolean;
  /** Arrays that are planned together share one, so that a wrong bind password is tried only once. */
  directories?: Directories;
}

/** The plan for one array. `result` is what reports show; the rest holds secrets. */
export interface Plan {
  result: ArrayResult;
  steps: Step[];
  array: ArrayClient;
  /** Whether SAML was enabled when the plan was made. */
  samlEnabled?: boolean;
  /** Compares everything again, without logins to check passwords. */
  remaining?: () => Promise<Step[]>;
}

export function clientFor({ connection, access }: DesiredArray, options: ClientOptions = {}): ArrayClient {
  return new ArrayClient(connection, { declaredAdminPassword: access.localUsers?.admin?.password, ...options });
}

export function emptyResult(name: string): ArrayResult {
  return { name, status: "skipped", changes: [], warnings: [], unchecked: [], refusals: [], errors: [] };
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
    if (plan.steps.length > 0) await (options.drift ? explain(plan) : vet(plan, access, options));
  } catch (error) {
    result.errors.push(failureOf(error));
    // What could not be vetted is shown, and never written.
    plan.steps = [];
  }
  if (array.sawStaleData) result.warnings.push(staleDataWarning);
  const healthy = result.changes.length > 0 ? "differs" : "in-sync";
  result.status = result.errors.length > 0 ? "failed" : result.refusals.length > 0 ? "refused" : healthy;
  return plan;
}

/** Anything but an ArrayError is a fault of ours, and still must not stop the other arrays. */
export function failureOf(error: unknown, resource?: string): Failure {
  if (error instanceof ArrayError) return { code: error.code, resource, message: error.message };
  return { code: "internal", resource, message: error instanceof Error ? error.message : String(error) };
}

async function compare(plan: Plan, access: Desired, options: PlanOptions): Promise<void> {
  const { array, result } = plan;
  array.forget();
  const about = await array.connect();
  result.wwn = about.wwn;
  plan.samlEnabled = about.samlEnabled;
  if (array.login?.current === "" && array.username === "admin" && !access.localUsers?.admin && !options.partial) {
    result.warnings.push("admin has no password, so anyone can log in. Declare localUsers.admin.");
  }
  const warn = (message: string): void => void result.warnings.push(message);
  const { steps, errors } = await findSteps(array, access, { ...options, findUnfinished: !options.drift, warn });
  plan.steps = steps;
  const { partial, formerly, elsewhere } = options;
  plan.remaining = async () =>
    (await findSteps(array, access, { partial, formerly, elsewhere, checkPasswords: false })).steps;
  result.changes = steps.map(({ change }) => change);
  result.errors.push(...errors);
}

async function vet({ array, result, steps }: Plan, access: Desired, options: PlanOptions): Promise<void> {
  const { allow = [], directories = createDirectories() } = options;
  result.warnings.push(...(await array.pair.confirm()));
  const situation = await readSituation(array, access, steps, directories);
  result.refusals = [...preflight(situation), ...applyGuards(situation, allow)];
}

async function explain({ array, result, steps }: Plan): Promise<void> {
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
