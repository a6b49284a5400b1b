// The YAML parser holds about a kilobyte for each value, so a few megabytes of short values would exhaust the memory.
// These limits keep any document within a heap of 512 MB, and leave room for 10,000 arrays.
import { CST, Lexer } from "yaml";

export const maxNesting = 64;
/** An alias costs less than a value that is written out, since it is not parsed again. */
export const maxExpandedValues = 500_000;
/** The path in a message repeats each key above the fault. */
export const maxKeyLength = 1024;
const maxWrittenValues = 300_000;
const maxLines = 400_000;
/** Comments, anchors and the spaces between values take memory too. */
const maxTokens = 1_500_000;
/** The parser builds text with escapes letter by letter, and this many letters cost as much as a token. */
const escapedLettersPerToken = 4;

const adviceToSplit = "Put what arrays share into profiles, or split the fleet into several documents.";

/** Ends the reading of a document at a place in its text. */
export class LimitError extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

export function describeCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** Refuses a text that is too much for the parser. Only the lexer runs here, which keeps nothing. */
export function checkSize(text: string): void {
  // Each line, value and token takes at least a character, so a short text needs no counting.
  if (text.length <= maxWrittenValues) return;
  checkLines(text);

  let values = 0;
  let tokens = 0;
  const openBrackets: Lexeme["type"][] = [];
  let entryIsCounted = false;
  for (const { type, source, offset } of scanLexemes(text)) {
    const opens = type === "flow-map-start" || type === "flow-seq-start";
    if (opens) openBrackets.push(type);
    else if (type === "flow-map-end" || type === "flow-seq-end") openBrackets.pop();
    if (openBrackets.length > maxNesting) throw tooDeep(offset);

    if (opens || type === "comma") {
      values++;
      // In `{ a: 1, b: 2 }` the bracket or the comma starts an entry, and its colon must not count again.
      entryIsCounted = openBrackets.at(-1) === "flow-map-start";
    } else if (type === "map-value-ind" || type === "seq-item-ind" || type === "explicit-key-ind") {
      if (!entryIsCounted) values++;
      entryIsCounted = false;
    }
    if (values > maxWrittenValues) throw tooMany(offset, maxWrittenValues, "values");
    const isCostly = type === "double-quoted-scalar" && withCheaperQuotes(source) === source;
    tokens += isCostly ? source.length / escapedLettersPerToken + 1 : 1;
    if (tokens > maxTokens) throw tooMany(offset, maxTokens, "words, signs and comments");
  }
}

/** Text without escapes means the same in single quotes, where the parser needs a thirtieth of the memory for it. */
export function withCheaperQuotes(lexeme: string): string {
  return /^"[^"'\\\r\n]*"$/.test(lexeme) ? `'${lexeme.slice(1, -1)}'` : lexeme;
}

export function tooDeep(offset: number): LimitError {
  return new LimitError(offset, `Values are nested deeper than the limit of ${maxNesting} levels.`);
}

function checkLines(text: string): void {
  let lines = 0;
  for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) {
    if (++lines > maxLines) throw tooMany(end, maxLines, "lines");
  }
}

function tooMany(offset: number, limit: number, things: string): LimitError {
  return new LimitError(
    offset,
    `Here the document passes the limit of ${describeCount(limit)} ${things}. ${adviceToSplit}`,
  );
}

export interface Lexeme {
  /** `scalar` is a value or a key without quotes. */
  type: CST.TokenType | null;
  source: string;
  offset: number;
}

/** The pieces of a text with their places, and without the marks that the lexer adds for the parser. */
export function* scanLexemes(text: string): Generator<Lexeme> {
  let offset = 0;
  let scalarFollows = false;
  for (const source of new Lexer().lex(text)) {
    const type: Lexeme["type"] = scalarFollows ? "scalar" : CST.tokenType(source);
    scalarFollows = !scalarFollows && type === "scalar";
    if (scalarFollows || type === "doc-mode" || type === "flow-error-end") continue;
    yield { type, source, offset };
    offset += source.length;
  }
}
