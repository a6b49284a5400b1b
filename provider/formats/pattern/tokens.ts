// Splits a Java pattern into tokens, and finds the mistakes that Java would reject.

export type Range = readonly [first: number, last: number];

export interface CharacterSet {
  ranges: Range[];
  /** Unicode categories, spelt as both Java and RE2 spell them. */
  categories: string[];
  negated: boolean;
  /** Whether it names a case, as `\p{Lower}` does. Java versions disagree on those when case is ignored. */
  namesCase: boolean;
}

/** An `opaque` part is valid in Java, but we cannot evaluate it. */
type Characters =
  { kind: "literal"; character: string } | { kind: "set"; set: CharacterSet } | { kind: "opaque"; unsupported: string };

/** Ends the reading of a pattern. `invalid` is only for what Java surely rejects. */
export class PatternProblem extends Error {
  constructor(
    readonly verdict: "invalid" | "unsupported",
    reason: string,
  ) {
    super(reason);
  }
}

const invalid = (reason: string): PatternProblem => new PatternProblem("invalid", reason);
export const unsupported = (reason: string): PatternProblem => new PatternProblem("unsupported", reason);

interface Cursor {
  readonly text: string;
  position: number;
}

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
  if (pattern.length > maxLength) throw unsupported(`it is over ${maxLength} characters long`);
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
    if (symbol === undefined) throw unsupported("it has a {count} with nothing to repeat");
    const anyText = symbol === "*" ? ".* for any text, or " : "";
    throw invalid(`a ${symbol} has nothing to repeat; write ${anyText}\\${symbol} for the character`);
  }
  const repeat = { kind: "repeat", unsupported: mode === "+" ? "it uses a possessive quantifier" : undefined } as const;
  if (symbol !== undefined) return { ...repeat, min: symbol === "+" ? 1 : 0, max: symbol === "?" ? 1 : Infinity };
  const min = Number(least);
  const max = most === "," ? Infinity : Number(most?.slice(1) ?? least);
  if (max < min) throw invalid("a {least,most} count has the larger number first; swap them");
  return { ...repeat, min, max };
}

function readAtom(cursor: Cursor): Meaning {
  const character = takeCharacter(cursor) ?? "";
  if (character === "\\") return readAssertion(cursor) ?? readEscape(cursor);
  if (character === "[") return readClass(cursor);
  if (character === "(") return readGroup(cursor);
  if (character === "{") throw invalid("a { starts no count such as {2,5}; write \\{ for a brace");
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
  if (on.includes("x")) throw unsupported("it uses the flag x");
  if (take(cursor, /:/y)) return { kind: "open", flags: { on, off } };
  if (take(cursor, /\)/y)) return { kind: "flags", flags: { on, off } };
  throw invalid("a (? starts no kind of group that Java knows; write \\( for a parenthesis");
}

function checkGroups(tokens: Token[]): void {
  const names = new Set<string>();
  let depth = 0;
  for (const token of tokens) {
    if (token.kind === "close") depth -= 1;
    if (depth < 0) throw invalid("a ) closes no group; write \\) for a parenthesis");
    if (token.kind !== "open") continue;
    depth += 1;
    if (token.name === undefined) continue;
    if (names.has(token.name)) throw invalid(`two groups are named ${token.name}; rename one`);
    names.add(token.name);
  }
  if (depth > 0) throw invalid("a ( is never closed; write \\( for a parenthesis");
}

// The rest reads escapes and character classes into sets of code points.

/** Matches a sticky expression at the cursor, and moves past it. */
function take(cursor: Cursor, expression: RegExp): RegExpExecArray | undefined {
  expression.lastIndex = cursor.position;
  const match = expression.exec(cursor.text);
  if (match === null) return undefined;
  cursor.position += match[0].length;
  return match;
}

function takeCharacter(cursor: Cursor): string | undefined {
  return take(cursor, /./suy)?.[0];
}

export function codePoint(character: string): number {
  return character.codePointAt(0) ?? 0;
}

export const lastCodePoint = 0x10ffff;
const controls: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f", a: "\x07", e: "\x1b" };

// Each pair of characters is the first and last of a range, in rising order.
const shorthands: Record<string, string> = {
  d: "09",
  s: "\t\r  ",
  w: "09AZ__az",
  h: "\t\t  \xa0\xa0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000",
  v: "\n\r\x85\x85\u2028\u2029",
};
const posixClasses = new Map([
  ["Lower", "az"],
  ["Upper", "AZ"],
  ["Alpha", "AZaz"],
  ["Digit", "09"],
  ["Alnum", "09AZaz"],
  ["XDigit", "09AFaf"],
  ["Punct", "!/:@[`{~"],
  ["Graph", "!~"],
  ["Print", " ~"],
  ["Blank", "\t\t  "],
  ["Space", "\t\r  "],
  ["ASCII", "\0\x7f"],
]);
const knownCategories = new Set(["L", "Lu", "Ll", "M", "N", "Nd", "P", "S", "Z"]);
const casedClasses = new Set(["Lower", "Upper", "Lu", "Ll"]);

