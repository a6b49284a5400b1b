// Splits a Java pattern into tokens, and finds the mistakes that Java would reject.
import {
  type Characters,
  type Cursor,
  PatternProblem,
  readClass,
  readEscape,
  take,
  takeCharacter,
} from "./characters.js";

export interface FlagChange {
  on: string;
  off: string;
}

type Meaning =
  | Characters
  | { kind: "dot" | "start" | "end" | "or" | "close" }
  | { kind: "open"; flags?: FlagChange; name?: string; unsupported?: string }
  | { kind: "flags"; flags: FlagChange }
  | { kind: "repeat"; min: number; max: number; unsupported?: string };

export type Token = Meaning & { source: string };

const maxLength = 20_000;
const symbols: Record<string, Meaning> = {
  ".": { kind: "dot" },
  "^": { kind: "start" },
  $: { kind: "end" },
  "|": { kind: "or" },
  ")": { kind: "close" },
};

/** Splits a pattern as java.util.regex does. Throws a PatternProblem where it cannot read on. */
export function tokenise(pattern: string): Token[] {
  if (pattern.length > maxLength) throw new PatternProblem("unsupported", `it is over ${maxLength} characters long`);
  const cursor = { text: expandQuotes(pattern), position: 0 };
  const tokens: Token[] = [];
  while (cursor.position < cursor.text.length) {
    const start = cursor.position;
    const meaning = readRepeat(cursor, tokens.at(-1)) ?? readAtom(cursor);
    tokens.push({ ...meaning, source: cursor.text.slice(start, cursor.position) });
  }
  checkGroups(tokens);
  return tokens;
}

/** Java rewrites `\Q..\E` as single escapes before it parses, so a quantifier after it binds to one character. */
function expandQuotes(pattern: string): string {
  return pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (escape, quoted: string | undefined) => {
    if (quoted === undefined) return escape;
    return quoted.replace(/[^a-zA-Z0-9\x80-\uffff]/g, "\\$&").replace(/^\d/, "\\x3$&");
  });
}

function readRepeat(cursor: Cursor, previous: Token | undefined): Meaning | undefined {
  const match = take(cursor, /(?:([*+?])|\{(\d+)(,\d*)?\})([?+]?)/y);
  if (match === undefined) return undefined;
  const [, symbol, least, most, mode] = match;

  if (previous === undefined || ["open", "or", "flags", "repeat"].includes(previous.kind)) {
    if (symbol === undefined) throw new PatternProblem("unsupported", "it has a {count} with nothing to repeat");
    const anyText = symbol === "*" ? ".* for any text, or " : "";
    throw new PatternProblem(
      "invalid",
      `a ${symbol} has nothing to repeat; write ${anyText}\\${symbol} for the character`,
    );
  }
  const unsupported = mode === "+" ? "it uses a possessive quantifier" : undefined;
  if (symbol !== undefined) {
    return { kind: "repeat", min: symbol === "+" ? 1 : 0, max: symbol === "?" ? 1 : Infinity, unsupported };
  }
  const min = Number(least);
  const max = most === "," ? Infinity : Number(most?.slice(1) ?? least);
  if (max < min) throw new PatternProblem("invalid", "a {least,most} count has the larger number first; swap them");
  return { kind: "repeat", min, max, unsupported };
}

function readAtom(cursor: Cursor): Meaning {
  const character = takeCharacter(cursor) ?? "";
  if (character === "\\") return readAssertion(cursor) ?? readEscape(cursor);
  if (character === "[") return readClass(cursor);
  if (character === "(") return readGroup(cursor);
  if (character === "{")
    throw new PatternProblem("invalid", "a { starts no count such as {2,5}; write \\{ for a brace");
  return symbols[character] ?? { kind: "literal", character };
}

function readAssertion(cursor: Cursor): Meaning | undefined {
  if (take(cursor, /A/y)) return { kind: "start" };
  if (take(cursor, /[zZ]/y)) return { kind: "end" };
  if (take(cursor, /[1-9]\d*|k<[a-zA-Z0-9]+>/y)) return { kind: "opaque", unsupported: "it uses a back-reference" };
  if (take(cursor, /b\{g\}|[bB]/y)) {
    return { kind: "opaque", unsupported: "it uses a word boundary, whose meaning depends on the version of Java" };
  }
  const other = take(cursor, /[GRX]/y);
  return other && { kind: "opaque", unsupported: `it uses \\${other[0]}` };
}

function readGroup(cursor: Cursor): Meaning {
  if (take(cursor, /\?/y) === undefined) return { kind: "open" };
  if (take(cursor, /<?[=!]/y)) return { kind: "open", unsupported: "it uses look-around" };
  if (take(cursor, />/y)) return { kind: "open", unsupported: "it uses an atomic group" };
  const named = take(cursor, /<([a-zA-Z][a-zA-Z0-9]*)>/y);
  if (named !== undefined) return { kind: "open", name: named[1] };

  const [, on = "", off = ""] = take(cursor, /([idmsuxUc]*)(?:-([idmsuxUc]*))?/y) ?? [];
  // With x, spaces and comments are skipped everywhere, so nothing further can be read with certainty.
  if (on.includes("x")) throw new PatternProblem("unsupported", "it uses the flag x");
  if (take(cursor, /:/y)) return { kind: "open", flags: { on, off } };
  if (take(cursor, /\)/y)) return { kind: "flags", flags: { on, off } };
  throw new PatternProblem("invalid", "a (? starts no kind of group that Java knows; write \\( for a parenthesis");
}

function checkGroups(tokens: Token[]): void {
  const names = new Set<string>();
  let depth = 0;
  for (const token of tokens) {
    if (token.kind === "close") depth -= 1;
    if (depth < 0) throw new PatternProblem("invalid", "a ) closes no group; write \\) for a parenthesis");
    if (token.kind !== "open") continue;
    depth += 1;
    if (token.name === undefined) continue;
    if (names.has(token.name)) throw new PatternProblem("invalid", `two groups are named ${token.name}; rename one`);
    names.add(token.name);
  }
  if (depth > 0) throw new PatternProblem("invalid", "a ( is never closed; write \\( for a parenthesis");
}
