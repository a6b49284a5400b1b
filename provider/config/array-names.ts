// Puts an array's name into the references of its profiles and defaults, where they have `{array}` or `{ARRAY}`.
import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { getOrCreate } from "../formats/cache.js";
import { mergeAccess, mergeConnection } from "./merge.js";
import type { Problems } from "./problems.js";
import { childOf, entriesOf, type Tree } from "./tree.js";
import { schemas } from "./validators.js";

/** What `{ARRAY}` stands for. */
export function upperCaseName(array: string): string {
  return array.replace(/[^A-Za-z0-9]/gu, "_").toUpperCase();
}

export function hasArrayName(referenceName: string): boolean {
  return /\{(?:array|ARRAY)\}/.test(referenceName);
}

export function fillArrayName(referenceName: string, array: string): string {
  return referenceName.replace(/\{(?:array|ARRAY)\}/g, (mark) => (mark === "{array}" ? array : upperCaseName(array)));
}

/** One array's connection and sections, merged with its defaults and profiles. */
export interface MergedArray {
  connection: Tree;
  access: Tree;
}

/** Gives a function that merges one array of the document, and fills in its name. It reports two whose `{ARRAY}` is the same. */
export function createArrayMerger(
  document: Tree,
  problems: Problems,
): (name: string | undefined, array: Tree) => MergedArray {
  const owners = new Map<string, string>();

  function claimUpperCaseName(name: string, array: Tree): void {
    const upperCase = upperCaseName(name);
    const owner = getOrCreate(owners, upperCase, () => name);
    if (owner === name) return;
    const cause = `{ARRAY} is ${upperCase} for both "${owner}" and "${name}", so they would share a secret or a file.`;
    problems.error(array.keyOrigin ?? array.origin, `${cause} Rename one of them.`);
  }

  return (name, array) => {
    const fill = (reference: Tree): Tree =>
      mapChildren(reference, (part) => {
        if (name === undefined || part.kind !== "scalar" || typeof part.value !== "string" || !hasArrayName(part.value))
          return part;
        if (part.value.includes("{ARRAY}")) claimUpperCaseName(name, array);
        return { ...part, value: fillArrayName(part.value, name) };
      });
    return {
      connection: mapReferences(mergeConnection(array, childOf(document, "defaults")), schemas.connection, fill),
      access: mapReferences(mergeAccess(array, document, problems), schemas.access, fill),
    };
  };
}

type Change = (reference: Tree, schema: JsonSchema) => Tree;

/** Puts each reference that is not plain text through `change`. */
export function mapReferences(tree: Tree, schema: JsonSchema, change: Change): Tree {
  if (schema["x-content"] && tree.kind === "map") return change(tree, schema);
  return mapChildren(tree, (child, key) => {
    const below = key === undefined ? schema.items : schemaOfKey(schema, key);
    return below ? mapReferences(child, below, change) : child;
  });
}

/** Each reference that is not plain text, with the schema of its field. */
export function listReferences(tree: Tree, schema: JsonSchema): [reference: Tree, schema: JsonSchema][] {
  const found: [Tree, JsonSchema][] = [];
  mapReferences(tree, schema, (reference, field) => {
    found.push([reference, field]);
    return reference;
  });
  return found;
}

/** A tree in which nothing changes stays the same object, so arrays go on sharing what they have from one profile. */
function mapChildren(tree: Tree, change: (child: Tree, key?: string) => Tree): Tree {
  if (tree.kind === "scalar") return tree;
  if (tree.kind === "list") {
    const items = tree.items.map((item) => change(item));
    return items.every((item, index) => item === tree.items[index]) ? tree : { ...tree, items };
  }
  let entries: Map<string, Tree> | undefined;
  for (const [key, entry] of entriesOf(tree)) {
    const changed = change(entry, key);
    if (changed !== entry) (entries ??= new Map(tree.entries)).set(key, changed);
  }
  return entries ? { ...tree, entries } : tree;
}
