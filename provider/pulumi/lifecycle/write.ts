import type { Desired, DesiredArray } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { applyPlan } from "../../plan/apply.js";
import type { Plan } from "../../plan/plan.js";
import { stepsOf } from "../../resources/step.js";
import { oneLine } from "../../report/escape.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { serviceProviders } from "../../resources/saml/service-providers.js";
import { differingPaths, mapOf, valueAt, without, type Properties } from "../model/properties.js";
import { withoutSecrets } from "../model/references.js";
import { typeNames } from "../model/resource-types.js";
import { publicIdOf } from "../model/secret-inputs.js";
import { headerOf, stateOf, typeOf, type Header, type State } from "../model/state.js";
import { recordAdoptions } from "./adoptions.js";
import { identify } from "./clients.js";
import { adminPasswordOf } from "./declaration.js";
import { lastDeclared } from "./ignore-changes.js";
import { mustResendSecrets, planIntent, readIntent, stateOn, type Intent } from "./intent.js";
import { describeChanges, failuresOf, logWarnings, type Log } from "./messages.js";
import { isOtherArray, otherArrayRefusal, otherArrayWarning } from "./other-array.js";
import { clientOf, rethrowWithArrayName, type Run } from "./run.js";
import { completeMetadata, type Metadata } from "./service-provider-metadata.js";

export interface Written {
  id: string;
  outputs: Properties;
  /** If there are any, the array was changed in part, and the outputs must be stored all the same. */
  failures: string[];
}

interface Writing extends Intent {
  run: Run;
  client: ArrayClient;
  log: Log;
}

/** Creates, or with `olds` updates. What exists is adopted. It throws if it fails with the array unchanged. */
export async function write(run: Run, olds: Properties | undefined, news: Properties, log: Log): Promise<Written> {
  const { inputs, ignored, desired, errors } = await readIntent(lastDeclared(olds), without(news, "wwn"));
  if (!desired) throw new Error(errors.join("\n"));
  const header = headerOf(inputs);
  const { needs, section } = typeOf(inputs);
  const client = await clientOf(run, desired, { olds, news: inputs });
  const writing = { run, client, desired, inputs, ignored, olds, log };
  const refusal = otherArrayRefusal(writing, await identify(client).catch(rethrowWithArrayName(desired)));
  if (refusal) throw new Error(refusal);
  run.claims.add(desired, header);
  // An array of a document waits as well, for a second entry that leads to it.
  const patient = needs !== undefined || section === undefined;
  const place = { rank: typeNames.indexOf(header.type), patient, waitsForPassword: true };
  return run.clients.use(client, place, (wwn) => writeInTurn(writing, wwn)).catch(rethrowWithArrayName(desired));
}

/** Two entries for one array would undo each other's changes for ever. */
export function twinError(run: Run, desired: DesiredArray, header: Header): string[] {
  const twin = run.claims.twinOf(desired, header);
  return twin === undefined
    ? []
    : [oneLine(`${twin} and ${desired.name} are the same array. Keep one entry, with both controllers.`)];
}

async function writeInTurn(writing: Writing, wwn: string | undefined): Promise<Written> {
  const { run, client, desired, inputs, olds, log } = writing;
  run.claims.locate(desired.connection.controllers, wwn);
  const [twin] = twinError(run, desired, headerOf(inputs));
  if (twin) throw new Error(twin);

  if (isOtherArray(olds, wwn)) log("warning", otherArrayWarning(writing));
  const before = stateOn(wwn, olds);
  const plan = await planIntent(run, client, writing, wwn);
  const metadata = await applyAndExport(writing, plan, before ? stillValid(olds, plan, desired.access) : {});

  const failures = failuresOf(plan.result);
  if (failures.length > 0 && !mayHaveWritten(plan)) throw new Error(failures.join("\n"));
  if (failures.length > 0)
    failures.push(describeChanges("Run `pulumi up` again for the rest.", plan.result.changes, headerOf(inputs)));
  const state: State = {
    declared: without(inputs, "array", "__provider"),
    applied: withoutSecrets(desired.access),
    formerly: failures.length > 0 && before ? distinct([before.applied, ...before.formerly]) : [],
    adminPasswords: distinct([
      adminPasswordOf(inputs) ?? run.adminPasswords.get(client),
      ...(before?.adminPasswords ?? []),
    ]).slice(0, 2),
    unfinished:
      failures.length > 0
        ? { resendSecrets: mustResendSecrets(before, inputs), isCreate: !lastDeclared(olds) }
        : undefined,
    writtenAt: Date.now(),
  };
  await recordAdoptions(run, wwn, before, state);
  const serviceProviderMetadata = desired.access.saml && metadata;
  return {
    id: publicIdOf(inputs),
    outputs: { ...inputs, wwn, serviceProviderMetadata, __state: state },
    failures,
  };
}

async function applyAndExport({ run, client, desired, log }: Writing, plan: Plan, known: Metadata): Promise<Metadata> {
  const { result } = plan;
  const complete = (metadata: Metadata): Promise<Metadata> =>
    result.errors.length > 0 || result.refusals.length > 0
      ? Promise.resolve(metadata)
      : completeMetadata(client, desired.access, metadata, (message) => result.warnings.push(message));
  // An export counts as a change after the login test, and after enabling SAML this login has ended.
  const enablesSaml = stepsOf(samlEnabled, plan.steps).length > 0;
  await applyPlan(plan, { stop: run.stop.signal });
  const metadata = enablesSaml ? known : await complete(known);
  logWarnings(log, result);
  return metadata;
}

/** The stored metadata of controllers whose names stay as they were. */
function stillValid(olds: Properties | undefined, { steps }: Plan, access: Desired): Metadata {
  const renamed = stepsOf(serviceProviders, steps).map(({ key }) => key);
  const nameIn = (sections: unknown, controller: string): unknown =>
    valueAt(sections, ["saml", "serviceProviders", controller]);
  const kept = Object.entries(mapOf(olds?.serviceProviderMetadata)).filter(
    ([controller]) =>
      !renamed.includes(controller) && nameIn(access, controller) === nameIn(olds && stateOf(olds).applied, controller),
  );
  return Object.fromEntries(kept.map(([controller, xml]) => [controller, String(xml)]));
}

/** An entry that was there before must not count as ours, to be deleted later, because of a write that was turned down. */
function mayHaveWritten({ steps, result }: Plan): boolean {
  if (steps.length === 0 || result.refusals.length > 0) return false;
  const turnedDown = result.errors.every(({ code }) => ["refused", "forbidden", "unsupported"].includes(code));
  return !turnedDown || result.changes.some(({ applied }) => applied);
}

function distinct<T>(values: T[]): T[] {
  const isFirst = (value: T, index: number): boolean =>
    values.findIndex((other) => differingPaths(value, other).length === 0) === index;
  return values.filter((value, index) => value !== undefined && isFirst(value, index));
}
