// What a create or an update of one resource is to bring about. A preview and the write both plan from here, so they agree.
import type { Desired, DesiredArray } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { planArray, type Plan } from "../../plan/plan.js";
import { startsWith, type Properties } from "../model/properties.js";
import { standIn, withStandIns } from "../model/stand-in.js";
import { stateOf, typeOf, wwnOf, type State } from "../model/state.js";
import { sendable } from "../model/wire-values.js";
import { adoptedSince } from "./adoptions.js";
import { allowedBy, readDeclaration, type Declaration } from "./declaration.js";
import { digestsOf, hasNewSecrets } from "./digests.js";
import { applyIgnoreChanges, withOldDigests, type Ignoring } from "./ignore-changes.js";
import { leaveAlone, placesOf } from "./ignored-places.js";
import type { Run } from "./run.js";
import { planWithoutWrites } from "./trust-store.js";

export interface Intent extends Ignoring {
  desired: DesiredArray;
  /** The outputs of the resource that is updated or replaced. */
  olds?: Properties;
}

/** Validates and resolves new inputs, and gives them their digests. What is ignored stays as it is in `before`. */
export async function readIntent(before: Properties | undefined, news: Properties): Promise<Ignoring & Declaration> {
  const { inputs, ignored } = applyIgnoreChanges(before, news);
  // An ignored secret is not even read, so its variable need not be set.
  const toRead = withStandIns(inputs, (path) => ignored.some((start) => startsWith(path, start)));
  const declaration = await readDeclaration(toRead);
  const digests = declaration.desired ? await digestsOf(toRead, declaration.desired.access) : before?.digests;
  return { ...declaration, ignored, inputs: sendable(withOldDigests({ ...inputs, digests }, before ?? {}, ignored)) };
}

/** The stored state, unless it is about another array than the one with this WWN. */
export function stateOn(wwn: string | undefined, olds: Properties | undefined): State | undefined {
  return olds && (wwnOf(olds) ?? wwn) === wwn ? stateOf(olds) : undefined;
}

export function mustResendSecrets(state: State | undefined, inputs: Properties): boolean {
  return state !== undefined && (Boolean(state.unfinished?.resendSecrets) || hasNewSecrets(state.declared, inputs));
}

/** `besides` has sections of other resources, which the plan is to take as written. */
export async function planIntent(
  run: Run,
  client: ArrayClient,
  { desired, inputs, ignored, olds }: Intent,
  wwn: string | undefined,
  besides: Desired = {},
): Promise<Plan> {
  const { section, onlyWatches } = typeOf(inputs);
  if (onlyWatches) return planWithoutWrites(client, desired);
  const state = stateOn(wwn, olds);
  const places = placesOf(inputs, ignored);
  const { access, isLeftAlone } = await leaveAlone(client, { ...besides, ...desired.access }, places);

  const adopted = adoptedSince(run, wwn, state);
  const plan = await planArray(client, desired.name, access, {
    partial: section !== undefined,
    allow: allowedBy(inputs),
    declaredByOthers: run.claims.on(desired),
    previouslyManaged: state ? [state.applied, ...state.formerly] : [],
    resendSecrets: mustResendSecrets(state, inputs),
    emptyValues: desired.emptyValues,
    isLeftAlone,
    isAdopted: adopted.isAdopted,
  });
  plan.result.warnings.push(...adopted.warnings());
  for (const [name, { password }] of Object.entries(desired.access.localUsers ?? {})) {
    if (password === standIn && !olds)
      plan.result.warnings.push(`The password of ${name} is left as it is: "${standIn}" is no password.`);
  }
  return plan;
}
