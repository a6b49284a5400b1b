// What a create or an update of one resource is to bring about. A preview and the write both plan from here, so they agree.
import type { Desired, DesiredArray } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { planArray, type Plan } from "../../plan/plan.js";
import { adoptedSince } from "../home/notes.js";
import { possibleEmptyValues } from "../model/dropped-nulls.js";
import { adminPasswordOf, type Inputs } from "../model/inputs.js";
import { managedSections, type Outputs, type State } from "../model/outputs.js";
import { startsWith } from "../model/properties.js";
import { standIn, withStandIns } from "../model/stand-in.js";
import { allowedBy, readDeclaration, type Declaration } from "./declaration.js";
import { digestsOf, hasNewSecrets, withOldDigests } from "./digests.js";
import { applyIgnoreChanges, type InputsWithIgnored } from "./ignore-changes.js";
import { leaveAlone, placesOf } from "./ignored-places.js";
import { noteServerAddition } from "./legacy-interface.js";
import type { PasswordSources } from "./login-passwords.js";
import { isOtherArray } from "./other-array.js";
import { clientOf, type Run } from "./run.js";
import { planWithoutWrites } from "./trust-store.js";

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
  const digests = declaration.desired ? await digestsOf(toRead, declaration.desired.access) : before?.digests;
  return { ...declaration, ignored, inputs: withOldDigests({ ...inputs, digests }, before, ignored) };
}

/** Tells the other resources of the run what this one declares, and gives the client of its array. */
export async function declare(
  run: Run,
  { desired, inputs, ignored }: Intent,
  earlier: PasswordSources,
): Promise<ArrayClient> {
  run.declared.add(desired, { inputs, ignored });
  const client = await clientOf(run, desired, { ...earlier, news: inputs });
  const password = desired.access.localUsers?.admin?.password;
  if (password !== undefined && password !== standIn) run.adminPasswords.set(client, adminPasswordOf(inputs));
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
  const { access, isLeftAlone } = await leaveAlone(client, sections, placesOf(inputs, ignored));

  const adopted = adoptedSince(run.notes, wwn, state);
  const plan = await planArray(client, desired.name, access, {
    partial: inputs.type.section !== undefined,
    allow: allowedBy(inputs),
    declaredByOthers: run.declared.sectionsOn(desired),
    previouslyManaged: state ? managedSections(state) : [],
    resendSecrets: mustResendSecrets(state, inputs),
    emptyValues: [...(desired.emptyValues ?? []), ...possibleEmptyValues(state?.declared, inputs)],
    isLeftAlone,
    isAdopted: adopted.isAdopted,
  });
  noteServerAddition(run, desired, plan);
  plan.result.warnings.push(...adopted.warnings(), ...(stored ? [] : standInWarnings(desired.access)));
  return plan;
}

/** In an update the stand-in comes from `ignoreChanges`. In a create someone has copied it, and may expect it to be set. */
function standInWarnings({ localUsers = {} }: Desired): string[] {
  return Object.entries(localUsers)
    .filter(([, { password }]) => password === standIn)
    .map(([name]) => `The password of ${name} is left as it is: "${standIn}" is no password.`);
}
