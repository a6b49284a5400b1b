// Creates or updates a resource. An entry that is already on the array is adopted.
import { uniqWith } from "es-toolkit";
import type { Plan } from "../../../schema/plan.js";
import type { ArrayResult } from "../../../schema/report.js";
import type { JobOptions } from "../../engine/array-pool.js";
import { certificatesOutOfReach, mayHaveWritten } from "../../engine/plan-effects.js";
import { withoutSecrets } from "../../engine/references.js";
import { mayExportAfter, metadataStillValid } from "../../engine/service-provider-metadata.js";
import type { Turn } from "../../engine/turn.js";
import { isSameValue, type Properties } from "../../formats/properties.js";
import { entryIdOf, findAdminPassword, parseInputs, type Inputs } from "../model/inputs.js";
import { managedSections, outputProperties, parseOutputs, type Outputs, type State } from "../model/outputs.js";
import { typeNames } from "../model/resource-types.js";
import { identifyingFields } from "../model/section-resources.js";
import { listRisks } from "./approvals.js";
import { lastDeclared } from "./ignore-changes.js";
import { mustResendSecrets, planIntent, readIntent, stateOnArray, type Job } from "./intent.js";
import { describeChanges, describeFailures, logWarnings, withWarnings, type Log } from "./messages.js";
import { guardAgainstOtherArray } from "./other-array.js";
import { memoOf, openArray, rethrowWithArrayName, type Run } from "./run.js";
import { describeRisks, listUnplanned } from "./saved-plan.js";

export interface Written {
  id: string;
  outputs: Properties;
  /** If there are any, the array was changed in part, and the outputs must be stored all the same. */
  failures: string[];
}

/** `olds` are the stored outputs, or undefined for a create. It throws if the write fails with the array unchanged. */
export async function write(
  run: Run,
  olds: Properties | undefined,
  properties: Properties,
  log: Log,
): Promise<Written> {
  const [stored, news] = [olds && parseOutputs(olds), parseInputs(properties)];
  // This update leaves the array alone, since a usual one would resend untested secrets.
  if (stored && memoOf(run, news).hasOnlyNewWaivers)
    return { id: choosePublicId(news), outputs: outputProperties(withWaiversOf(news, stored)), failures: [] };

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

async function planAndApply(job: Job, turn: Turn): Promise<Written> {
  const { run, desired, inputs, stored, log } = job;
  const { wwn } = turn;
  run.declared.noteWwn(desired.connection.controllers, wwn);
  const duplicate = run.declared.duplicateEntryError(desired, inputs.header);
  if (duplicate) throw new Error(duplicate);

  const before = stateOnArray(stored, wwn);
  const planned = await planIntent(job, turn);
  // A new certificate for a controller that does not answer must not be stored as written, or no later update would send it.
  const unsent = certificatesOutOfReach(planned, desired.access, before?.unfinished ? undefined : before?.applied).map(
    ({ resource, reason }) => ({ resource, message: `${reason} Run \`pulumi up\` again when it is back.` }),
  );
  const refusals = [...planned.result.refusals, ...unsent, ...(await unapprovedRefusals(job, turn, planned))];
  const plan = { ...planned, result: { ...planned.result, refusals } };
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
  if (!stored) run.created.set(inputs.header.urn, { inputs: { ...inputs, wwn }, isWritten: true });
  return { id: choosePublicId(inputs), outputs: outputProperties(outputs), failures };
}

/** An update removes nothing, and adds no access, beyond what its preview showed. */
async function unapprovedRefusals(job: Job, turn: Turn, plan: Plan): Promise<ArrayResult["refusals"]> {
  const risks = listRisks(plan.result.changes);
  const unshown = job.run.approvals.listUnshown(job.inputs, risks);
  const unapproved = unshown.length > 0 ? unshown : await listUnplanned(job, turn, risks);
  const why =
    unshown.length > 0
      ? "its preview did not show. The array may have changed since. Run `pulumi up` again, and read the new preview."
      : "the saved plan does not cover. Save and apply a new plan with `--refresh`, or run `pulumi up` without one.";
  return unapproved.length > 0 ? [{ message: `The update would ${describeRisks(unapproved)}, which ${why}` }] : [];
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

function stateAfterSuccess({ run, handle, desired, inputs }: Job, before: State | undefined): State {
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
function stateAfterFailure(job: Job, before: State | undefined): State {
  return {
    ...stateAfterSuccess(job, before),
    appliedEarlier: distinct(managedSections(before)),
    unfinished: { resendSecrets: mustResendSecrets(before, job.inputs), isCreate: !lastDeclared(job.stored) },
  };
}

/** The values that are defined, each once. */
function distinct<T>(values: T[]): T[] {
  return uniqWith(values, isSameValue).filter((value) => value !== undefined);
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

function withWaiversOf({ header: { waivers } }: Inputs, stored: Outputs): Outputs {
  const renew = (inputs: Inputs): Inputs => ({ ...inputs, header: { ...inputs.header, waivers } });
  return { ...stored, shown: renew(stored.shown), state: { ...stored.state, declared: renew(stored.state.declared) } };
}

/** A resource's id. Pulumi never encrypts ids, so a secret name gives way to the section's. Ids need not be unique. */
function choosePublicId(inputs: Inputs): string {
  const { type } = inputs;
  const { name, secretAt = [] } = inputs.header;
  const isSecret = secretAt.some(([property]) => identifyingFields(type).includes(String(property)));
  return name ?? (isSecret ? String(type.section) : entryIdOf(inputs));
}
