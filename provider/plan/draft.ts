// Drafts the plan of one array: compares it with what is declared, and then either vets the changes or, for `drift`, explains them.
import type { Desired } from "../../schema/desired.js";
import type { GuardName } from "../../schema/guards.js";
import type { ArrayResult, Refusal } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { describeExpiry } from "../api/tokens.js";
import { holdsCredentials } from "../formats/secrets.js";
import { certificateRevocation, reachesResponder } from "../resources/certificate-revocation.js";
import { directoryServers } from "../resources/directory-servers.js";
import type { LiveServer } from "../resources/directory-tests.js";
import { arrayIsLooser, type ReadOptions } from "../resources/kind.js";
import { readSaml } from "../resources/saml/configuration.js";
import { samlEnabled } from "../resources/saml/enabled.js";
import { settingsAfter } from "../resources/settings.js";
import { stepsOf, type Step } from "../resources/step.js";
import type { Directories } from "../who/directories.js";
import { findCauses } from "./causes.js";
import { failureOf, noIrreversibleStepAfterFailure } from "./failure.js";
import { runGuards } from "./guards/guards.js";
import { noteExposedControllers } from "./guards/waiting-certificates.js";
import { keepLegacyInterface } from "./keep-legacy-interface.js";
import { markLastAdmin } from "./last-admin.js";
import { readTlsChange, readTrustAfter } from "./reloads.js";
import { findSteps, liveOf, type Scope } from "./steps.js";
import { managesNothing, noteConnectionTrouble, noteFullAuditLog, noteMissingAdminPassword } from "./unchecked.js";

export interface DraftOptions extends Pick<
  ReadOptions<unknown>,
  "checkPasswords" | "resendSecrets" | "rewriteUntested"
> {
  /** Looks for who made each difference, and skips the checks that only matter before a write. */
  drift?: boolean;
  allow?: readonly GuardName[];
  /** The last sentence of a guard's refusal, where the usual advice could not be followed. */
  howToLift?: (guard: GuardName) => string;
  /** Also tells who gains and who loses a role. */
  impact?: boolean;
}

/** What is to be planned, and with what. */
interface Request {
  array: ArrayClient;
  access: Desired;
  scope: Scope;
  options: DraftOptions;
  directories: Directories;
}

/** The planner's working copy of a plan. It holds a client and secrets, so it never leaves the engine. */
export interface Draft extends Request {
  result: ArrayResult;
  steps: Step[];
  /** Whether SAML was enabled when the plan was made. */
  samlEnabled?: boolean;
  /** The array's directory servers with the outcome of their tests, if the plan read them. */
  directoryServers?: Map<string, LiveServer>;
  /** With `impact`: the fingerprints of the certificates that the array will trust afterwards. */
  trustAfter?: string[];
  /** Whether the array may verify fewer servers after the plan than before. */
  risksTrust?: boolean;
}

type InFleetOrder = ReadOptions<unknown>["inFleetOrder"];

export function emptyResult(name: string): ArrayResult {
  return { name, status: "skipped", changes: [], warnings: [], unchecked: [], refusals: [], errors: [] };
}

/** The status of a result that has errors or refusals, or undefined if it has neither. */
export function failureStatus({ errors, refusals }: ArrayResult): "failed" | "refused" | undefined {
  if (errors.length > 0) return "failed";
  return refusals.length > 0 ? "refused" : undefined;
}

/** Compares an array with what is declared, and writes nothing. Failures are in the result. The login stays open. */
export async function draftPlan(name: string, request: Request, inFleetOrder?: InFleetOrder): Promise<Draft> {
  const draft: Draft = { ...request, result: emptyResult(name), steps: [] };
  const { array, options, result } = draft;
  try {
    await compare(draft, inFleetOrder);
    if (draft.steps.length > 0) await (options.drift ? explainDrift(draft) : vetChanges(draft));
  } catch (error) {
    result.errors.push(failureOf(error));
    // Changes that could not be vetted stay in the report, but without their steps they are never written.
    draft.steps = [];
  }
  noteConnectionTrouble(array, result);
  // Sections are read side by side, and equal runs must give equal reports.
  result.unchecked.sort((a, b) => (a.resource ?? "").localeCompare(b.resource ?? ""));
  result.notApplicable?.sort((a, b) => a.resource.localeCompare(b.resource));
  result.status = failureStatus(result) ?? (result.changes.length > 0 ? "differs" : "in-sync");
  return draft;
}

/** Asks the guards about these steps, judging by what the array holds now. */
export function askGuards(draft: Draft, steps: Step[], { isUnderWay = false } = {}): Promise<Refusal[]> {
  const { scope, options } = draft;
  const proposal = { ...draft, steps, declaredByOthers: scope.declaredByOthers, isPartial: scope.partial, isUnderWay };
  return runGuards(proposal, options.allow ?? [], options.howToLift);
}

