// Checks of a document's arrays taken together.
import { profileNamesOf } from "../merge.js";
import type { Problems } from "../problems.js";
import { childOf, entriesOf, itemsOf, valueOf, type Tree } from "../tree.js";

export function checkArrays(document: Tree, problems: Problems): void {
  checkHasArrays(document, problems);
  checkDistinct(document, "controllers", "both list this controller. Keep one entry.", problems);
  checkDistinct(document, "wwn", "both have this WWN. Keep one entry, or correct the WWN.", problems);
  checkProfilesAreUsed(document, problems);
}

/** A check of no array would always pass. */
function checkHasArrays(document: Tree, problems: Problems): void {
  const arrays = childOf(document, "arrays");
  if (arrays?.kind === "map" && arrays.entries.size === 0) problems.error(arrays.origin, "There is no array. Add one.");
}

/** Two entries for one array would undo each other's changes. */
function checkDistinct(document: Tree, field: string, advice: string, problems: Problems): void {
  const owners = new Map<unknown, string>();
  for (const [name, array] of entriesOf(childOf(document, "arrays"))) {
    const given = childOf(array, field);
    for (const item of given ? itemsOf(given) : []) {
      const value = valueOf(item);
      if (typeof value !== "string") continue;
      const owner = owners.get(value) ?? name;
      owners.set(value, owner);
      if (owner !== name) problems.error(item.origin, `"${name}" and "${owner}" are the same array: ${advice}`);
    }
  }
}

/** An array whose `profiles` was forgotten would be in sync with settings that were never compared. */
function checkProfilesAreUsed(document: Tree, problems: Problems): void {
  const arrays = [...entriesOf(childOf(document, "arrays")).values()];
  const used = new Set(arrays.flatMap((array) => profileNamesOf(array, document)).map(valueOf));
  for (const [name, profile] of entriesOf(childOf(document, "profiles"))) {
    if (used.has(name)) continue;
    problems.warn(
      profile.keyOrigin ?? profile.origin,
      "No array uses this profile. Add it to `profiles` of an array or of `defaults`, or delete it.",
    );
  }
}
