import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { overlay } from "../config/merge.js";
import { treeOf, valueOf } from "../config/tree.js";
import { schemas } from "../config/validators.js";

/** Sections, or a map inside them, as plain data with references left as they are written. */
export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Keys come from arrays and from people, so `constructor` is one like any other. */
export function fieldOf(value: unknown, key: string): unknown {
  return isFields(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

export function keysOf(...values: unknown[]): string[] {
  return [...new Set(values.flatMap((value) => (isFields(value) ? Object.keys(value) : [])))];
}

/** A map with the keys for which there is a value. */
export function fieldsFrom(keys: string[], valueFor: (key: string) => unknown): Fields {
  return Object.fromEntries(
    keys.map((key) => [key, valueFor(key)] as const).filter(([, value]) => value !== undefined),
  );
}

/** Equal whatever the order of keys. */
export function same(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, at) => same(item, b[at]));
  if (isFields(a) && isFields(b)) return keysOf(a, b).every((key) => same(fieldOf(a, key), fieldOf(b, key)));
  return a === b;
}

export function schemaBelow(schema: JsonSchema, key: string): JsonSchema {
  return schemaOfKey(schema, key) ?? { "x-whole": true };
}

/** Whether a later layer adds to this value, instead of replacing it. */
export function merges(value: unknown, schema: JsonSchema): value is Fields {
  return isFields(value) && !schema["x-whole"];
}

/** Roughly how many lines a value takes. */
export function linesOf(value: unknown): number {
  if (typeof value === "string") return value.split("\n").length;
  if (Array.isArray(value)) return value.filter(isFields).reduce((sum, item) => sum + linesOf(item) - 1, 1);
  if (isFields(value)) return Object.values(value).reduce((sum: number, item) => sum + linesOf(item), 1);
  return value === undefined ? 0 : 1;
}

/** The sections that layers give, by the document's own rules. */
export function mergeLayers(layers: unknown[]): Fields {
  const merged = layers.filter(isFields).reduce((base: unknown, layer) => laidOver(base, layer, schemas.access), {});
  return isFields(merged) ? merged : {};
}

/** The layer that turns `base` into `target`, and differs as little as it can from the `layer` that is there now. */
export function amend(base: unknown, layer: unknown, target: unknown, schema: JsonSchema = schemas.access): unknown {
  if (same(laidOver(base, layer, schema), target)) return layer;
  if (target === undefined) return base === undefined ? undefined : null;
  if (!merges(target, schema)) return same(base, target) ? undefined : target;
  const amended = fieldsFrom(keysOf(layer, target, base), (key) =>
    amend(fieldOf(base, key), fieldOf(layer, key), fieldOf(target, key), schemaBelow(schema, key)),
  );
  // Only `{}` makes an empty map out of nothing: a `null` in it would leave the section unmanaged.
  if (base === undefined) return keysOf(target).length === 0 ? {} : amended;
  return keysOf(amended).length === 0 ? undefined : amended;
}

function laidOver(base: unknown, layer: unknown, schema: JsonSchema): unknown {
  if (layer === undefined) return base;
  const merged = overlay(base === undefined ? undefined : treeOf(base), treeOf(layer), schema);
  return merged && valueOf(merged);
}