async function compare(draft: Draft, inFleetOrder: InFleetOrder): Promise<void> {
  const { array, access, scope, options, result } = draft;
  const { partial } = scope;
  array.forget();
  const about = await array.connect();
  result.wwn = about.wwn;
  draft.samlEnabled = about.samlEnabled;
  // An empty admin password matters only while passwords are accepted, and a declared one is compared below anyway.
  const mayOverlookEmptyPassword = !partial && !about.samlEnabled && !access.localUsers?.admin;
  if (mayOverlookEmptyPassword) await noteMissingAdminPassword(array, result);

  const { steps, errors, live } = await findSteps(array, access, {
    rewriteUntested: !options.drift,
    ...options,
    ...scope,
    inFleetOrder,
    testServers: true,
    findUnfinished: true,
    warn: (message) => result.warnings.push(message),
    unchecked: (code, resource, reason) => result.unchecked.push({ code, resource, reason }),
    notApplicable: (resource, reason) => (result.notApplicable ??= []).push({ resource, reason }),
  });
  if (!partial && live.size + errors.length === 0) result.unchecked.push(managesNothing);
  if (options.drift) result.warnings.push(...describeExpiry(array.tokens));
  await noteFullAuditLog(array, access, result);
  draft.steps = await keepLegacyInterface(array, access, steps, { ...scope, drift: options.drift });
  draft.directoryServers = liveOf(directoryServers, live);
  result.changes = draft.steps.map(({ change }) => change);
  result.errors.push(...errors);
}

/** Adds the secrets that the writes will carry and their further effects to the plan, and asks the guards about it. */
async function vetChanges(draft: Draft): Promise<void> {
  const { array, access, options, result, steps } = draft;
  for (const { change, carriedSecrets } of steps) change.differences.push(...carriedSecrets);
  result.warnings.push(...(await array.pair.confirm()));

  result.refusals = await askGuards(draft, steps);
  const tls = await readTlsChange(array, access, steps);
  draft.risksTrust = tls.mayLoseTrust || tls.startsRevocationChecks;
  await markLastAdmin(draft);
  const irreversible = steps.find(({ kind }) => kind.irreversible);
  if (irreversible && result.errors.length > 0) {
    result.refusals.push({ resource: irreversible.kind.name, message: noIrreversibleStepAfterFailure });
  }
  // If this guard was asked and did not object, there is nothing to note.
  if (options.allow?.includes("own-access") || result.refusals.some(({ guard }) => guard === "own-access"))
    await noteExposedControllers(array, steps);
  if (result.refusals.length === 0) {
    // Comparing alone cannot tell these effects, since the array has to be asked.
    await noteResponderReach(array, access, steps);
    await noteControllersWithoutSaml(array, steps);
  }
  if (options.impact && draft.directoryServers) draft.trustAfter = await readTrustAfter(array, steps);
}

/** Puts first the drift that lets more people in, and looks in the audit log for who caused each change. */
async function explainDrift({ array, result, steps }: Draft): Promise<void> {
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

const servicesThatNeedResponder = "LDAPS logins, TLS syslog, AutoSupport and the external key server";

/** A controller takes SAML logins only once it has a name. This is no refusal, since a token can still set the name later. */
async function noteControllersWithoutSaml(array: ArrayClient, steps: Step[]): Promise<void> {
  const [enabling] = stepsOf(samlEnabled, steps);
  if (!enabling) return;
  const { serviceProviders } = await readSaml(array);
  for (const controller of array.pair.controllers) {
    const id = (await array.pair.about(controller)).position === 2 ? "b" : "a";
    if (serviceProviders.has(id)) continue;
    enabling.change.effects.push(`nobody can log in on controller ${id}, since saml.serviceProviders gives it no name`);
  }
}

/** If the plan makes the array depend on an OCSP responder, this has the array try it, and notes the outcome. */
async function noteResponderReach(array: ArrayClient, access: Desired, steps: Step[]): Promise<void> {
  const [step] = stepsOf(certificateRevocation, steps);
  if (!step) return;
  const { enabled, ocspResponder } = await settingsAfter(certificateRevocation, array, access);
  if (!enabled) return;
  const { effects } = step.change;
  if (!ocspResponder) effects.push("each certificate names its own responder, and none of those was tried");
  // The array is asked through a query string, which its audit log may keep.
  else if (holdsCredentials(ocspResponder)) effects.push("the responder was not tried, since its URL holds a login");
  else if (await reachesResponder(array, ocspResponder)) effects.push(`the array reaches ${ocspResponder} now`);
  else effects.push(`the array cannot reach ${ocspResponder} now, so ${servicesThatNeedResponder} would stop at once`);
}
