export type Group<Item> = [Item, ...Item[]];

/** Puts together the items whose keys are equal as JSON. The groups are in the order of their first items. */
export function groupBy<Item>(items: Item[], keyOf: (item: Item) => unknown): Group<Item>[] {
  const groups = new Map<string, Group<Item>>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}
