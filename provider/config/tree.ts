import type { Path } from "../formats/properties.js";
/** Where a value was written. A document given as an object has no lines. */
export interface Origin {
  path: Path;
  line?: number;
  column?: number;
}

/** A document whose values remember their origin through aliases and merged profiles. */
export type Tree = Scalar | List | Mapping;

interface Located {
  origin: Origin;
  /** Where the key of this value stands, in a map. */
  keyOrigin?: Origin;
}

export interface Scalar extends Located {
  kind: "scalar";
  value: unknown;
  /** The text as typed, if it stood without quotes. It is empty for a key without a value. */
  typed?: string;
  /** The comment after a value without quotes, without its #. It may have been meant as the rest of the value. */
  comment?: string;
}

interface List extends Located {
  kind: "list";
  items: Tree[];
}

export interface Mapping extends Located {
  kind: "map";
  entries: Map<string, Tree>;
}

export function treeOf(value: unknown, path: Path = []): Tree {
  const origin = { path };
  if (Array.isArray(value)) {
    return { kind: "list", origin, items: value.map((item, index) => treeOf(item, [...path, index])) };
  }
  if (typeof value !== "object" || value === null) return { kind: "scalar", origin, value };
  const defined = Object.entries(value).filter(([, entry]) => entry !== undefined);
  return { kind: "map", origin, entries: new Map(defined.map(([key, entry]) => [key, treeOf(entry, [...path, key])])) };
}

export function mappingOf(entries: [string, Tree][], origin: Origin): Mapping {
  return { kind: "map", origin, entries: new Map(entries) };
}

/** The plain data of a tree, without its origins. */
export function valueOf(tree: Tree): unknown {
  if (tree.kind === "scalar") return tree.value;
  if (tree.kind === "list") return tree.items.map(valueOf);
  return Object.fromEntries([...tree.entries].map(([key, entry]) => [key, valueOf(entry)]));
}

export function entriesOf(tree: Tree | undefined): Map<string, Tree> {
  return tree?.kind === "map" ? tree.entries : new Map<string, Tree>();
}

/** A list's items, or any other value as the only one. */
export function itemsOf(tree: Tree): Tree[] {
  return tree.kind === "list" ? tree.items : [tree];
}

export function childOf(tree: Tree | undefined, key: string | number): Tree | undefined {
  return tree?.kind === "list" ? tree.items[Number(key)] : entriesOf(tree).get(String(key));
}

/** The value at a path. If there is none, the nearest one above it, which is where a problem is best reported. */
export function locate(tree: Tree, path: Path): Tree {
  const [first, ...rest] = path;
  const child = first === undefined ? undefined : childOf(tree, first);
  return child ? locate(child, rest) : tree;
}

export function isNull(tree: Tree): boolean {
  return tree.kind === "scalar" && tree.value === null;
}
