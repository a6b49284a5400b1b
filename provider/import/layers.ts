// An array's sections are the sum of its layers: its profiles in order, and then its own `access`. This file adds
// layers up as the document's loader does, and works out the layer that is needed to reach a given sum.
import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { addsUp, addUp, mapMappingOwners, overlay, withCopiedServers } from "../config/merge.js";
import { Problems } from "../config/problems.js";
import { treeOf, valueOf } from "../config/tree.js";
import { schemas } from "../config/validators.js";
import { escapePattern } from "../formats/pattern/pattern.js";
import {
  asMap,
  fieldOf,
  isMap,
  isSameValue,
  keysOf,
  mapFrom,
  valueAt,
  type Properties,
} from "../formats/properties.js";
import { mappingKey } from "../resources/role-mappings.js";

/** The schema of one key. The value of a key that the schema does not know is replaced whole, and never merged. */
export function schemaBelow(schema: JsonSchema, key: string): JsonSchema {
  return schemaOfKey(schema, key) ?? { "x-whole": true };
}

/** Whether a later layer adds to this value, instead of replacing it. */
export function merges(value: unknown, schema: JsonSchema): value is Properties {
  return isMap(value) && !schema["x-whole"];
}

/** The sections that these layers add up to. */
export function mergeLayers(layers: unknown[]): Properties {
  return asMap(valueOf(addUp(layers.map((layer) => treeOf(layer)))));
}

/**
 * The last layer with which the `earlier` ones give the `target`, as close as it can be to the `layer` that is there now.
 * The target is merged in full, and the result uses `sameAs` and `extraRoleMappings` to inherit as much as it can.
 */
export function amendLayer(earlier: unknown[], layer: unknown, target: Properties): unknown {
  const written = mergeLayers([...earlier, layer]);
  const servers = keysOf(written.directoryServers);
  const copies = servers.filter((id) => valueAt(written, ["directoryServers", id, "sameAs"]) !== undefined);
  let amended = layer;
  // A change to a server changes what its copies inherit, so each round settles one more link of a chain of `sameAs`.
  for (let round = 0; round <= copies.length; round++) {
    const last = treeOf(amended);
    const layers = withCopiedServers([...earlier.map((each) => treeOf(each)), last], new Problems());
    const base = valueOf(addUp(layers.slice(0, layers.indexOf(last))));
    const wanted = changeOwners(target, (owner, path) => {
      const sameAs = valueAt(written, [...path, "sameAs"]);
      const hasSource = typeof sameAs === "string" && fieldOf(target.directoryServers, sameAs) !== undefined;
      const mappings = splitMappings(owner.roleMappings, valueAt(base, path), valueAt(layer, path));
      return { ...owner, ...mappings, sameAs: hasSource ? sameAs : undefined };
    });
    amended = amend(base, layer, wanted, schemas.access);
  }
  return amended;
}

/** Whether two sets of merged sections say the same. Role mappings may differ in their order and their spelling. */
export function sameSections(one: unknown, other: unknown): boolean {
  const comparable = (sections: unknown): unknown =>
    changeOwners(sections, (owner) => ({
      ...owner,
      roleMappings: owner.roleMappings && [...new Set(listOf(owner.roleMappings).flatMap(grantsOf))].sort(),
    }));
  return isSameValue(comparable(one), comparable(other));
}

function changeOwners(sections: unknown, change: (owner: Properties, path: string[]) => Properties): unknown {
  return valueOf(
    mapMappingOwners(treeOf(sections), (owner, path) => treeOf(change(valueOf(owner) as Properties, path))),
  );
}

/**
 * Divides the mappings that a server or SAML must end up with between its two lists, as they are once merged. While every
 * inherited mapping is still wanted, new ones are extras, so that the array goes on following its profiles.
 */
function splitMappings(target: unknown, inherited: unknown, own: unknown): Properties {
  const wanted = listOf(target);
  const isWanted = isGrantedBy(wanted);
  const [ownList, ownExtras] = [fieldOf(own, "roleMappings"), fieldOf(own, "extraRoleMappings")];
  const inheritedExtras = ownExtras === null ? [] : listOf(fieldOf(inherited, "extraRoleMappings"));
  if (target === undefined || !inheritedExtras.every(isWanted)) return {};

  const list = ownList === undefined ? fieldOf(inherited, "roleMappings") : ownList;
  const extras = [...inheritedExtras, ...listOf(ownExtras).filter(isWanted)];
  const beyond = (given: unknown[]): unknown[] => {
    const isGiven = isGrantedBy(given);
    return wanted.filter((mapping) => !isGiven(mapping));
  };
  const added = beyond([...listOf(list), ...extras]);
  const canAdd = ownList === undefined && ownExtras !== null;
  const keepsList = Array.isArray(list) && list.every(isWanted) && (canAdd || added.length === 0);
  const allExtras = keepsList ? [...extras, ...added] : extras;
  return {
    roleMappings: keepsList ? list : beyond(extras),
    extraRoleMappings: allExtras.length > 0 ? allExtras : undefined,
  };
}

/** A test of whether a mapping gives nothing that these mappings do not. */
function isGrantedBy(mappings: unknown[]): (mapping: unknown) => boolean {
  const granted = new Set(mappings.flatMap(grantsOf));
  return (mapping) => grantsOf(mapping).every((grant) => granted.has(grant));
}

/** One text for each role of a mapping, which is the same however the mapping is spelt. */
function grantsOf(mapping: unknown): string[] {
  const text = (key: string): string | undefined => fieldOf(mapping, key) as string | undefined;
  const attribute = text("attribute");
  const pattern = text("groupPattern") ?? text("valuePattern") ?? escapePattern(text("group") ?? text("value") ?? "");
  const ignoreCase = attribute === undefined && fieldOf(mapping, "ignoreCase") !== false;
  const key = mappingKey({ attribute, pattern, ignoreCase, roles: [] });
  return listOf(fieldOf(mapping, "roles")).map((role) => `${key} ${String(role)}`);
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/**
 * The layer that turns `base` into `target`, and differs as little as it can from the `layer` that is there now. In
 * the result, `undefined` means that no key is needed, and `null` takes out what `base` has.
 */
function amend(base: unknown, layer: unknown, target: unknown, schema: JsonSchema): unknown {
  if (isSameValue(applyLayer(base, layer, schema), target)) return layer;
  if (target === undefined) return base === undefined ? undefined : null;
  if (!merges(target, schema)) return isSameValue(base, target) ? undefined : target;
  const amended = mapFrom(keysOf(layer, target, base), (key) => {
    const [inherited, wanted] = [fieldOf(base, key), fieldOf(target, key)];
    if (!addsUp(schema, key) || !Array.isArray(wanted))
      return amend(inherited, fieldOf(layer, key), wanted, schemaBelow(schema, key));
    const added = wanted.slice(listOf(inherited).length);
    return added.length > 0 ? added : undefined;
  });
  // With nothing inherited, an empty map must be written as `{}`. A map of `null`s would leave the section unmanaged.
  if (base === undefined) return keysOf(target).length === 0 ? {} : amended;
  return keysOf(amended).length === 0 ? undefined : amended;
}

function applyLayer(base: unknown, layer: unknown, schema: JsonSchema): unknown {
  if (layer === undefined) return base;
  const merged = overlay(base === undefined ? undefined : treeOf(base), treeOf(layer), schema);
  return merged && valueOf(merged);
}
