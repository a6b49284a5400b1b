// Turns a document into one connection and one set of sections for each array, with references left as they are.
import type { EmptyValue } from "../../../schema/desired.js";
import { schemaOfKey, typesOf, type JsonSchema } from "../../../schema/json-schema.js";
import { checkArrays, checkWaivers } from "../../config/checks/document.js";
import { findEmptyValues } from "../../config/checks/empty-values.js";
import { checkShape } from "../../config/checks/shape.js";
import { parseFile } from "../../config/load.js";
import { mergeAccess, mergeConnection } from "../../config/merge.js";
import { Problems, type Problem } from "../../config/problems.js";
import { tidy } from "../../config/tidy.js";
import { childOf, entriesOf, treeOf, valueOf, type Path, type Tree } from "../../config/tree.js";
import { schemas } from "../../config/validators.js";
import { findPaths, mapLeaves } from "../model/properties.js";
import { certainProblems } from "../model/unknown-problems.js";
import { isDeferred } from "./deferred-inputs.js";

export interface SplitDocument {
  arrays: Map<string, { array: unknown; access: unknown; emptyValues?: EmptyValue[] }>;
  /** What is wrong with the document's shape. Rules and references are checked for each array later. */
  problems: Problem[];
}

export function splitFile(file: string): SplitDocument {
  const problems = new Problems(file);
  const tree = parseFile(file, problems);
  return tree ? split(tree, problems) : { arrays: new Map(), problems: problems.list() };
}

/** Outputs pass through untouched, so each keeps its secrecy and its dependencies, and may be unknown. */
export function splitObject(document: unknown): SplitDocument {
  // Each Output is wrapped in a function, so that the code that merges profiles does not take it for a map.
  const wrapped = mapLeaves(document, (leaf) => (isDeferred(leaf) ? () => leaf : leaf));
  const unwrap = (value: unknown): unknown =>
    mapLeaves(value, (leaf) => (typeof leaf === "function" ? (leaf as () => unknown)() : leaf));
  const { arrays, problems } = split(treeOf(wrapped), new Problems());
  return {
    arrays: new Map(
      [...arrays].map(([name, entry]) => [
        name,
        { ...entry, array: unwrap(entry.array), access: unwrap(entry.access) },
      ]),
    ),
    problems: certainProblems(problems, findPaths(document, isDeferred)),
  };
}

/** Whether an Output stands where its value decides how profiles and defaults are merged. */
export function mustBeResolved(document: unknown): boolean {
  return findPaths(document, isDeferred).some((path) => isInListOfProfiles(path) || isMergedByKey(path));
}

/** Whether the path is in `arrays.NAME.profiles` or `defaults.profiles`, which choose the profiles that apply. */
function isInListOfProfiles(path: Path): boolean {
  return path.indexOf("profiles", 1) === (path[0] === "arrays" ? 2 : 1);
}

/** Whether the value at this path is a map whose keys are merged with those of another layer. */
function isMergedByKey(path: Path): boolean {
  const schema = schemaAt(path);
  const isInList = path.some(Number.isInteger);
  if (!typesOf(schema).includes("object") || schema["x-whole"] || isInList) return false;
  // `auth` and `tls` are replaced as a whole, except that an array inherits the username from the default `auth`.
  if (path.at(-1) === "auth") return path[0] === "defaults";
  return path.at(-1) !== "tls";
}

function schemaAt(path: Path): JsonSchema {
  return path.reduce((schema, step) => schemaOfKey(schema, String(step)) ?? schema.items ?? {}, schemas.document);
}

function split(written: Tree, problems: Problems): SplitDocument {
  const document = tidy(written, schemas.document, problems);
  checkShape(document, "document", problems);
  const source = withOutputs(document, written);
  checkArrays(source, problems);
  checkWaivers(source, problems);
  const arrays: SplitDocument["arrays"] = new Map();
  for (const [name, entry] of entriesOf(childOf(source, "arrays"))) {
    const array = valueOf(mergeConnection(entry, childOf(source, "defaults")));
    const access = valueOf(mergeAccess(entry, source, problems));
    const emptyValues = findEmptyValues(entry, source, problems);
    arrays.set(name, { array, access, emptyValues: emptyValues.length > 0 ? emptyValues : undefined });
  }
  return { arrays, problems: problems.list() };
}

/** Puts back each wrapped Output as it was written, since tidying mistakes one for a faulty secret or a list of one. */
function withOutputs(tidied: Tree, written: Tree | undefined): Tree {
  if (written?.kind === "scalar" && typeof written.value === "function") return written;
  if (tidied.kind === "scalar") return tidied;
  // Items are matched by where they were written, since tidying may split one into several.
  const restore = (part: Tree, key: string | number | undefined): Tree =>
    withOutputs(part, childOf(written, key ?? ""));
  if (tidied.kind === "list")
    return { ...tidied, items: tidied.items.map((item) => restore(item, item.origin.path.at(-1))) };
  return { ...tidied, entries: new Map([...tidied.entries].map(([key, entry]) => [key, restore(entry, key)])) };
}
