// What an array holds that a plan or a delete can remove, such as its directory servers. A provider names these in its messages.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { addressOf } from "../plan/change.js";
import { placesOfStep, type Place } from "../plan/places.js";
import { stepFor } from "../plan/steps.js";
import type { Kind } from "../resources/kind.js";
import { kinds } from "../resources/kinds.js";

export interface HeldEntry {
  /** The name of its kind, such as `saml.identityProvider`. */
  resource: string;
  /** Its name in a plan. */
  entry?: string;
  address: string;
  place: Place;
  /** Whether it goes with a resource that manages it. A pre-installed CA or an enabled identity provider does not. */
  goesWithResource: boolean;
  /** Whether one of the given sections declares it. */
  isDeclared: boolean;
}

/** The entries of the chosen kinds. No password is tried, and a kind that the firmware lacks has no entries. */
export async function readHeldEntries(
  array: ArrayClient,
  isChosen: (resource: string) => boolean,
  declared: Desired[],
): Promise<HeldEntry[]> {
  const chosen = kinds.filter((kind) => kind.remove !== undefined && isChosen(kind.name));
  // All reads end before this returns, so that none logs in again after the logout.
  const outcomes = await Promise.allSettled(chosen.map((kind) => readKind(array, kind, declared)));
  return outcomes.flatMap((outcome) => {
    if (outcome.status === "fulfilled") return outcome.value;
    if (hasCode(outcome.reason, "unsupported")) return [];
    throw outcome.reason;
  });
}

export async function declaresEntry(sections: Desired[], kind: Kind, key: string): Promise<boolean> {
  return (await declaredKeys(sections, kind)).has(key);
}

async function declaredKeys(sections: Desired[], kind: Kind): Promise<Set<string>> {
  const declared = await Promise.all(sections.map(async (access) => kind.declared(access)));
  return new Set(declared.flatMap((each) => [...(each?.entries.keys() ?? [])]));
}

async function readKind(array: ArrayClient, kind: Kind, declared: Desired[]): Promise<HeldEntry[]> {
  const wanted = new Map<string, unknown>();
  const live = await kind.read(array, { wanted });
  const keys = await declaredKeys(declared, kind);
  const entries = [...live].map(([key, have]): HeldEntry => {
    const removal = stepFor(kind, key, { wanted, live });
    const { resource, entry } = removal.change;
    return {
      resource,
      entry,
      address: addressOf(removal.change),
      place: placesOfStep(removal)[0] ?? [],
      goesWithResource: kind.removedOnDestroy?.(have) ?? false,
      isDeclared: keys.has(key),
    };
  });
  return entries.sort((a, b) => a.address.localeCompare(b.address));
}
