// A key without a value is usually an accident: its lines were cut, or a template gave nothing. Merging takes it for a key
// that is left out, which in a complete list means "remove". So each is recorded, and the plan refuses such a removal.
import type { EmptyValue } from "../../../schema/desired.js";
import { entrySchemaOf, isSecretContent, schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { listLayers, listSources, overlay, withCopiedServers } from "../merge.js";
import { describePath, type Problems } from "../problems.js";
import { childOf, entriesOf, isNull, itemsOf, valueOf, type Tree } from "../tree.js";
import { schemas } from "../validators.js";

const layerSchema = entrySchemaOf(schemaOfKey(schemas.document, "profiles") ?? {});

/** A value of a layer that does not merge with what it inherits, but replaces it or takes it out. */
interface Replacement {
  path: string[];
  value: Tree;
  inherits: boolean;
}

/** Warns of each empty value in an array's layers, and returns those that no later layer overrides. */
export function findEmptyValues(array: Tree, document: Tree, problems: Problems): EmptyValue[] {
  const replacements: Replacement[] = [];
  let merged: Tree | undefined;
  for (const layer of withCopiedServers(listLayers(array, document, problems), problems)) {
    replacements.push(...replacementsIn(layer, merged, layerSchema, []));
    warnOfEmptyMaps(layer, merged, problems);
    if (layer.kind === "map") merged = overlay(merged, layer, schemas.access);
  }
  const exclusive = childOf(childOf(merged, "trustStore"), "exclusive");
  const trustStoreIsExclusive = exclusive !== undefined && valueOf(exclusive) !== false;

  let found: EmptyValue[] = [];
  for (const replacement of replacements) {
    const { path, value, inherits } = replacement;
    // Extra mappings add to those of earlier layers, so they do not make up for any that were lost there.
    if (path.at(-1) === "extraRoleMappings" && !isNull(value)) {
      if (inherits && itemsOf(value).length === 0)
        problems.warn(
          value.keyOrigin ?? value.origin,
          "[] adds nothing, so the inherited extras stay. To have none, write null.",
        );
      continue;
    }
    if (!isNull(value) || takesOutOnPurpose(replacement, trustStoreIsExclusive)) {
      // This value was meant, so it overrides the empty values of earlier layers at its path and below.
      found = found.filter((earlier) => !path.every((key, index) => key === earlier.path[index]));
      continue;
    }
    const origin = value.keyOrigin ?? value.origin;
    const advice = adviceFor(pathOnArray(path), inherits);
    problems.warn(origin, describeEmptyValue(advice));
    const line = origin.line === undefined ? "" : ` (${problems.file ?? "line"}:${origin.line})`;
    found.push({ path, place: `${describePath(origin.path)}${line}`, advice });
  }
  const onArray = found.map((empty) => ({ ...empty, path: pathOnArray(empty.path) }));
  return withCopiedEmptyValues(onArray, listSources(merged) ?? new Map<string, string>());
}

/** What an empty value puts at risk, for the keys that only merging reads. */
function pathOnArray(path: string[]): string[] {
  if (path.at(-1) === "extraRoleMappings") return path.with(-1, "roleMappings");
  return path[2] === "sameAs" ? path.slice(0, 2) : path;
}

/** A server with `sameAs` lacks whatever the other server lacks. */
function withCopiedEmptyValues(found: EmptyValue[], sources: Map<string, string>): EmptyValue[] {
  const copies = [...sources.keys()].flatMap((id) => {
    // A set visits what is added during the loop, and adds no name twice, so this follows the chain and ends in a circle.
    const chain = new Set([sources.get(id)]);
    for (const source of chain) if (source !== undefined) chain.add(sources.get(source));
    return found
      .filter(({ path }) => path[0] === "directoryServers" && path.length > 1 && chain.has(path[1]))
      .map((empty) => ({ ...empty, path: empty.path.with(1, id) }));
  });
  return [...found, ...copies];
}

/** Maps merge, so `{}` over inherited entries keeps them all, although whoever wrote it probably wants none. */
function warnOfEmptyMaps(layer: Tree, inherited: Tree | undefined, problems: Problems): void {
  for (const [section, value] of entriesOf(layer)) {
    const hasNamedEntries = typeof schemaOfKey(schemas.access, section)?.additionalProperties === "object";
    const kept = [...entriesOf(childOf(inherited, section)).keys()];
    if (!hasNamedEntries || value.kind !== "map" || value.entries.size > 0 || kept.length === 0) continue;
    const nulls = kept.map((name) => `${name}: null`).join(", ");
    const cause = "{} takes nothing out of what a profile gives, so those entries stay.";
    problems.warn(value.keyOrigin ?? value.origin, `${cause} To have none, write { ${nulls} }.`);
  }
}

/** The warning for an empty value. */
export function describeEmptyValue(advice: string): string {
  return `This has no value. It counts as left out, but a plan that would remove or reset anything here is refused. ${advice}`;
}

/** What to write in place of the empty value at a path of the sections. */
export function adviceFor(path: string[], inherits: boolean): string {
  if (path.length === 0) return "Give it its sections, or write {} for none.";
  const schema = path.reduce((parent, key) => schemaOfKey(parent, key) ?? {}, schemas.access);
  if (schema.default !== undefined) return `Give it a value, such as its default, ${JSON.stringify(schema.default)}.`;
  if (schema.type === "array") return "Give it its entries, or write [] for none.";
  if (typeof schema.additionalProperties === "object") return "Give it its entries, or write {} for none.";
  return `Give it a value. To do without it, ${inherits ? "write null, which takes out what it inherits" : "delete the key"}.`;
}

function replacementsIn(value: Tree, base: Tree | undefined, schema: JsonSchema, path: string[]): Replacement[] {
  if (value.kind !== "map" || schema["x-whole"]) return [{ path, value, inherits: base !== undefined }];
  return [...entriesOf(value)].flatMap(([key, entry]) => {
    const below = schemaOfKey(schema, key);
    // An unknown key and a missing secret are errors, which say more than a warning could.
    return below && !isSecretContent(below["x-content"])
      ? replacementsIn(entry, childOf(base, key), below, [...path, key])
      : [];
  });
}

/**
 * Whether this is a `null` that someone spelt out to take an inherited value out. That does not hold for role
 * mappings, or for the CAs of an exclusive trust store: these lists are complete even when left out, so `null` would
 * remove every entry from the array. Only `[]` or `{}` may say that.
 */
function takesOutOnPurpose({ path, value, inherits }: Replacement, trustStoreIsExclusive: boolean): boolean {
  const isBlank = value.kind === "scalar" && value.typed === "";
  if (isBlank || !inherits || path.length === 0) return false;
  if (path[0] === "directoryServers" && path[2] === "roleMappings") return false;
  return !(trustStoreIsExclusive && ["trustedCertificates", "trustStore.keep"].includes(path.join(".")));
}
