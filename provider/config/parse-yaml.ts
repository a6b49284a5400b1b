import { Composer, isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, Parser } from "yaml";
import type { CST, ErrorCode, ParsedNode, YAMLMap } from "yaml";
import type { Problems } from "./problems.js";
import type { Mapping, Origin, Path, Tree } from "./tree.js";

const maxNesting = 64;
const maxValues = 2_000_000;

const quoteIt = "If this is a value that starts with or holds a special character, quote it.";

// The parser's own messages can quote the text at fault, which may be a password.
const syntaxErrors: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: "A tab stands where YAML needs spaces. Replace it.",
  BAD_INDENT: "This line is indented differently from its neighbours, or a bracket is left open. Line it up.",
  BAD_DQ_ESCAPE: "A backslash in double quotes starts an escape. Use single quotes, or double the backslash.",
  BLOCK_AS_IMPLICIT_KEY: `A second key follows on this line. Check the indentation. ${quoteIt}`,
  MULTILINE_IMPLICIT_KEY: "This key has no colon and space after it, or is wrongly indented.",
  MISSING_CHAR: "A closing quote, a comma, a colon or a space is missing here.",
  TAG_RESOLVE_FAILED: "A value that starts with ! is a YAML tag. To mean the text, quote it.",
};

/** Causes that the parser reports as something else. */
const misleadingLines: [RegExp, string][] = [
  [/^ *\t/, "A tab indents this line. Use spaces."],
  [/^\s*\u00a0|:\u00a0/, "This line has a no-break space, as text copied from a web page does. Type a plain space."],
  [/^```/, "This is a Markdown code fence. Take it out."],
  [/^\s*\/\//, "A comment starts with #, also in JSON."],
];

class LimitError extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

/** YAML or JSON as a tree, with aliases and merge keys expanded. Nothing, if the syntax is wrong. */
export function parseYaml(written: string, problems: Problems): Tree | undefined {
  // YAML counts a lone CR as a line break, and the parser does not.
  const text = written.replace(/\r(?!\n)/g, "\n");
  const lines = new LineCounter();
  const originAt = (offset: number, path: Path = []): Origin => {
    const { line, col } = lines.linePos(offset);
    return { path, line, column: col };
  };
  try {
    const composer = new Composer({ uniqueKeys: false, prettyErrors: false, schema: "core", merge: false });
    const documents = [...composer.compose(tokensOf(text, lines), true, text.length)];
    const faults = documents.flatMap((document) => [...document.errors, ...document.warnings]);
    for (const { pos, code } of faults) {
      const line = text.slice(lines.lineStarts[lines.linePos(pos[0]).line - 1]).split("\n", 1)[0] ?? "";
      const cause = misleadingLines.find(([pattern]) => pattern.test(line))?.[1] ?? syntaxErrors[code];
      problems.error(originAt(pos[0]), cause ?? `This is not valid YAML (${code}). ${quoteIt}`);
    }
    const [first, ...others] = documents;
    const second = others.find(({ contents }) => contents && !(isScalar(contents) && contents.value === null));
    if (second) problems.error(originAt(second.range[0]), "A second YAML document starts here. Keep one to a file.");
    if (faults.length > 0) return undefined;
    if (first?.contents) return new TreeBuilder(originAt, problems).build(first.contents);
    problems.error(originAt(0), "The file is empty. A document starts with `version: 1` and `arrays:`.");
    return undefined;
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    problems.error(originAt(error.offset), error.message);
    return undefined;
  }
}

/** Drives the parser by hand, to stop at the nesting limit instead of after the whole file. */
function* tokensOf(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > maxNesting) {
      throw new LimitError(parser.offset, `Values are nested deeper than the limit of ${maxNesting} levels.`);
    }
  }
  yield* parser.end();
}

interface Anchor {
  tree: Tree;
  values: number;
  depth: number;
  used: boolean;
}

class TreeBuilder {
  readonly #anchors = new Map<string, Anchor>();
  #values = 0;
  #deepest = 0;

  constructor(
    private readonly originAt: (offset: number, path: Path) => Origin,
    private readonly problems: Problems,
  ) {}

  build(root: ParsedNode): Tree {
    const tree = this.#node(root, [], 0);
    for (const { tree: anchored, used } of this.#anchors.values()) {
      // `password: &abc def` would silently become "def".
      if (
        !used &&
        anchored.kind === "scalar" &&
        anchored.typed &&
        /password|token/i.test(String(anchored.origin.path.at(-1)))
      ) {
        this.problems.error(
          anchored.origin,
          "A value that starts with & is a YAML anchor. To mean the text, quote it.",
        );
      }
    }
    return tree;
  }

  #node(node: ParsedNode | null, path: Path, fallbackOffset: number): Tree {
    const offset = node?.range[0] ?? fallbackOffset;
    const origin = this.originAt(offset, path);
    if (isAlias(node)) return this.#alias(node.source, origin, offset);

    const before = { values: this.#values, deepest: this.#deepest };
    this.#deepest = 0;
    this.#count(1, path.length, offset);
    const tree = this.#content(node, origin, offset);
    if (node?.anchor) {
      const depth = this.#deepest - path.length;
      this.#anchors.set(node.anchor, { tree, values: this.#values - before.values, depth, used: false });
    }
    this.#deepest = Math.max(this.#deepest, before.deepest);
    return tree;
  }

  #content(node: ParsedNode | null, origin: Origin, offset: number): Tree {
    if (isMap(node)) return this.#map(node, origin);
    if (isSeq(node)) {
      const items = node.items.map((item, index) => this.#node(item, [...origin.path, index], offset));
      return { kind: "list", origin, items };
    }
    if (!isScalar(node)) return { kind: "scalar", origin, value: null, typed: "" };
    // `password: ! abc` would silently become "abc".
    if (node.tag === "!" && /password|token/i.test(String(origin.path.at(-1)))) {
      this.problems.error(origin, "A value that starts with ! is a YAML tag. To mean the text, quote it.");
    }
    const typed = node.type === "PLAIN" ? node.source : undefined;
    return {
      kind: "scalar",
      origin,
      value: node.value,
      typed,
      ...(typed && node.comment && { comment: node.comment }),
    };
  }

  #alias(name: string, origin: Origin, offset: number): Tree {
    const anchor = this.#anchors.get(name);
    if (!anchor) {
      this.problems.error(origin, "This alias has no anchor above it. To mean text that starts with *, quote it.");
      return { kind: "scalar", origin, value: null };
    }
    anchor.used = true;
    this.#count(anchor.values, origin.path.length + anchor.depth, offset);
    return anchor.tree;
  }

  #map(node: YAMLMap.Parsed, origin: Origin): Mapping {
    const own = new Map<string, Tree>();
    const inherited = new Map<string, Tree>();
    for (const { key, value } of node.items) {
      const offset = key.range[0];
      if (!isScalar(key)) {
        this.problems.error(this.originAt(offset, origin.path), `A key must be plain text. ${quoteIt}`);
        continue;
      }
      const name = key.source;
      const merges = name === "<<" && key.type === "PLAIN";
      const keyOrigin = this.originAt(offset, merges ? origin.path : [...origin.path, name]);
      const tree = this.#node(value, keyOrigin.path, offset);
      const earlier = own.get(name);
      if (merges) this.#merge(tree, inherited);
      else if (!earlier) own.set(name, { ...tree, keyOrigin });
      else this.problems.error(keyOrigin, `Duplicate key: it is also on line ${earlier.keyOrigin?.line}. Keep one.`);
    }
    return { kind: "map", origin, entries: new Map([...inherited, ...own]) };
  }

  #merge(tree: Tree, into: Map<string, Tree>): void {
    for (const source of tree.kind === "list" ? tree.items : [tree]) {
      if (source.kind !== "map") this.problems.error(source.origin, "<< takes a map, or a list of maps.");
      else for (const [key, entry] of source.entries) if (!into.has(key)) into.set(key, entry);
    }
  }

  #count(values: number, depth: number, offset: number): void {
    this.#values += values;
    this.#deepest = Math.max(this.#deepest, depth);
    if (this.#values > maxValues || depth > maxNesting) {
      const limits = `${maxValues} values and ${maxNesting} levels`;
      throw new LimitError(
        offset,
        `With its aliases expanded, the document is past the limits of ${limits}. Use profiles.`,
      );
    }
  }
}
