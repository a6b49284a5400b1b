// Reads and builds plain data whose shape is not known in advance. es-toolkit's `mapValues` and `pickBy` are not used
// here, since they lose a key called `__proto__`.
import { isPlainObject, sumBy, uniq } from "es-toolkit";

/** Sections, or a map inside them, as plain data with references left as they are written. */
export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return isPlainObject(value);
}

/** Only own keys count. Arrays and people choose the keys, so one may be called `constructor`. */
export function fieldOf(value: unknown, key: string): unknown {
  return isFields(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

/** Each key that any of the values has, once. A value that is not a map has none. */
export function keysOf(...values: unknown[]): string[] {
  return uniq(values.flatMap((value) => (isFields(value) ? Object.keys(value) : [])));
}

/** A map with the keys for which there is a value. */
export function fieldsFrom(keys: string[], valueFor: (key: string) => unknown): Fields {
  return Object.fromEntries(
    keys.map((key) => [key, valueFor(key)] as const).filter(([, value]) => value !== undefined),
  );
}

/** Deep equality. Unlike `isEqual`, it takes a key whose value is undefined for one that is left out. */
export function same(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, at) => same(item, b[at]));
  if (isFields(a) && isFields(b)) return keysOf(a, b).every((key) => same(fieldOf(a, key), fieldOf(b, key)));
  return a === b;
}

/** Roughly how many lines a value takes in YAML. */
export function estimateLines(value: unknown): number {
  if (typeof value === "string") return value.split("\n").length;
  if (Array.isArray(value)) return 1 + sumBy(value.filter(isFields), (item) => estimateLines(item) - 1);
  if (isFields(value)) return 1 + sumBy(Object.values(value), estimateLines);
  return value === undefined ? 0 : 1;
}
