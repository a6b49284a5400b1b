// An array's sections are the sum of its layers: its profiles in order, and then its own `access`. This file adds
// layers up as the document's loader does, and works out the layer that is needed to reach a given sum.
import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { overlay } from "../config/merge.js";
import { treeOf, valueOf } from "../config/tree.js";
import { schemas } from "../config/validators.js";
import { fieldOf, fieldsFrom, isFields, keysOf, same, type Fields } from "./fields.js";

/** The schema of one key. The value of a key that the schema does not know is replaced whole, and never merged. */
export function schemaBelow(schema: JsonSchema, key: string): JsonSchema {
  return schemaOfKey(schema, key) ?? { "x-whole": true };
}

/** Whether a later layer adds to this value, instead of replacing it. */
export function merges(value: unknown, schema: JsonSchema): value is Fields {
  return isFields(value) && !schema["x-whole"];
}

/** The sections that these layers add up to. */
export function mergeLayers(layers: unknown[]): Fields {
  const merged = layers.filter(isFields).reduce((base: unknown, layer) => applyLayer(base, layer, schemas.access), {});
  return isFields(merged) ? merged : {};
}

/**
 * The layer that turns `base` into `target`, and differs as little as it can from the `layer` that is there now. In
 * the result, `undefined` means that no key is needed, and `null` takes out what `base` has.
 */
export function amend(base: unknown, layer: unknown, target: unknown, schema: JsonSchema = schemas.access): unknown {
  if (same(applyLayer(base, layer, schema), target)) return layer;
  if (target === undefined) return base === undefined ? undefined : null;
  if (!merges(target, schema)) return same(base, target) ? undefined : target;
  const amended = fieldsFrom(keysOf(layer, target, base), (key) =>
    amend(fieldOf(base, key), fieldOf(layer, key), fieldOf(target, key), schemaBelow(schema, key)),
  );
  // With nothing inherited, an empty map must be written as `{}`. A map of `null`s would leave the section unmanaged.
  if (base === undefined) return keysOf(target).length === 0 ? {} : amended;
  return keysOf(amended).length === 0 ? undefined : amended;
}

function applyLayer(base: unknown, layer: unknown, schema: JsonSchema): unknown {
  if (layer === undefined) return base;
  const merged = overlay(base === undefined ? undefined : treeOf(base), treeOf(layer), schema);
  return merged && valueOf(merged);
}
