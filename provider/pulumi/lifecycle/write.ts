// Creates or updates a resource. An entry that is already on the array is adopted.
import type { Desired } from "../../../schema/desired.js";
import type { Plan } from "../../../schema/plan.js";
import type { ArrayResult } from "../../../schema/report.js";
import type { ArrayHandle, JobOptions } from "../../engine/array-pool.js";
import { certificatesOutOfReach, mayHaveWritten } from "../../engine/plan-effects.js";
import { isSameValue } from "../../formats/properties.js";
import { withoutSecrets } from "../../engine/references.js";
import { mayExportAfter, metadataStillValid } from "../../engine/service-provider-metadata.js";
import type { Turn } from "../../engine/turn.js";
import { findAdminPassword, type Inputs } from "../model/inputs.js";
import { managedSections, type Outputs, type State } from "../model/outputs.js";
import { typeNames } from "../model/resource-types.js";
import { choosePublicId } from "../model/secret-inputs.js";
import { listRisks } from "./approvals.js";
import { lastDeclared } from "./ignore-changes.js";
import { mustResendSecrets, planIntent, readIntent, stateOnArray, type Intent } from "./intent.js";
import { describeChanges, describeFailures, logWarnings, withWarnings, type Log } from "./messages.js";
import { guardAgainstOtherArray } from "./other-array.js";
import { openArray, rethrowWithArrayName, type Run } from "./run.js";
import { describeRisks, listUnplanned } from "./saved-plan.js";
import { storeOnlyWaivers } from "./waivers.js";

interface WriteResult {
  id: string;
  outputs: Outputs;
  /** If there are any, the array was changed in part. */
  failures: string[];
}

interface WriteJob extends Intent {
  run: Run;
  handle: ArrayHandle;
  log: Log;
}

/** `stored` is undefined for a create. It throws if the write fails with the array unchanged. */
export async function writeResource(
  run: Run,
  stored: Outputs | undefined,
  news: Inputs,
  log: Log,
): Promise<WriteResult> {
  const outputs = stored && storeOnlyWaivers(run, stored, news);
  if (outputs) return { id: choosePublicId(news), outputs, failures: [] };

  const { inputs, ignored, desired, errors } = await readIntent(lastDeclared(stored), { ...news, wwn: undefined });
  if (!desired) throw new Error(errors.join("\n"));
  await run.waves.requireEarlierHealthy(inputs.header, log);
  const handle = await openArray(run, desired, { stored, news: inputs });
  // This comes before the login, so that no password is sent to the wrong array.
  const answeringWwn = await handle.identify().catch(rethrowWithArrayName(desired));
  const refusal = guardAgainstOtherArray(run.notes, { desired, inputs, stored }, answeringWwn, log);
  if (refusal) throw new Error(refusal);

  await run.declared.add(desired, { inputs, ignored });
  const job = { run, handle, desired, inputs, ignored, stored, log };
  return handle.inTurn(writeOrder(inputs), (turn) => planAndApply(job, turn)).catch(rethrowWithArrayName(desired));
}

async function planAndApply(job: WriteJob, turn: Turn): Promise<WriteResult> {
  const { run, desired, inputs, stored, log } = job;
  const { wwn } = turn;
  run.declared.noteWwn(desired.connection.controllers, wwn);
  const duplicate = run.declared.duplicateEntryError(desired, inputs.header);
  if (duplicate) throw new Error(duplicate);

  const before = stateOnArray(stored, wwn);
  const planned = refuseUnsentCertificates(await planIntent(run, turn, job), desired.access, before);
  const plan = await refuseUnapproved(job, turn, planned);
  const result = await turn.apply(plan);
  const warnings: string[] = [];
  let metadata = before
    ? metadataStillValid(stored?.serviceProviderMetadata ?? {}, plan, before.applied, desired.access)
    : {};
  if (mayExportAfter(plan, result))
    metadata = await turn.completeMetadata(desired.access, metadata, (message) => warnings.push(message));
  logWarnings(log, withWarnings(result, warnings));

  const failures = failuresOrThrow(plan, result, inputs);
  const state = failures.length > 0 ? stateAfterFailure(job, before) : stateAfterSuccess(job, before);
  state.heldSince = await run.notes.recordAdoptions(wwn, before, state);
  const outputs = { shown: inputs, wwn, serviceProviderMetadata: desired.access.saml && metadata, state };
  run.notes.recordWwn(outputs);
  if (!stored) run.successors.noteCreate({ ...inputs, wwn }, { isWritten: true });
  return { id: choosePublicId(inputs), outputs, failures };
}

