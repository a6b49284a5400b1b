// Creates or updates a resource. An entry that is already on the array is adopted.
import type { Desired } from "../../../schema/desired.js";
import type { Refusal } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { positions } from "../../api/identify.js";
import { applyPlan, type Plan } from "./planning.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { stepsOf } from "../../resources/step.js";
import { findAdminPassword, type Inputs } from "../model/inputs.js";
import { managedSections, type Outputs, type ServiceProviderMetadata, type State } from "../model/outputs.js";
import { isSameValue } from "../model/properties.js";
import { withoutSecrets } from "../model/references.js";
import { typeNames } from "../model/resource-types.js";
import { choosePublicId } from "../model/secret-inputs.js";
import { identify, type JobOptions } from "./clients.js";
import { lastDeclared } from "./ignore-changes.js";
import { mustResendSecrets, planIntent, readIntent, stateOnArray, type Intent } from "./intent.js";
import { describeChanges, describeFailures, logWarnings, type Log } from "./messages.js";
import { guardAgainstOtherArray } from "./other-array.js";
import { prepareClient, rethrowWithArrayName, type Run } from "./run.js";
import { completeMetadata, metadataStillValid } from "./service-provider-metadata.js";

interface WriteResult {
  id: string;
  outputs: Outputs;
  /** If there are any, the array was changed in part. */
  failures: string[];
}

interface WriteJob extends Intent {
  run: Run;
  client: ArrayClient;
  log: Log;
}

/** The codes of the errors with which an array turns a request down, having changed nothing. */
const turnedDownCodes = ["refused", "forbidden", "unsupported"];

/** `stored` is undefined for a create. It throws if the write fails with the array unchanged. */
export async function writeResource(
  run: Run,
  stored: Outputs | undefined,
  news: Inputs,
  log: Log,
): Promise<WriteResult> {
  const { inputs, ignored, desired, errors } = await readIntent(lastDeclared(stored), { ...news, wwn: undefined });
  if (!desired) throw new Error(errors.join("\n"));
  const client = await prepareClient(run, desired, { stored, news: inputs });
  // This comes before the login, so that no password is sent to the wrong array.
  const answeringWwn = await identify(client).catch(rethrowWithArrayName(desired));
  const refusal = guardAgainstOtherArray(run.notes, { desired, inputs, stored }, answeringWwn, log);
  if (refusal) throw new Error(refusal);

  run.declared.add(desired, { inputs, ignored });
  const job = { run, client, desired, inputs, ignored, stored, log };
  return run.clients
    .use(client, writeOrder(inputs), (wwn) => planAndApply(job, wwn))
    .catch(rethrowWithArrayName(desired));
}

async function planAndApply(job: WriteJob, wwn: string | undefined): Promise<WriteResult> {
  const { run, client, desired, inputs, stored, log } = job;
  run.declared.noteWwn(desired.connection.controllers, wwn);
  const duplicate = run.declared.duplicateEntryError(desired, inputs.header);
  if (duplicate) throw new Error(duplicate);

  const before = stateOnArray(stored, wwn);
  const plan = await planIntent(run, client, job, wwn);
  plan.result.refusals.push(...certificatesOutOfReach(plan, desired.access, before));
  const keptMetadata = stored && before ? metadataStillValid(stored, plan.steps, desired.access) : {};
  const metadata = await applyAndExportMetadata(job, plan, keptMetadata);
  logWarnings(log, plan.result);

  const failures = failuresOrThrow(plan, inputs);
  const state = failures.length > 0 ? stateAfterFailure(job, before) : stateAfterSuccess(job, before);
  await run.notes.recordAdoptions(wwn, before, state);
  const outputs = { shown: inputs, wwn, serviceProviderMetadata: desired.access.saml && metadata, state };
  run.notes.recordWwn(outputs);
  if (!stored) run.successors.noteCreate({ ...inputs, wwn }, { isWritten: true });
  return { id: choosePublicId(inputs), outputs, failures };
}

/** A new certificate for a controller that does not answer must not be stored as written, or no later update would send it. */
function certificatesOutOfReach({ result }: Plan, access: Desired, before: State | undefined): Refusal[] {
  const written = before?.unfinished ? undefined : before?.applied.serverCertificates;
  return positions
    .filter((position) => access.serverCertificates?.[position]?.certificate !== written?.[position]?.certificate)
    .flatMap((position) => result.unchecked.filter(({ resource }) => resource === `serverCertificates.${position}`))
    .map(({ resource, reason }) => ({ resource, message: `${reason} Run \`pulumi up\` again when it is back.` }));
}

async function applyAndExportMetadata(
  { run, client, desired }: WriteJob,
  plan: Plan,
  known: ServiceProviderMetadata,
): Promise<ServiceProviderMetadata> {
  // The array counts an export as a change, which would undo the login test that enabling SAML needs. And once SAML is
  // enabled, this login has ended. So such a write exports neither before nor after.
  const enablesSaml = stepsOf(samlEnabled, plan.steps).length > 0;
  await applyPlan(plan, { stop: run.stop.signal });
  const { errors, refusals, warnings } = plan.result;
  if (enablesSaml || errors.length > 0 || refusals.length > 0) return known;
  return completeMetadata(client, desired.access, known, (message) => warnings.push(message));
}

/**
 * The failures of a write that may have changed the array. If it cannot have, this throws, so that Pulumi stores nothing.
 * Otherwise an entry that was there before would count as the resource's, and be deleted with it.
 */
function failuresOrThrow(plan: Plan, { header }: Inputs): string[] {
  const failures = describeFailures(plan.result);
  if (failures.length === 0) return [];
  if (!mayHaveWritten(plan)) throw new Error(failures.join("\n"));
  return [...failures, describeChanges("Run `pulumi up` again for the rest.", plan.result.changes, header)];
}

function mayHaveWritten({ steps, result }: Plan): boolean {
  if (steps.length === 0 || result.refusals.length > 0) return false;
  const wasTurnedDown = result.errors.every(({ code }) => turnedDownCodes.includes(code));
  return !wasTurnedDown || result.changes.some(({ applied }) => applied);
}

function stateAfterSuccess({ run, client, desired, inputs }: WriteJob, before: State | undefined): State {
  const adminPassword = findAdminPassword(inputs) ?? run.adminPasswords.get(client);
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
