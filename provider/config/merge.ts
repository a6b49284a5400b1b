// Works out what applies to one array: its connection from `defaults`, and its sections from its layers, which are its
// profiles in order and then its own `access`.
import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { suggest, type Problems } from "./problems.js";
import { childOf, entriesOf, isNull, type Mapping, type Tree } from "./tree.js";
import { schemas } from "./validators.js";

/** An array's own connection fields, and the defaults for those that it leaves out. */
export function mergeConnection(array: Tree, defaults: Tree | undefined): Mapping {
  const entries = new Map<string, Tree>();
  for (const key of Object.keys(schemas.connection.properties ?? {})) {
    // A field is taken whole and not merged, because a default of `insecure: true` must not survive an array's own `ca`.
    const value = childOf(array, key) ?? childOf(defaults, key);
    if (value) entries.set(key, value);
  }
  // The one exception is the user name: an array that gives only its own password keeps the default one.
  const auth = entries.get("auth");
  const username = childOf(childOf(defaults, "auth"), "username");
  if (auth?.kind === "map" && username && auth.entries.has("password")) {
    entries.set("auth", { ...auth, entries: new Map([["username", username], ...auth.entries]) });
  }
  return { kind: "map", origin: array.origin, keyOrigin: array.keyOrigin, entries };
}

/** The names of the profiles that apply to an array, in order. */
export function listProfileNames(array: Tree, document: Tree): Tree[] {
  const names = childOf(array, "profiles") ?? childOf(childOf(document, "defaults"), "profiles");
  return names?.kind === "list" ? names.items : [];
}

/** An array's profiles in order, then its own `access`. */
export function listLayers(array: Tree, document: Tree, problems: Problems): Tree[] {
  const profiles = entriesOf(childOf(document, "profiles"));
  const named = listProfileNames(array, document).map((name) => {
    if (name.kind !== "scalar" || typeof name.value !== "string") return undefined;
    const profile = profiles.get(name.value);
    if (profile || problems.hasEnoughErrors) return profile;
    const advice = profiles.size > 0 ? suggest(name.value, [...profiles.keys()]) : "Define it under `profiles`.";
    problems.error(name.origin, `There is no profile "${name.value}". ${advice}`);
    return undefined;
  });
  return [...named, childOf(array, "access")].filter((layer) => layer !== undefined);
}

/** The sections that an array's layers add up to. */
export function mergeAccess(array: Tree, document: Tree, problems: Problems): Tree {
  let merged: Tree = { kind: "map", origin: array.origin, entries: new Map() };
  for (const layer of listLayers(array, document, problems)) {
    if (layer.kind === "map") merged = overlay(merged, layer, schemas.access) ?? merged;
  }
  return merged;
}

/**
 * Lays one layer over what the earlier ones gave. Maps merge key by key, `null` takes a value out, and anything else
 * replaces it.
 */
export function overlay(base: Tree | undefined, layer: Tree, schema: JsonSchema): Tree | undefined {
  if (isNull(layer)) return undefined;
  if (layer.kind !== "map" || schema["x-whole"]) return layer;
  const entries = new Map(entriesOf(base));
  for (const [key, entry] of layer.entries) {
    const merged = overlay(entries.get(key), entry, schemaOfKey(schema, key) ?? { "x-whole": true });
    if (merged) entries.set(key, merged);
    else entries.delete(key);
  }
  // A map of only `null`s with nothing to inherit must not become `{}`, which would remove every entry from the array.
  if (!base && entries.size === 0 && layer.entries.size > 0) return undefined;
  return { ...layer, entries };
}
