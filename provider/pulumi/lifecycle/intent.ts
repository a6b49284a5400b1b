// What a create or an update of one resource is to bring about. A preview and the write both plan from here, so they agree.
import type { Desired, DesiredArray } from "../../../schema/desired.js";
import { isSecretContent } from "../../../schema/json-schema.js";
import type { Plan } from "../../../schema/plan.js";
import type { Change } from "../../../schema/report.js";
import type { ArrayHandle } from "../../engine/array-pool.js";
import type { Target } from "../../engine/fleet.js";
import { isWithin, leavesLegacyInterfaceOff, listAbandonedEntries } from "../../engine/plan-effects.js";
import type { Turn } from "../../engine/turn.js";
import { startsWith, valueAt, type Path } from "../../formats/properties.js";
import { standIn } from "../../formats/secrets.js";
import { warnOfAdoptions } from "../home/notes.js";
import { findPossibleEmptyValues } from "../model/empty-values.js";
import { findAdminPassword, mapInputContents, sectionsOf, type Inputs } from "../model/inputs.js";
import { managedSections, type Outputs, type State } from "../model/outputs.js";
import { allowedBy, readDeclaration, type Declaration } from "./declaration.js";
import { computeDigests, hasNewSecrets, withOldDigests } from "./digests.js";
import { applyIgnoreChanges, toPlaces, type InputsWithIgnored } from "./ignore-changes.js";
import { withWarnings, type Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { memoOf, openArray, type PasswordSources, type Run } from "./run.js";

/** Inputs that have been read, and that may have turned out to be invalid or not known yet. */
export type IntentReading = InputsWithIgnored & Declaration;

/** Inputs that are valid. In a preview some may not be known, and then `desired` is the part that is (see unknowns.ts). */
export interface Intent extends InputsWithIgnored {
  desired: DesiredArray;
  /** The outputs of the resource that is updated or replaced. */
  stored?: Outputs;
  /** Set if `ignored` also holds the sections that are not known. */
  ignoredByProgram?: Path[];
}

/** An intent with all that its preview or its write needs. */
export interface Job extends Intent {
  run: Run;
  handle: ArrayHandle;
  log: Log;
}

/** Validates and resolves new inputs, and gives them their digests. What is ignored stays as it is in `before`. */
export async function readIntent(before: Inputs | undefined, news: Inputs): Promise<IntentReading> {
  const { inputs, ignored } = applyIgnoreChanges(before, news);
  // An ignored secret is not even read, so its variable need not be set.
  const toRead = mapInputContents(inputs, (value, content, path) =>
    isSecretContent(content) && ignored.some((start) => startsWith(path, start)) ? standIn : value,
  );
  const declaration = await readDeclaration(toRead);
  const digests = declaration.desired ? await computeDigests(toRead, declaration.desired.access) : before?.digests;
  return { ...declaration, ignored, inputs: withOldDigests({ ...inputs, digests }, before, ignored) };
}

/** Tells the other resources of the run what this one declares, and opens its array. */
export async function declare(run: Run, intent: Intent, earlier: PasswordSources, log: Log): Promise<Job> {
  const { desired, inputs } = intent;
  await run.declared.add(desired, intent);
  const handle = await openArray(run, desired, { ...earlier, news: inputs });
  run.waves.noteArray(inputs, desired, handle);
  const password = desired.access.localUsers?.admin?.password;
  if (password !== undefined && password !== standIn) run.adminPasswords.set(handle, findAdminPassword(inputs));
  return { ...intent, run, handle, log };
}

/** The stored state, unless it is about another array than the one with this WWN. */
export function stateOnArray(stored: Outputs | undefined, wwn: string | undefined): State | undefined {
  return isOtherArray(stored, wwn) ? undefined : stored?.state;
}

export function mustResendSecrets(state: State | undefined, inputs: Inputs): boolean {
  return state !== undefined && (Boolean(state.unfinished?.resendSecrets) || hasNewSecrets(state.declared, inputs));
}

/** The part of a plan's scope that spares the entries of other resources, and a warning for each that a later one took over. */
export async function scopeAmongOthers(
  run: Run,
  array: DesiredArray,
  { wwn }: Turn,
  state: State | undefined,
): Promise<{ scope: Target["scope"]; warnings: string[] }> {
  const previouslyManaged = managedSections(state);
  const declaredByOthers = run.declared.sectionsOn(array);
  const held = await listAbandonedEntries({ previouslyManaged });
  const stillDeclared = held.filter((entry) => run.declared.declaresEntry(array, entry));
  const adopted = await run.notes.listAdopted(wwn, state, stillDeclared);
  const scope = { declaredByOthers, previouslyManaged, adopted: [...stillDeclared, ...adopted] };
  return { scope, warnings: warnOfAdoptions(adopted) };
}

/** `prerequisites` are sections of other resources, which the plan is to take as already written. */
export async function planIntent(job: Job, turn: Turn, prerequisites: Desired = {}): Promise<Plan> {
  const { run, desired, inputs, ignored, stored } = job;
  if (inputs.type.onlyWatches) return planWithoutWrites(turn, desired);
  const state = stateOnArray(stored, turn.wwn);
  const { access, places } = await turn.leaveAlone({ ...prerequisites, ...desired.access }, toPlaces(inputs, ignored));
  const others = await scopeAmongOthers(run, desired, turn, state);
  const scope = {
    ...others.scope,
    partial: inputs.type.section !== undefined,
    emptyValues: [...(desired.emptyValues ?? []), ...findPossibleEmptyValues(state?.declared, inputs)],
    ignored: places,
  };
  const options = { allow: allowedBy(inputs), resendSecrets: mustResendSecrets(state, inputs) };
  const plan = await turn.plan({ name: desired.name, access, scope }, options);
  const { impact } = memoOf(run, inputs);
  if (impact) impact.planned = { array: desired, turn, plan };
  if (leavesLegacyInterfaceOff(plan)) run.declared.noteLegacyInterfaceGoesOff(desired);
  const warnings = [...others.warnings, ...(stored ? [] : standInWarnings(desired.access))];
  return { ...plan, result: withWarnings(plan.result, warnings) };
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
async function planWithoutWrites(turn: Turn, { name, access }: DesiredArray): Promise<Plan> {
  const plan = await turn.plan({ name, access, scope: { partial: true } }, { drift: true });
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

/**
 * Whether the resource declares the legacy interface on, and another one's plan turns it off by adding a directory server.
 * That plan turns it on again only if the run already knows this resource, and Pulumi may send it later, as under `dependsOn`.
 * So the plan leaves a note in the run, and this resource is then updated even if it has not changed.
 */
export function mayLoseLegacyInterface(run: Run, array: DesiredArray, { inputs, ignored }: InputsWithIgnored): boolean {
  const place = ["legacyInterface", "enabled"];
  const isDeclaredOn = valueAt(sectionsOf(inputs), place) === true && !isWithin(place, toPlaces(inputs, ignored));
  return isDeclaredOn && run.declared.legacyInterfaceGoesOff(array);
}
