// Parses the text of a document, and explains syntax errors without quoting it.
import { Composer, CST, isScalar, Lexer, LineCounter, Parser } from "yaml";
import type { Document, ErrorCode } from "yaml";
import type { Problems } from "../problems.js";
import type { Origin, Tree } from "../tree.js";
import type { Path } from "../../formats/properties.js";
import { describePlaceholder, dnCutAtComment, placeholdersIn } from "./slips.js";
import { checkSize, LimitError, maxNesting, tooDeep, withCheaperQuotes } from "./limits.js";
import { adviceToQuote, TreeBuilder } from "./tree-builder.js";

/** One slip in the syntax usually causes many faults, and only the first few point to it. */
const maxSyntaxFaults = 10;
const maxEmptyDocuments = 100;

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

interface SyntaxFault {
  offset: number;
  code: ErrorCode;
}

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
  faults: SyntaxFault[];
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
