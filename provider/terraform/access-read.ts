// The refresh and the import of an `eseries_access`. Neither is given the configuration, so neither has its secrets.
import type { DesiredArray } from "../../schema/desired.js";
import { schemas } from "../engine/document.js";
import { joinSections } from "../engine/live-values.js";
import { addressOf } from "../engine/plan-effects.js";
import { dropSecrets, withoutSecrets } from "../engine/references.js";
import { ArrayError } from "../engine/session.js";
import type { Turn } from "../engine/turn.js";
import { mapLeaves, without } from "../formats/properties.js";
import { standIn } from "../formats/secrets.js";
import { readLive } from "../import/live.js";
import { recall, remember, sectionsOf } from "./access-values.js";
import { setsOwnPassword, type Arrays } from "./arrays.js";
import { tell, tellChanges, tellResult } from "./messages.js";
import type { Call, Stored, Values } from "./provider-types.js";

/** Gives the state as it was applied, with the array's values wherever they mean something else. */
export async function refresh(arrays: Arrays, prior: Stored, call: Call): Promise<Stored> {
  const state = prior.state ?? {};
  const memory = recall(prior);
  const name = String(state.array);
  const leave = (reason: string, values: Values = {}): Stored => {
    tell(call, "warning", `${name} was not refreshed. ${reason}`);
    return { ...prior, state: { ...state, ...values } };
  };
  // An error here would stop the plan that gives the resource the array's new name.
  if (arrays.lacks(name)) return leave("The provider's `arrays` no longer has that name.");
  const array = await arrays.find(name);
  if (!array) return leave("Its connection is not known until the apply.");
  const wwn = await arrays.identify(array);
  if (isOtherArray(state, wwn))
    return leave(`Another array, with WWN ${wwn}, answers at its addresses.`, { drift: ["another array"] });

  // Local passwords are checked by the plan. The array tests its other secrets by itself.
  const target: DesiredArray = { ...array, access: without(memory.applied, "localUsers") };
  const compare = async (turn: Turn): Promise<Stored> => {
    const plan = await turn.plan({ ...target, scope: {} }, { drift: true, rewriteUntested: true });
    const { changes, unchecked } = plan.result;
    // A resource that declares only local users seems to manage nothing here.
    const result = { ...plan.result, unchecked: unchecked.filter(({ code }) => code !== "nothing-declared") };
    if (!tellResult(call, result)) return prior;
    tellChanges(call, `${name} has drifted`, turn.knownDifferences(plan), { drift: true });
    const sections = await turn.readLiveValues(plan, memory.declared);
    const others = without(state, ...Object.keys(sectionsOf(state)));
    return {
      state: { ...others, ...sections, drift: changes.map(addressOf) },
      private: prior.private,
    };
  };
  try {
    return await arrays.inTurn(target, compare);
  } catch (error) {
    const isRefused = error instanceof ArrayError && error.code === "login-refused";
    if (!isRefused || !setsOwnPassword(array.connection, memory.applied)) throw error;
    return leave("The provider's login was refused. If the resource has changed admin's password, put it in `auth`.");
  }
}

export async function importArray(arrays: Arrays, name: string, call: Call): Promise<Stored> {
  const array = await arrays.find(name);
  if (!array) throw new Error("Its connection is not known yet. Apply what it depends on first.");
  const { wwn, parts, warnings } = await arrays.inTurn(array, (turn) =>
    turn.read((client) => readLive(client, () => standIn)),
  );
  for (const warning of warnings) tell(call, "warning", `${name}: ${warning}`);
  // Terraform generates null for an empty text, which would then show as a change.
  const live = mapLeaves(joinSections(parts.values()), (leaf) => (leaf === "" ? undefined : leaf));
  const declared = dropSecrets(live, schemas.access);
  return {
    state: { array: name, ...declared, wwn, drift: [] },
    private: remember({ declared, applied: withoutSecrets(live), isImported: true }),
  };
}

export function isOtherArray(state: Values | null, wwn: string | undefined): boolean {
  return state?.wwn !== undefined && state.wwn !== wwn;
}
