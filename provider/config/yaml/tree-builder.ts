// Turns the YAML parser's nodes into a tree, with aliases and merge keys expanded. A few aliases of aliases can stand for
// billions of values, so the builder counts each alias as all that it expands to.
import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type YAMLMap } from "yaml";
import type { Problems } from "../problems.js";
import type { Mapping, Origin, Tree } from "../tree.js";
import type { Path } from "../../formats/properties.js";
import { cutValuesIn, isCutAtComment } from "./slips.js";
import { describeCount, LimitError, maxExpandedValues, maxKeyLength, maxNesting } from "./limits.js";

export const adviceToQuote = "If this is a value that starts with or holds a special character, quote it.";

const secondMergeKey =
  "This is a second << in one map. Where both have a key, the first one's value is used whole and the other's is lost, " +
  "while other programs keep the last. Write <<: [*first, *second] if that is meant, or use profiles, which merge deeply.";

interface Anchor {
  tree: Tree;
  /** How many values each alias of it adds to the document. */
  values: number;
  /** How many levels it has below itself. */
  depth: number;
  used: boolean;
}

export class TreeBuilder {
  readonly #anchors = new Map<string, Anchor>();
  #valueCount = 0;
  #deepest = 0;

  constructor(
    private readonly text: string,
    private readonly originAt: (offset: number, path: Path) => Origin,
    private readonly problems: Problems,
  ) {}

  build(root: ParsedNode): Tree {
    const tree = this.#buildNode(root, [], 0);
    for (const { tree: anchored, used } of this.#anchors.values()) {
      // `password: &abc def` would silently become "def".
      if (used || anchored.kind !== "scalar" || !anchored.typed || !isSecretField(anchored.origin)) continue;
      this.problems.error(anchored.origin, "A value that starts with & is a YAML anchor. To mean the text, quote it.");
    }
    return tree;
  }

  #buildNode(node: ParsedNode | null, path: Path, fallbackOffset: number): Tree {
    const offset = node?.range[0] ?? fallbackOffset;
    const origin = this.originAt(offset, path);
    if (isAlias(node)) return this.#expandAlias(node.source, origin, offset);

    // An anchor needs the size and depth of its own node, so the depth is measured afresh and then combined again.
    const before = { values: this.#valueCount, deepest: this.#deepest };
    this.#deepest = 0;
    this.#countAgainstLimits(1, path.length, offset);
    const tree = this.#buildContent(node, origin, offset);
    if (node?.anchor) {
      const depth = this.#deepest - path.length;
      this.#anchors.set(node.anchor, { tree, values: this.#valueCount - before.values, depth, used: false });
    }
    this.#deepest = Math.max(this.#deepest, before.deepest);
    return tree;
  }

  #buildContent(node: ParsedNode | null, origin: Origin, offset: number): Tree {
    if (isMap(node)) return this.#buildMap(node, origin);
    if (isSeq(node)) {
      const items = node.items.map((item, index) => this.#buildNode(item, origin.path.concat(index), offset));
      return { kind: "list", origin, items };
    }
    if (!isScalar(node)) return { kind: "scalar", origin, value: null, typed: "" };
    // `password: ! abc` would silently become "abc".
    if (node.tag === "!" && isSecretField(origin)) {
      this.problems.error(origin, "A value that starts with ! is a YAML tag. To mean the text, quote it.");
    }
    const typed = node.type === "PLAIN" ? node.source : undefined;
    const [, end] = node.range;
    if (typed && node.comment && isCutAtComment(String(origin.path.at(-1)), typed, this.text.slice(end, end + 200))) {
      const advice = "Put the value in quotes, together with the # and the rest if they belong to it.";
      this.problems.warn(origin, `YAML takes " #" for the start of a comment, so this value is cut short. ${advice}`);
    }
    return {
      kind: "scalar",
      origin,
      value: node.value,
      typed,
      ...(typed && node.comment && { comment: node.comment }),
    };
  }

  #expandAlias(name: string, origin: Origin, offset: number): Tree {
    const anchor = this.#anchors.get(name);
    if (!anchor) {
      this.problems.error(origin, "This alias has no anchor above it. To mean text that starts with *, quote it.");
      return { kind: "scalar", origin, value: null };
    }
    anchor.used = true;
    this.#countAgainstLimits(anchor.values, origin.path.length + anchor.depth, offset);
    return anchor.tree;
  }

  #buildMap(node: YAMLMap.Parsed, origin: Origin): Mapping {
    const own = new Map<string, Tree>();
    const inherited = new Map<string, Tree>();
    const pieces = new Set<unknown>();
    let hasMergeKey = false;
    for (const cut of cutValuesIn(node)) {
      this.problems.error(this.originAt(cut.value.range[0], [...origin.path, cut.key]), cut.message);
      // The value is put together again, so that its pieces cause no further errors and are not quoted as keys.
      cut.value.value = cut.value.source = cut.whole;
      for (const piece of cut.pieces) pieces.add(piece);
    }
    for (const { key, value } of node.items.filter((item) => !pieces.has(item))) {
      const offset = key.range[0];
      if (!isScalar(key)) {
        this.problems.error(this.originAt(offset, origin.path), `A key must be plain text. ${adviceToQuote}`);
        continue;
      }
      const name = key.source;
      if (name.length > maxKeyLength) {
        throw new LimitError(offset, `This key is longer than the limit of ${maxKeyLength} characters. Shorten it.`);
      }
      const isMergeKey = name === "<<" && key.type === "PLAIN";
      const keyOrigin = this.originAt(offset, isMergeKey ? origin.path : origin.path.concat(name));
      const tree = this.#buildNode(value, keyOrigin.path, offset);
      const earlier = own.get(name);
      if (isMergeKey && hasMergeKey) this.problems.warn(keyOrigin, secondMergeKey);
      hasMergeKey ||= isMergeKey;
      if (isMergeKey) this.#mergeInto(tree, inherited);
      else if (!earlier) own.set(name, { ...tree, keyOrigin });
      else this.problems.error(keyOrigin, `Duplicate key: it is also on line ${earlier.keyOrigin?.line}. Keep one.`);
    }
    return { kind: "map", origin, entries: inherited.size === 0 ? own : new Map([...inherited, ...own]) };
  }

  #mergeInto(tree: Tree, into: Map<string, Tree>): void {
    for (const source of tree.kind === "list" ? tree.items : [tree]) {
      if (source.kind !== "map") this.problems.error(source.origin, "<< takes a map, or a list of maps.");
      else for (const [key, entry] of source.entries) if (!into.has(key)) into.set(key, entry);
    }
  }

  #countAgainstLimits(values: number, depth: number, offset: number): void {
    this.#valueCount += values;
    this.#deepest = Math.max(this.#deepest, depth);
    if (this.#valueCount > maxExpandedValues || depth > maxNesting) {
      const limits = `${describeCount(maxExpandedValues)} values and ${maxNesting} levels`;
      throw new LimitError(
        offset,
        `With its aliases expanded, the document is past the limits of ${limits}. Use profiles.`,
      );
    }
  }
}

function isSecretField({ path }: Origin): boolean {
  return /password|passphrase|token/i.test(String(path.at(-1)));
}
