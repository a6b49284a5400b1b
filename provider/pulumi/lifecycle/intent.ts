// What a create or an update of one resource is to bring about. A preview and the write both plan from here, so they agree.
import type { Desired, DesiredArray } from "../../../schema/desired.js";
import type { Change } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { planArray, type Plan } from "./planning.js";
import { warnOfAdoptions } from "../home/notes.js";
import { findPossibleEmptyValues } from "../model/dropped-nulls.js";
import { findAdminPassword, type Inputs } from "../model/inputs.js";
import { managedSections, type Outputs, type State } from "../model/outputs.js";
import { startsWith } from "../model/properties.js";
import { standIn, withStandIns } from "../model/stand-in.js";
import { allowedBy, readDeclaration, type Declaration } from "./declaration.js";
import { computeDigests, hasNewSecrets, withOldDigests } from "./digests.js";
import { applyIgnoreChanges, type InputsWithIgnored } from "./ignore-changes.js";
import { leaveAlone, toPlaces } from "./ignored-places.js";
import { noteServerAddition } from "./legacy-interface.js";
import { isOtherArray } from "./other-array.js";
import { prepareClient, type PasswordSources, type Run } from "./run.js";

/** Inputs that have been read, and that may have turned out to be invalid or not known yet. */
export type IntentReading = InputsWithIgnored & Declaration;

/** Inputs that are valid and fully known. */
export interface Intent extends InputsWithIgnored {
  desired: DesiredArray;
  /** The outputs of the resource that is updated or replaced. */
  stored?: Outputs;
}

/** Validates and resolves new inputs, and gives them their digests. What is ignored stays as it is in `before`. */
export async function readIntent(before: Inputs | undefined, news: Inputs): Promise<IntentReading> {
  const { inputs, ignored } = applyIgnoreChanges(before, news);
  // An ignored secret is not even read, so its variable need not be set.
  const toRead = withStandIns(inputs, (path) => ignored.some((start) => startsWith(path, start)));
  const declaration = await readDeclaration(toRead);
  const digests = declaration.desired ? await computeDigests(toRead, declaration.desired.access) : before?.digests;
  return { ...declaration, ignored, inputs: withOldDigests({ ...inputs, digests }, before, ignored) };
}

/** Tells the other resources of the run what this one declares, and gives the client of its array. */
export async function declare(
  run: Run,
  { desired, inputs, ignored }: Intent,
  earlier: PasswordSources,
): Promise<ArrayClient> {
  run.declared.add(desired, { inputs, ignored });
  const client = await prepareClient(run, desired, { ...earlier, news: inputs });
  const password = desired.access.localUsers?.admin?.password;
  if (password !== undefined && password !== standIn) run.adminPasswords.set(client, findAdminPassword(inputs));
  return client;
}

/** The stored state, unless it is about another array than the one with this WWN. */
export function stateOnArray(stored: Outputs | undefined, wwn: string | undefined): State | undefined {
  return isOtherArray(stored, wwn) ? undefined : stored?.state;
}

export function mustResendSecrets(state: State | undefined, inputs: Inputs): boolean {
  return state !== undefined && (Boolean(state.unfinished?.resendSecrets) || hasNewSecrets(state.declared, inputs));
}

/** `prerequisites` are sections of other resources, which the plan is to take as already written. */
export async function planIntent(
  run: Run,
  client: ArrayClient,
  { desired, inputs, ignored, stored }: Intent,
  wwn: string | undefined,
  prerequisites: Desired = {},
): Promise<Plan> {
  if (inputs.type.onlyWatches) return planWithoutWrites(client, desired);
  const state = stateOnArray(stored, wwn);
  const sections = { ...prerequisites, ...desired.access };
  const { access, places } = await leaveAlone(client, sections, toPlaces(inputs, ignored));

  const adopted = await run.notes.listAdopted(wwn, state, [access, ...run.declared.sectionsOn(desired)]);
  const plan = await planArray(client, desired.name, access, {
    partial: inputs.type.section !== undefined,
    allow: allowedBy(inputs),
    declaredByOthers: run.declared.sectionsOn(desired),
    previouslyManaged: state ? managedSections(state) : [],
    resendSecrets: mustResendSecrets(state, inputs),
    emptyValues: [...(desired.emptyValues ?? []), ...findPossibleEmptyValues(state?.declared, inputs)],
    ignored: places,
    adopted,
  });
  noteServerAddition(run, desired, plan);
  plan.result.warnings.push(...warnOfAdoptions(adopted), ...(stored ? [] : standInWarnings(desired.access)));
  return plan;
}

/** In a create, the stand-in for a hidden password was copied into the program by someone who may expect it to be set. */
function standInWarnings({ localUsers = {} }: Desired): string[] {
  return Object.entries(localUsers)
    .filter(([, { password }]) => password === standIn)
    .map(([name]) => `The password of ${name} is left as it is: "${standIn}" is no password.`);
}

/**
 * A TrustStore cannot know which CAs the other resources of its stack manage: Pulumi sends resources in any order, leaves some
 * out under `--target`, and runs no program in a refresh. So its plan has no steps, and only warns of what it would remove.
 */
async function planWithoutWrites(client: ArrayClient, { name, access }: DesiredArray): Promise<Plan> {
  const plan = await planArray(client, name, access, { drift: true, partial: true });
  const warnings = [...plan.result.warnings, ...adviceOnUnlistedCas(plan.result.changes)];
  return { ...plan, steps: [], result: { ...plan.result, changes: [], warnings } };
}

/** What to do about the CAs that a TrustStore does not name, if there are any. */
export function adviceOnUnlistedCas(changes: Change[]): string[] {
  const aliases = changes.flatMap(({ action, entry }) => (action === "remove" ? (entry ?? []) : []));
  if (aliases.length === 0) return [];
  const advice = "Add each alias to `keep`, or remove it with a TrustedCertificate that has `absent: true`.";
  return [
    `The array trusts CAs that \`keep\` does not name, and a TrustStore removes none: ${aliases.toSorted().join(", ")}. ${advice}`,
  ];
}
