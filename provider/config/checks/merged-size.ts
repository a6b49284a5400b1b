// Each array gets its own copy of its profiles, so a small document can stand for more than the memory holds.
import { profileNamesOf } from "../merge.js";
import type { Problems } from "../problems.js";
import { childOf, entriesOf, valueOf, type Tree } from "../tree.js";
import { describeCount } from "../yaml/limits.js";

/** Room for 10,000 arrays that each get 300 values. */
const maxMergedValues = 3_000_000;

/** Whether the arrays can be merged with their profiles and defaults. If not, that is reported. */
export function checkMergedSize(document: Tree, problems: Problems): boolean {
  const profiles = entriesOf(childOf(document, "profiles"));
  const sizes = new Map<unknown, number>([...profiles].map(([name, profile]) => [name, sizeOf(profile)]));
  const defaults = childOf(document, "defaults");
  const sizeOfDefaults = defaults ? sizeOf(defaults) : 0;
  let total = 0;
  for (const array of entriesOf(childOf(document, "arrays")).values()) {
    total += sizeOfDefaults;
    for (const name of profileNamesOf(array, document)) total += sizes.get(valueOf(name)) ?? 0;
    if (total <= maxMergedValues) continue;
    const limit = `the limit of ${describeCount(maxMergedValues)} values`;
    const message = `With their profiles and defaults, the arrays up to here pass ${limit}. Split the fleet into several documents.`;
    problems.error(array.keyOrigin ?? array.origin, message);
    return false;
  }
  return true;
}

function sizeOf(tree: Tree): number {
  if (tree.kind === "scalar") return 1;
  const parts = tree.kind === "list" ? tree.items : [...tree.entries.values()];
  return parts.reduce((sum, part) => sum + sizeOf(part), 1);
}
