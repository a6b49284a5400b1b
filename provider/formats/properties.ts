// Reads, copies and compares nested plain data by path. No function here changes its argument.

export type Path = (string | number)[];

/** A map of plain data whose values have not been narrowed, such as what a program gives to a provider. */
export type Properties = Record<string, unknown>;

/** Only a plain object counts, so that a promise or a Pulumi Output is a single value. */
export function isMap(value: unknown): value is Properties {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** The value if it is a map, and an empty map otherwise. */
export function asMap(value: unknown): Properties {
  return isMap(value) ? value : {};
}

/** Users choose the keys, so one may be `__proto__`, which the `mapValues` of es-toolkit would lose. */
export function mapValues(map: Properties, change: (value: unknown, key: string) => unknown): Properties {
  return Object.fromEntries(Object.entries(map).map(([key, value]) => [key, change(value, key)]));
}

export function without(map: Properties, ...keys: string[]): Properties {
  return Object.fromEntries(Object.entries(map).filter(([key]) => !keys.includes(key)));
}

/** Each key that any of the values has, once. A value that is not a map has none. */
export function keysOf(...values: unknown[]): string[] {
  return [...new Set(values.flatMap((value) => Object.keys(asMap(value))))];
}

/** A map with the keys for which there is a value. */
export function mapFrom(keys: string[], valueFor: (key: string) => unknown): Properties {
  const entries = keys.map((key) => [key, valueFor(key)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Only own keys count. Arrays and people choose the keys, so one may be called `constructor`. */
export function fieldOf(value: unknown, key: string | number): unknown {
  return isMap(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

export function valueAt(value: unknown, [first, ...rest]: Path): unknown {
  if (first === undefined) return value;
  return valueAt(Array.isArray(value) ? value[Number(first)] : fieldOf(value, first), rest);
}

/** A copy of nested maps with one value set, or taken out if it is undefined. */
export function withValueAt(map: Properties, [first = "", ...rest]: Path, value: unknown): Properties {
  const inner = rest.length === 0 ? value : withValueAt(asMap(valueAt(map, [first])), rest, value);
  return inner === undefined ? without(map, String(first)) : { ...map, [first]: inner };
}

/** A copy in which each value that is neither a map nor a list has been through `change`. */
export function mapLeaves(value: unknown, change: (leaf: unknown, path: Path) => unknown, path: Path = []): unknown {
  if (Array.isArray(value)) return value.map((item, index) => mapLeaves(item, change, [...path, index]));
  if (isMap(value)) return mapValues(value, (entry, key) => mapLeaves(entry, change, [...path, key]));
  return change(value, path);
}

/** The paths of the values that are neither a map nor a list, and that match. */
export function findPaths(value: unknown, matches: (leaf: unknown) => boolean): Path[] {
  const paths: Path[] = [];
  mapLeaves(value, (leaf, path) => matches(leaf) && paths.push(path));
  return paths;
}

export function startsWith(path: Path, start: Path): boolean {
  return start.every((step, index) => step === path[index]);
}

/** The deepest places at which two values differ. */
export function differingPaths(before: unknown, after: unknown, path: Path = []): Path[] {
  if (Array.isArray(before) && Array.isArray(after)) {
    const indexes = [...(before.length > after.length ? before : after).keys()];
    return indexes.flatMap((index) => differingPaths(before[index], after[index], [...path, index]));
  }
  if (!isMap(before) || !isMap(after)) return before === after ? [] : [path];
  return Object.keys({ ...before, ...after }).flatMap((key) =>
    differingPaths(valueAt(before, [key]), valueAt(after, [key]), [...path, key]),
  );
}

/** Whether two values are equal at every depth. A key whose value is undefined counts as missing. */
export function isSameValue(one: unknown, other: unknown): boolean {
  return differingPaths(one, other).length === 0;
}

/** The array ignores case in all of its names. */
export function isSameId(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

/** The entry of a section with this name, however it is spelt. */
export function entryNamed(section: unknown, name: string): unknown {
  return Object.entries(asMap(section)).find(([other]) => isSameId(other, name))?.[1];
}