/** Reads what follows a backslash, other than anchors and back-references. */
function readEscape(cursor: Cursor): Characters {
  const letter = takeCharacter(cursor);
  if (letter === undefined) throw invalid("it ends in a lone backslash; write \\\\ for one");
  if (!/[a-zA-Z0-9]/.test(letter)) return { kind: "literal", character: letter };

  const control = controls[letter];
  if (control !== undefined) return { kind: "literal", character: control };
  const shorthand = shorthands[letter.toLowerCase()];
  if (shorthand !== undefined) return setOf({ ranges: rangesOf(shorthand, letter !== letter.toLowerCase()) });
  if ("0xu".includes(letter)) return readNumbered(cursor, letter);
  if ("pP".includes(letter)) return readProperty(cursor, letter);
  if ("cN".includes(letter)) throw unsupported(`it uses \\${letter}`);
  throw invalid(`\\${letter} means nothing here; write \\\\ for a backslash`);
}

function readNumbered(cursor: Cursor, letter: string): Characters {
  const octal = /[0-3][0-7]{2}|[0-7]{1,2}/y;
  const hexadecimal = letter === "u" ? /[0-9a-f]{4}/iy : /[0-9a-f]{2}|\{([0-9a-f]+)\}/iy;
  const digits = take(cursor, letter === "0" ? octal : hexadecimal);
  const value = digits && Number.parseInt(digits[1] ?? digits[0], letter === "0" ? 8 : 16);
  if (value === undefined || value > lastCodePoint) {
    throw invalid(`\\${letter} is not followed by a character's number; write \\\\ for a backslash`);
  }
  if (value >= 0xd800 && value <= 0xdfff) throw unsupported("it uses an escaped surrogate");
  return { kind: "literal", character: String.fromCodePoint(value) };
}

function readProperty(cursor: Cursor, letter: string): Characters {
  const match = take(cursor, /\{([^}]+)\}|[^{]/uy);
  if (match === undefined) throw invalid(`\\${letter} needs a name, as in \\p{Alpha}`);
  const name = match[1] ?? match[0];
  const namesCase = casedClasses.has(name);
  const posix = posixClasses.get(name);
  if (posix !== undefined) return setOf({ ranges: rangesOf(posix, letter === "P"), namesCase });
  if (knownCategories.has(name)) return setOf({ categories: [`\\${letter}{${name}}`], namesCase });
  return { kind: "opaque", unsupported: "it uses a Unicode property other than the common categories" };
}

/** Reads what follows `[`. */
function readClass(cursor: Cursor): Characters {
  const negated = take(cursor, /\^/y) !== undefined;
  const set: CharacterSet = { ranges: [], categories: [], negated, namesCase: false };
  // To Java, a ] that comes first is a member.
  do {
    const member = readMember(cursor);
    if (member.kind === "literal") {
      set.ranges.push(readRange(cursor, member.character));
    } else {
      set.ranges.push(...member.set.ranges);
      set.categories.push(...member.set.categories);
      set.namesCase ||= member.set.namesCase;
    }
  } while (take(cursor, /\]/y) === undefined);
  return { kind: "set", set };
}

function readMember(cursor: Cursor): Exclude<Characters, { kind: "opaque" }> {
  if (take(cursor, /&&/y)) throw unsupported("it uses class intersection (&&)");
  if (take(cursor, /\[/y)) throw unsupported("it has a character class inside another");
  // Java reads \v as one character when it bounds a range, and as a set elsewhere.
  if (take(cursor, /\\v-|(?<=-)\\v/y)) throw unsupported("it uses \\v in a range");
  const character = takeCharacter(cursor);
  if (character === undefined) throw invalid("a [ is never closed; write \\[ for a bracket");
  if (character !== "\\") return { kind: "literal", character };
  const escape = readEscape(cursor);
  if (escape.kind === "opaque") throw unsupported(escape.unsupported);
  return escape;
}

function readRange(cursor: Cursor, first: string): Range {
  if (take(cursor, /-(?![[\]])/y) === undefined) return [codePoint(first), codePoint(first)];
  const last = readMember(cursor);
  if (last.kind !== "literal" || codePoint(last.character) < codePoint(first)) {
    throw invalid("a range in [ ] does not run from a lower character to a higher; write \\- for a hyphen");
  }
  return [codePoint(first), codePoint(last.character)];
}

function setOf(fields: Partial<CharacterSet>): Characters {
  return { kind: "set", set: { ranges: [], categories: [], negated: false, namesCase: false, ...fields } };
}

/** The ranges that `pairs` spells, or with `complement` all the code points outside them. */
function rangesOf(pairs: string, complement: boolean): Range[] {
  const inside: Range[] = [];
  const outside: Range[] = [];
  let next = 0;
  for (let index = 0; index < pairs.length; index += 2) {
    const [first, last] = [pairs.charCodeAt(index), pairs.charCodeAt(index + 1)];
    inside.push([first, last]);
    if (first > next) outside.push([next, first - 1]);
    next = last + 1;
  }
  return complement ? [...outside, [next, lastCodePoint]] : inside;
}
