import { groupBy as groupByKey } from "es-toolkit";

export type Group<Item> = [Item, ...Item[]];

/** Puts together the items whose keys are equal as JSON. The groups are in the order of their first items. */
export function groupBy<Item>(items: Item[], keyOf: (item: Item) => unknown): Group<Item>[] {
  // The groups are an object's properties. In brackets, no key is `__proto__` or a number, which would be sorted first.
  return Object.values(groupByKey(items, (item) => JSON.stringify([keyOf(item)]))) as Group<Item>[];
}
