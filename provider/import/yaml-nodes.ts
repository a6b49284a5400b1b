// Parses, builds and prints YAML so that what a person wrote keeps its look, and what an array said reads back exactly.
import { sumBy } from "es-toolkit";
import { Alias, Pair, Scalar, YAMLMap, YAMLSeq, type Document, type Node } from "yaml";
import { isCollection, isMap, isScalar, parseAllDocuments, stringify, visit } from "yaml";
import { isMap as isPlainMap } from "../formats/properties.js";
import { defuseWorkflowCommands, holdsWorkflowCommand } from "../formats/workflow-commands.js";

/** Characters that a terminal would act on or an editor would hide. The library escapes only those below 0x20. */
const invisible = /[\x7f-\x9f\u061c\u200b-\u200f\u2028-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/g;
/** A text of several lines that a literal block (`|`) gives back exactly: no line starts or ends with a space. */
const fitsLiteralBlock = /^\S(.*\S)?\n(\S(.*\S)?\n|\n(?=\S))*(\S(.*\S)?)?$/u;
/** A new value of this many lines is written once, and its repeats become aliases. */
const minLinesShared = 8;

/** Each node of that length that `createNode` made, and its content as JSON. */
const longNodes = new WeakMap<object, string>();

/** The failsafe schema takes every scalar for text, so that `007` and `1.0` are printed again as they were typed. */
export function parseForEditing(text: string): Document {
  const source = text.replaceAll("\r\n", "\n");
  const [document] = parseAllDocuments(source, { schema: "failsafe", uniqueKeys: false });
  if (!document) throw new Error("The document is empty.");
  visit(document, { Pair: (_key, pair) => keepCommentBesideKey(pair, source) });
  return document;
}

/** The library would move the comment of `lab-01: # rack 4` to the next line. */
function keepCommentBesideKey({ key, value }: Pair, source: string): void {
  if (!isScalar(key) || !key.range || key.comment || !isCollection(value) || value.flow || value.anchor) return;
  const [first, ...others] = value.commentBefore?.split("\n") ?? [];
  const restOfLine = source.slice(key.range[1], source.indexOf("\n", key.range[1]));
  if (!first || !/^:\s+#/.test(restOfLine)) return;
  key.comment = first;
  value.commentBefore = others.join("\n") || undefined;
}

/** A node that the document's reader takes for exactly this value. */
export function createNode(value: unknown): Node {
  const node = Array.isArray(value) ? createList(value) : isPlainMap(value) ? createMap(value) : createScalar(value);
  if (estimateLines(value) >= minLinesShared) longNodes.set(node, JSON.stringify(value));
  return node;
}

/** Roughly how many lines a value takes in YAML. */
export function estimateLines(value: unknown): number {
  if (typeof value === "string") return value.split("\n").length;
  if (Array.isArray(value)) return 1 + sumBy(value.filter(isPlainMap), (item) => estimateLines(item) - 1);
  if (isPlainMap(value)) return 1 + sumBy(Object.values(value), estimateLines);
  return value === undefined ? 0 : 1;
}

/** Prints a document with the indentation, line ends and bracket spacing of the text that it came from. */
export function printDocument(document: Document, original: string): string {
  const source = original.replaceAll("\r\n", "\n");
  shareRepeats(document, source);
  const toEscape = new Set<string>();
  visit(document, {
    Collection(_key, node) {
      if (node.flow) keepPadding(node, node.range ? source[node.range[0] + 1] === " " : isMap(node));
    },
    Scalar(_key, node) {
      // Only double quotes have escapes.
      if (holdsWorkflowCommand(String(node.value))) node.type = Scalar.QUOTE_DOUBLE;
      if (node.type === Scalar.QUOTE_DOUBLE)
        for (const [character] of String(node.value).matchAll(invisible)) toEscape.add(character);
    },
  });
  const indent = /^arrays:.*\n(?:\s*(?:#.*)?\n){0,50}?( +)[^\s#]/m.exec(source)?.[1]?.length ?? 2;
  const text = document
    .toString({ indent, lineWidth: 0, doubleQuotedAsJSON: true })
    .replace(invisible, (character) => (toEscape.has(character) ? escaped(character) : character));
  return defuseWorkflowCommands(source === original ? text : text.replaceAll("\n", "\r\n"));
}

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

function createList(items: unknown[]): YAMLSeq {
  const list = new YAMLSeq();
  list.items = items.map(createNode);
  list.flow = list.items.every((item) => isScalar(item));
  return list;
}

function createMap(fields: Record<string, unknown>): YAMLMap {
  const map = new YAMLMap();
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  map.items = entries.map(([key, value]) => new Pair(createKey(key), createNode(value)));
  map.flow =
    entries.length === 0 || (entries.length === 1 && typeof (fields.env ?? fields.file ?? fields.secret) === "string");
  return map;
}

export function createKey(key: string): Scalar {
  const scalar = createScalar(key);
  if (scalar.type !== Scalar.PLAIN || key === "<<") scalar.type = Scalar.QUOTE_DOUBLE;
  return scalar;
}

function createScalar(value: unknown): Scalar {
  const scalar = new Scalar(String(value));
  scalar.type = typeof value === "string" ? chooseStyle(value) : Scalar.PLAIN;
  return scalar;
}

function chooseStyle(text: string): Scalar.Type {
  if (text.search(invisible) >= 0 || /(?!\n)[\p{Cc}\p{Cs}]/u.test(text)) return Scalar.QUOTE_DOUBLE;
  if (text.includes("\n")) return fitsLiteralBlock.test(text) ? Scalar.BLOCK_LITERAL : Scalar.QUOTE_DOUBLE;
  // Other tools read YAML 1.1, in which `no` and `1:30` are not text either.
  if (stringify(text, { compat: "yaml-1.1", lineWidth: 0 }) === `${text}\n`) return Scalar.PLAIN;
  return text.includes("\\") ? Scalar.QUOTE_SINGLE : Scalar.QUOTE_DOUBLE;
}

/**
 * Turns the repeats of a long new value into aliases of the first. A profile cannot share what each array has under a
 * name of its own, such as one CA under 200 random aliases.
 */
function shareRepeats(document: Document, source: string): void {
  const firsts = new Map<string, Scalar | YAMLMap | YAMLSeq>();
  let count = 0;
  visit(document, {
    Value(_key, node) {
      const content = longNodes.get(node);
      if (content === undefined || node.comment || node.commentBefore) return undefined;
      const first = firsts.get(content);
      if (!first) return void firsts.set(content, node);
      while (!first.anchor) if (!source.includes(`&same-${++count}`)) first.anchor = `same-${count}`;
      return new Alias(first.anchor);
    },
  });
}

/** The library has one setting for all brackets, and people write `[a, b]` beside `{ env: A }`. */
function keepPadding(node: YAMLMap | YAMLSeq, padded: boolean): void {
  const print = node.toString.bind(node);
  node.toString = (context, ...rest) =>
    print(context && { ...context, flowCollectionPadding: padded ? " " : "" }, ...rest);
}
