// Turns a document into one connection and one set of sections for each array, with references left as they are.
import type { EmptyValue } from "../../../schema/desired.js";
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { checkArrays } from "../../config/checks/arrays.js";
import { checkShape } from "../../config/checks/shape.js";
import { findEmptyValues } from "../../config/checks/empty-values.js";
import { parseFile } from "../../config/load.js";
import { accessOf, connectionOf } from "../../config/merge.js";
import { Problems, type Problem } from "../../config/problems.js";
import { tidy } from "../../config/tidy.js";
import { childOf, entriesOf, treeOf, valueOf, type Path, type Tree } from "../../config/tree.js";
import { schemas } from "../../config/validators.js";
import { mapLeaves, pathsOf } from "../model/properties.js";
import { certainProblems } from "../model/unknown-problems.js";
import { isDeferred } from "./secrecy.js";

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
  // Inside a function, an Output is a single value to the code that merges profiles.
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
    problems: certainProblems(problems, pathsOf(document, isDeferred)),
  };
}

/** Whether an Output stands where its value decides how profiles and defaults are merged. */
export function mustBeResolved(document: unknown): boolean {
  return pathsOf(document, isDeferred).some((path) => {
    const schema = schemaAt(path);
    const inheritsUsername = path.at(-1) === "auth" && path[0] === "defaults";
    const takenWhole = schema["x-whole"] || (["auth", "tls"].includes(String(path.at(-1))) && !inheritsUsername);
    const namesProfiles = path.indexOf("profiles", 1) === (path[0] === "arrays" ? 2 : 1);
    return namesProfiles || ([schema.type].flat().includes("object") && !takenWhole && !path.some(Number.isInteger));
  });
}

function schemaAt(path: Path): JsonSchema {
  return path.reduce((schema, step) => schemaOfKey(schema, String(step)) ?? schema.items ?? {}, schemas.document);
}

function split(written: Tree, problems: Problems): SplitDocument {
  const document = tidy(written, schemas.document, problems);
  checkShape(document, "document", problems);
  const source = withOutputs(document, written);
  checkArrays(source, problems);
  const arrays: SplitDocument["arrays"] = new Map();
  for (const [name, entry] of entriesOf(childOf(source, "arrays"))) {
    const array = valueOf(connectionOf(entry, childOf(source, "defaults")));
    const access = valueOf(accessOf(entry, source, problems));
    const emptyValues = findEmptyValues(entry, source, problems);
    arrays.set(name, { array, access, emptyValues: emptyValues.length > 0 ? emptyValues : undefined });
  }
  return { arrays, problems: problems.list() };
}

/** Tidying takes a wrapped Output for a faulty secret, or for a list of one. This puts each back. */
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
