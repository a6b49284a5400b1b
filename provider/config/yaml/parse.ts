// Parses the text of a document, and explains syntax errors without quoting it.
import { Composer, CST, isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, Parser } from "yaml";
import type { Document, ErrorCode, ParsedNode, YAMLMap } from "yaml";
import type { Path } from "../../formats/properties.js";
import type { Problems } from "../problems.js";
import { itemsOf, type Mapping, type Origin, type Tree } from "../tree.js";
import { cutValuesIn, describePlaceholder, dnCutAtComment, isCutAtComment, placeholdersIn } from "./slips.js";
import {
  checkSize,
  describeCount,
  LimitError,
  maxExpandedValues,
  maxKeyLength,
  maxNesting,
  tooDeep,
  withCheaperQuotes,
} from "./limits.js";

/** One slip in the syntax usually causes many faults, and only the first few point to it. */
const maxSyntaxFaults = 10;
const maxEmptyDocuments = 100;

const adviceToQuote = "If this is a value that starts with or holds a special character, quote it.";

// The parser's own messages can quote the text at fault, which may be a password.
const syntaxErrors: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: "A tab stands where YAML needs spaces. Replace it.",
  BAD_INDENT: "This line is indented differently from its neighbours, or a bracket is left open. Line it up.",
  BAD_DQ_ESCAPE: "A backslash in double quotes starts an escape. Use single quotes, or double the backslash.",
  BLOCK_AS_IMPLICIT_KEY: `A second key follows on this line. Check the indentation. ${adviceToQuote}`,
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
  [/: +%\w+%\s*(?:[,}]|$)/, describePlaceholder()],
  [/\{ *(?:env|file|secret): *[^"'\s]*\{(?:array|ARRAY)\}/, "Put a name with {array} or {ARRAY} in quotes."],
];

/** Thrown from the parser's error handler to stop it, once it has reported enough. */
class EnoughFaults extends Error {}

/** Parses YAML or JSON to a tree, with aliases and merge keys expanded. Returns undefined if the syntax is wrong. */
export function parseYaml(written: string, problems: Problems): Tree | undefined {
  // YAML counts a lone CR as a line break, and the parser does not.
  const text = written.replace(/\r(?!\n)/g, "\n");
  try {
    checkSize(text);
    return parseWithinLimits(text, problems);
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    problems.error(originIn(text, error.offset), error.message);
    return undefined;
  }
}

function parseWithinLimits(text: string, problems: Problems): Tree | undefined {
  const lines = new LineCounter();
  const originAt = (offset: number, path: Path = []): Origin => {
    const { line, col } = lines.linePos(offset);
    return { path, line, column: col };
  };
  let placeholders = 0;
  for (const { offset, message } of placeholdersIn(text)) {
    problems.error(originIn(text, offset), message);
    if (++placeholders === maxSyntaxFaults) break;
  }
  if (placeholders > 0) return undefined;

  const { first, second, faults } = compose(text, lines);
  const cutDn = faults[0] && dnCutAtComment(text.slice(0, faults[0].offset));
  if (cutDn) {
    problems.error(originAt(cutDn.offset), cutDn.message);
    return undefined;
  }
  for (const { offset, code } of faults) {
    const line = text.slice(lines.lineStarts[lines.linePos(offset).line - 1]).split("\n", 1)[0] ?? "";
    const cause = misleadingLines.find(([pattern]) => pattern.test(line))?.[1] ?? syntaxErrors[code];
    problems.error(originAt(offset), cause ?? `This is not valid YAML (${code}). ${adviceToQuote}`);
  }
  if (second) problems.error(originAt(second.range[0]), "A second YAML document starts here. Keep one to a file.");
  if (faults.length > 0) return undefined;
  if (first?.contents) return new TreeBuilder(text, originAt, problems).build(first.contents);
  problems.error(originAt(0), "The file is empty. A document starts with `version: 1` and `arrays:`.");
  return undefined;
}

/** A place in a text whose lines the parser has not counted. */
function originIn(text: string, offset: number): Origin {
  let line = 1;
  let lineStart = 0;
  for (let end = text.indexOf("\n"); end >= 0 && end < offset; end = text.indexOf("\n", lineStart)) {
    line++;
    lineStart = end + 1;
  }
  return { path: [], line, column: offset - lineStart + 1 };
}

interface Composed {
  first?: Document.Parsed;
  /** The next document that holds anything, or one of too many that do not. */
  second?: Document.Parsed;
  faults: { offset: number; code: ErrorCode }[];
}

function compose(text: string, lines: LineCounter): Composed {
  const composed: Composed = { faults: [] };
  const record = (offset: number, code: ErrorCode): void => {
    if (composed.faults.length === maxSyntaxFaults) throw new EnoughFaults();
    composed.faults.push({ offset, code });
  };
  const composer = new Composer({ uniqueKeys: false, prettyErrors: false, schema: "core", merge: false });
  // The composer has no option to stop at a fault, and keeps an Error for each, which for a million takes gigabytes. So
  // its handler is replaced. Faults that do not pass through the handler are still found in the documents, below.
  Reflect.set(composer, "onError", (place: number | [number] | { offset: number }, code: ErrorCode) => {
    record(typeof place === "number" ? place : Array.isArray(place) ? place[0] : place.offset, code);
  });
  try {
    let emptyDocuments = 0;
    for (const document of composer.compose(parseTokens(text, lines), true, text.length)) {
      for (const { pos, code } of [...document.errors, ...document.warnings]) record(pos[0], code);
      const { contents } = document;
      const isEmpty = !contents || (isScalar(contents) && contents.value === null);
      if (!composed.first) composed.first = document;
      else if (!isEmpty || ++emptyDocuments > maxEmptyDocuments) return { ...composed, second: document };
    }
  } catch (error) {
    if (!(error instanceof EnoughFaults)) throw error;
  }
  return composed;
}

/** Feeds the parser one lexeme at a time, so that it can be stopped at the nesting limit or after too many errors. */
function* parseTokens(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let strayTokens = 0;
  let previous = "";
  for (const lexeme of new Lexer().lex(text)) {
    // After this mark comes text without quotes of its own, whatever it starts with.
    const source = previous === CST.SCALAR ? lexeme : withCheaperQuotes(lexeme);
    previous = lexeme;
    for (const token of parser.next(source)) {
      yield token;
      if (token.type === "error") strayTokens++;
    }
    if (strayTokens >= maxSyntaxFaults) break;
    if (parser.stack.length > maxNesting) throw tooDeep(parser.offset);
  }
  yield* parser.end();
}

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

/**
 * Turns the parser's nodes into a tree, with aliases and merge keys expanded. A few aliases of aliases can stand for
 * billions of values, so each alias counts as all that it expands to.
 */
class TreeBuilder {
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
    return { kind: "scalar", origin, value: node.value, typed, comment: (typed && node.comment) || undefined };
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
    for (const source of itemsOf(tree)) {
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
