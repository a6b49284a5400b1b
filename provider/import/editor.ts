// In YAML one node can stand in several places: an alias (`*name`) repeats an anchored node (`&name`), and a merge key
// (`<<`) takes in the keys of other maps. So before a shared node is changed, the other places get copies of it.
import { memoize } from "es-toolkit";
import { isAlias, isCollection, isMap, isNode, isScalar, isSeq, Pair, Scalar, visit, YAMLMap } from "yaml";
import type { Alias, Document, Node } from "yaml";
import { fieldOf, isSameValue, keysOf, isMap as isPlainMap } from "../formats/properties.js";
import { createKey, createNode } from "./yaml-nodes.js";

/** Changes values in a YAML document. No comment is lost, and no other place changes through an anchor. */
export class Editor {
  /** Resolving an alias walks the whole document, so the target of each is kept. */
  readonly #aliasTarget = memoize((alias: Alias) => alias.resolve(this.document));

  constructor(private readonly document: Document) {}

  /**
   * The map at a path, which is made if need be. It and the maps above it lose their braces, so that it can take
   * blocks.
   */
  mapAt(path: string[]): YAMLMap {
    const maps = this.#mapsAlong(path);
    for (const map of maps) map.flow = false;
    return maps[0];
  }

  /** Gives the map at a path a short text under a new key, right after another key. Maps in braces stay so. */
  insert(path: string[], key: string, text: string, after: string): void {
    const [map] = this.#mapsAlong(path);
    const neighbour = findPair(map, after);
    const position = neighbour ? map.items.indexOf(neighbour) + 1 : map.items.length;
    map.items.splice(position, 0, new Pair(createKey(key), createNode(text)));
  }

  /** The map at a path, and then those that hold it. */
  #mapsAlong(path: string[]): [YAMLMap, ...YAMLMap[]] {
    if (!isMap(this.document.contents)) throw new Error("The document is not a map.");
    const maps: [YAMLMap, ...YAMLMap[]] = [this.document.contents];
    for (const key of path) {
      const pair = this.#ownPair(maps[0], key);
      if (!isMap(pair.value)) this.#replace(pair, new YAMLMap());
      if (isMap(pair.value) && this.#isAliased(pair.value)) pair.value = wrapInMergeKey(pair.value);
      maps.unshift(pair.value as YAMLMap);
    }
    return maps;
  }

  /** Changes only the parts of a value in which `after` differs from `before`. */
  write(map: YAMLMap, key: string, before: unknown, after: unknown): void {
    if (isSameValue(before, after)) return;
    if (after === undefined && this.#inheritedValue(map, key) === undefined) return this.#remove(map, key);
    const pair = this.#ownPair(map, key);
    const node = pair.value;
    if (isMap(node) && isPlainMap(before) && isPlainMap(after)) {
      this.#detachAliases(node);
      this.#expandMergeKeys(node);
      for (const below of keysOf(before, after)) this.write(node, below, fieldOf(before, below), fieldOf(after, below));
    } else {
      this.#replace(pair, createNode(after ?? null));
    }
    if (isBlock(pair.value)) map.flow = false;
  }

  /** The map's own pair for a key. What it got through an alias or `<<` becomes a copy. */
  #ownPair(map: YAMLMap, key: string): Pair {
    const pair = findPair(map, key) ?? new Pair(createKey(key), this.#copy(this.#inheritedValue(map, key)));
    if (!map.items.includes(pair)) map.items.push(pair);
    if (isAlias(pair.value)) pair.value = this.#copy(pair.value);
    return pair;
  }

  /** Gives a pair a new value. The comments in the old value move to the new one, or above the key. */
  #replace(pair: Pair, node: Node): void {
    const old = pair.value;
    if (isNode(old)) this.#detachAliasesWithin(old);
    pair.value = node;
    if (isScalar(old) && !old.commentBefore && !isBlock(node)) node.comment = old.comment;
    else if (isNode(pair.key)) pair.key.commentBefore = joinComments([pair.key.commentBefore, ...commentsIn(old)]);
  }

