// Documents and arrays as a program gives them to a provider. Some of their values may be pending, which means that they are
// not known yet, as in a preview. The rest is checked all the same, so that mistakes show early.
import type { DesiredArray, EmptyValue } from "../../schema/desired.js";
import { schemaOfKey, typesOf, type JsonSchema } from "../../schema/json-schema.js";
import type { Wave } from "../../schema/rollout.js";
import { createArrayMerger } from "../config/array-names.js";
import { checkArrays, checkWaivers } from "../config/checks/document.js";
import { findEmptyValues } from "../config/checks/empty-values.js";
import { checkShape } from "../config/checks/shape.js";
import { loadObject, parseFile } from "../config/load.js";
import { Problems, type Problem } from "../config/problems.js";
import { tidy } from "../config/tidy.js";
import { childOf, entriesOf, treeOf, valueOf, type Tree } from "../config/tree.js";
import { asMap, findPaths, isMap, mapLeaves, mapValues, startsWith, type Path } from "../formats/properties.js";
import { schemas } from "../config/validators.js";
import { findWaves } from "../config/waves.js";

type IsPending = (value: unknown) => boolean;

/** One connection and one set of sections for each array, with references left as they are. */
export interface SplitDocument {
  arrays: Map<string, { array: unknown; access: unknown; emptyValues?: EmptyValue[]; waivers?: unknown }>;
  waves?: Wave[];
  /** What is wrong with the document's shape. Rules and references are checked for each array later. */
  problems: Problem[];
}

/** Loads one connection and its sections. The problems have paths that start below the array's entry. */
export async function loadArrayEntry(
  connection: unknown,
  access: unknown,
  isPending: IsPending,
): Promise<{ desired?: DesiredArray; problems: Problem[] }> {
  // A pending connection must not be reported as one that lacks its required keys.
  const own = isPending(connection) ? { controllers: connection, auth: connection } : asMap(connection);
  const document = { version: 1, arrays: { array: { ...own, access } } };
  const { arrays, problems } = await loadObject(wrapPending(document, isPending), { nameless: true });
  const certain = certainProblems(problems, findPaths(document, isPending));
  return { desired: arrays[0], problems: certain.map((problem) => ({ ...problem, path: problem.path.slice(2) })) };
}

export function splitFile(file: string): SplitDocument {
  const problems = new Problems(file);
  const tree = parseFile(file, problems);
  return tree ? split(tree, problems) : { arrays: new Map(), problems: problems.list() };
}

/** Pending values pass through untouched, so that a Pulumi Output keeps its secrecy and its dependencies. */
export function splitObject(document: unknown, isPending: IsPending = () => false): SplitDocument {
  const unwrap = (value: unknown): unknown =>
    mapLeaves(value, (leaf) => (typeof leaf === "function" ? (leaf as () => unknown)() : leaf));
  const { arrays, waves, problems } = split(treeOf(wrapPending(document, isPending)), new Problems());
  return {
    arrays: new Map(
      [...arrays].map(([name, entry]) => [
        name,
        { ...entry, array: unwrap(entry.array), access: unwrap(entry.access), waivers: unwrap(entry.waivers) },
      ]),
    ),
    waves,
    problems: certainProblems(problems, findPaths(document, isPending)),
  };
}

/** The waves of a `rollout` over arrays of these names. They can be known while the rest of the document is pending. */
export function splitRollout(rollout: unknown, names: string[]): Omit<SplitDocument, "arrays"> {
  const { waves, problems } = splitObject({ rollout, arrays: Object.fromEntries(names.map((name) => [name, {}])) });
  return { waves, problems: problems.filter(({ path, severity }) => path[0] === "rollout" && severity === "error") };
}

/**
 * Splits a document in which pending values stand where they decide how it is merged. Whatever such a value may change is
 * `pending` in the result. An array whose connection it may change is left out.
 */