/** An update removes nothing, and adds no access, beyond what its preview showed. */
async function refuseUnapproved(job: WriteJob, turn: Turn, plan: Plan): Promise<Plan> {
  const { run, inputs } = job;
  const risks = listRisks(plan.result.changes);
  const unshown = run.approvals.listUnshown(inputs, risks);
  const unapproved = unshown.length > 0 ? unshown : await listUnplanned(run, turn, job, risks);
  if (unapproved.length === 0) return plan;
  const message =
    unshown.length > 0
      ? `The update would ${describeRisks(unapproved)}, which its preview did not show. The array may have changed since. Run \`pulumi up\` again, and read the new preview.`
      : `The update would ${describeRisks(unapproved)}, which the saved plan does not cover. Save and apply a new plan with \`--refresh\`, or run \`pulumi up\` without one.`;
  return { ...plan, result: { ...plan.result, refusals: [...plan.result.refusals, { message }] } };
}

/** A new certificate for a controller that does not answer must not be stored as written, or no later update would send it. */
function refuseUnsentCertificates(plan: Plan, access: Desired, before: State | undefined): Plan {
  const refusals = certificatesOutOfReach(plan, access, before?.unfinished ? undefined : before?.applied).map(
    ({ resource, reason }) => ({ resource, message: `${reason} Run \`pulumi up\` again when it is back.` }),
  );
  return { ...plan, result: { ...plan.result, refusals: [...plan.result.refusals, ...refusals] } };
}

/**
 * The failures of a write that may have changed the array. If it cannot have, this throws, so that Pulumi stores nothing.
 * Otherwise an entry that was there before would count as the resource's, and be deleted with it.
 */
function failuresOrThrow(plan: Plan, result: ArrayResult, { header }: Inputs): string[] {
  const failures = describeFailures(result);
  if (failures.length === 0) return [];
  if (!mayHaveWritten(plan, result)) throw new Error(failures.join("\n"));
  return [...failures, describeChanges("Run `pulumi up` again for the rest.", result.changes, header)];
}

function stateAfterSuccess({ run, handle, desired, inputs }: WriteJob, before: State | undefined): State {
  const adminPassword = findAdminPassword(inputs) ?? run.adminPasswords.get(handle);
  return {
    declared: { ...inputs, providerCode: undefined },
    applied: withoutSecrets(desired.access),
    appliedEarlier: [],
    adminPasswords: distinct([adminPassword, ...(before?.adminPasswords ?? [])]).slice(0, 2),
    writtenAt: Date.now(),
  };
}

/** The array is somewhere between the old state and the new one, so the resource answers for the entries of both. */
function stateAfterFailure(job: WriteJob, before: State | undefined): State {
  return {
    ...stateAfterSuccess(job, before),
    appliedEarlier: before ? distinct(managedSections(before)) : [],
    unfinished: { resendSecrets: mustResendSecrets(before, job.inputs), isCreate: !lastDeclared(job.stored) },
  };
}

/** The values that are defined, each once. */
function distinct<T>(values: T[]): T[] {
  return values.filter(
    (value, index) => value !== undefined && values.findIndex((other) => isSameValue(value, other)) === index,
  );
}

/**
 * Pulumi sends resources in any order, and writes follow the order of the resource types. A resource waits briefly if it needs
 * another, as a directory server needs its certificates. An array of a document waits too, so that a second entry for the same
 * array is noticed before any write.
 */
function writeOrder({ header, type }: Inputs): JobOptions {
  const waitsForLowerRanks = type.needs !== undefined || type.section === undefined;
  return { rank: typeNames.indexOf(header.type), waitsForLowerRanks, waitsForPassword: true };
}