  /** Takes a key out of a map, and leaves its comments at the end of the map. */
  #remove(map: YAMLMap, key: string): void {
    const pair = findPair(map, key);
    if (!pair) return;
    if (isNode(pair.value)) this.#detachAliasesWithin(pair.value);
    map.items.splice(map.items.indexOf(pair), 1);
    map.comment = joinComments([map.comment, ...commentsIn(pair.key), ...commentsIn(pair.value)]);
  }

  /** A key that comes through `<<` cannot be taken out, so a map that changes gets its own copy of each. */
  #expandMergeKeys(map: YAMLMap): void {
    if (!map.items.some(isMergeKey)) return;
    for (const key of this.#allKeys(map)) if (!findPair(map, key)) this.#ownPair(map, key);
    for (const pair of map.items.filter(isMergeKey)) {
      if (isNode(pair.value)) this.#detachAliasesWithin(pair.value);
      map.items.splice(map.items.indexOf(pair), 1);
      map.commentBefore = joinComments([map.commentBefore, ...commentsIn(pair.key), ...commentsIn(pair.value)]);
    }
  }

  /** The map's own keys, and those that it takes in through `<<`. */
  #allKeys(map: YAMLMap): string[] {
    const own = map.items.flatMap((pair) => (isScalar(pair.key) && !isMergeKey(pair) ? [String(pair.key.value)] : []));
    return [...own, ...this.#mergedMaps(map).flatMap((source) => this.#allKeys(source))];
  }

  /** The value that a map gets for a key through `<<`. */
  #inheritedValue(map: YAMLMap, key: string): unknown {
    return this.#mergedMaps(map)
      .map((source) => findPair(source, key)?.value ?? this.#inheritedValue(source, key))
      .find((value) => value !== undefined);
  }

  /** The maps that a map takes in through `<<`. */
  #mergedMaps(map: YAMLMap): YAMLMap[] {
    return map.items
      .filter(isMergeKey)
      .map(({ value }) => this.#resolve(value))
      .flatMap((value) => (isSeq(value) ? value.items.map((item) => this.#resolve(item)) : [value]))
      .filter((value) => isMap(value));
  }

  #resolve(node: unknown): unknown {
    return isAlias(node) ? this.#aliasTarget(node) : node;
  }

  /** A copy of a node, or of an alias's target. Anchors and comments stay with the original. */
  #copy(node: unknown): Node | null {
    const original = this.#resolve(node);
    if (!isNode(original)) return null;
    const copy = original.clone() as Node;
    visit(copy, { Node: (_key, each) => void Object.assign(each, noAnchorOrComments) });
    return isAlias(node) ? Object.assign(copy, { comment: node.comment, commentBefore: node.commentBefore }) : copy;
  }

  #isAliased(node: YAMLMap): boolean {
    let found = false;
    if (node.anchor) visit(this.document, { Alias: (_key, alias) => void (found ||= this.#resolve(alias) === node) });
    return found;
  }

  /** Gives each alias of a node its own copy, before the node changes. */
  #detachAliases(node: Node): void {
    if (!node.anchor) return;
    visit(this.document, {
      Alias: (_key, alias) =>
        alias.source === node.anchor && this.#resolve(alias) === node ? (this.#copy(alias) ?? undefined) : undefined,
    });
  }

  #detachAliasesWithin(node: Node): void {
    visit(node, { Value: (_key, each) => this.#detachAliases(each) });
  }
}

const noAnchorOrComments = { anchor: undefined, comment: undefined, commentBefore: undefined };

function findPair(map: YAMLMap, name: string): Pair | undefined {
  return map.items.find((pair) => isScalar(pair.key) && pair.key.value === name && !isMergeKey(pair));
}

function isMergeKey({ key }: Pair): boolean {
  return isScalar(key) && key.value === "<<" && key.type === Scalar.PLAIN;
}

function isBlock(node: unknown): boolean {
  return isCollection(node) ? !node.flow : isScalar(node) && node.type === Scalar.BLOCK_LITERAL;
}

/** `{ <<: &anchor map }`, which can take keys that the anchor's aliases do not get. */
function wrapInMergeKey(anchored: YAMLMap): YAMLMap {
  const map = new YAMLMap();
  map.items.push(new Pair(Object.assign(new Scalar("<<"), { type: Scalar.PLAIN }), anchored));
  return map;
}

function commentsIn(node: unknown): (string | null | undefined)[] {
  const comments: (string | null | undefined)[] = [];
  if (isNode(node)) visit(node, { Node: (_key, each) => void comments.push(each.commentBefore, each.comment) });
  return comments;
}

function joinComments(comments: (string | null | undefined)[]): string | undefined {
  return comments.filter(Boolean).join("\n") || undefined;
}