export function splitAroundPending(
  document: unknown,
  isPending: IsPending,
  pending: string,
): Map<string, { array: unknown; access: unknown }> {
  // A pending layer becomes a map with a marked key, which merging carries into every map that the layer is part of.
  const marked = mapLeaves(document, (leaf, path) =>
    isPending(leaf) && isMergedByKey(path) ? { [pending]: leaf } : leaf,
  );
  const collapse = (value: unknown): unknown =>
    isMap(value) ? (Object.hasOwn(value, pending) ? pending : mapValues(value, collapse)) : value;
  const isInLayer = ([first, second, third]: Path): boolean =>
    first === "profiles" ? second !== undefined : (first === "arrays" ? third : second) === "access";
  const outsideLayers = findPaths(document, isPending).filter(
    (path) => isInListOfProfiles(path) || (isMergedByKey(path) && !isInLayer(path)),
  );
  const parts = [...splitObject(marked, isPending).arrays].flatMap(([name, { array, access }]) => {
    const paths = outsideLayers.filter(([first, second]) => first !== "arrays" || second === name);
    if (paths.some((path) => path[0] !== "profiles" && !isInListOfProfiles(path))) return [];
    return [[name, { array, access: paths.length > 0 ? pending : collapse(access) }] as const];
  });
  return new Map(parts);
}

/** Whether a pending value stands where it decides how profiles and defaults are merged. */
export function mustBeResolved(document: unknown, isPending: IsPending): boolean {
  return findPaths(document, isPending).some((path) => isInListOfProfiles(path) || isMergedByKey(path));
}

/** No schema accepts a function, so the rules that need a wrapped value are skipped, and merging does not take it for a map. */
function wrapPending(document: unknown, isPending: IsPending): unknown {
  return mapLeaves(document, (leaf) => (isPending(leaf) ? () => leaf : leaf));
}

/** The problems that do not come from a pending value. */
function certainProblems(problems: Problem[], pendingPaths: Path[]): Problem[] {
  // A rule for a list, such as one token for each controller, reports at the list.
  const isListAround = (path: Path, item: Path): boolean =>
    typeof item.at(-1) === "number" && path.length === item.length - 1 && startsWith(item, path);
  return problems.filter(
    ({ path }) => !pendingPaths.some((unknown) => startsWith(path, unknown) || isListAround(path, unknown)),
  );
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
  const source = withPending(document, written);
  checkArrays(source, problems);
  checkWaivers(source, problems);
  const waiverList = childOf(source, "waivers");
  const allWaivers = waiverList && valueOf(waiverList);
  const arrays: SplitDocument["arrays"] = new Map();
  const merge = createArrayMerger(source, problems);
  for (const [name, entry] of entriesOf(childOf(source, "arrays"))) {
    const merged = merge(name, entry);
    const [array, access] = [valueOf(merged.connection), valueOf(merged.access)];
    const emptyValues = findEmptyValues(entry, source, problems);
    const waivers = gapWaiversFor(name, allWaivers);
    arrays.set(name, { array, access, emptyValues: emptyValues.length > 0 ? emptyValues : undefined, waivers });
  }
  return { arrays, waves: findWaves(source, problems), problems: problems.list() };
}

/** The waivers of gaps that cover the array, or may once they are known. They do not name the other arrays. */
function gapWaiversFor(name: string, waivers: unknown): unknown {
  if (!Array.isArray(waivers)) return waivers ?? undefined;
  const own = waivers.flatMap((waiver: unknown) => {
    if (!isMap(waiver)) return [waiver];
    const { rule, arrays, ...rest } = waiver;
    if (rule !== undefined) return [];
    if (!Array.isArray(arrays) || arrays.some((each) => typeof each !== "string")) return [waiver];
    return arrays.includes(name) ? [rest] : [];
  });
  return own.length > 0 ? own : undefined;
}

/** Puts back each wrapped value as it was written, since tidying mistakes one for a faulty secret or a list of one. */
function withPending(tidied: Tree, written: Tree | undefined): Tree {
  if (written?.kind === "scalar" && typeof written.value === "function") return written;
  if (tidied.kind === "scalar") return tidied;
  // Items are matched by where they were written, since tidying may split one into several.
  const restore = (part: Tree, key: string | number | undefined): Tree =>
    withPending(part, childOf(written, key ?? ""));
  if (tidied.kind === "list")
    return { ...tidied, items: tidied.items.map((item) => restore(item, item.origin.path.at(-1))) };
  return { ...tidied, entries: new Map([...tidied.entries].map(([key, entry]) => [key, restore(entry, key)])) };
}
