// Reads the escapes and character classes of a Java pattern into sets of code points, and folds their case.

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
export type Characters =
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

export interface Cursor {
  readonly text: string;
  position: number;
}

/** Matches a sticky expression at the cursor, and moves past it. */
export function take(cursor: Cursor, expression: RegExp): RegExpExecArray | undefined {
  expression.lastIndex = cursor.position;
  const match = expression.exec(cursor.text);
  if (match === null) return undefined;
  cursor.position += match[0].length;
  return match;
}

export function takeCharacter(cursor: Cursor): string | undefined {
  return take(cursor, /./suy)?.[0];
}

export function codePoint(character: string): number {
  return character.codePointAt(0) ?? 0;
}

const lastCodePoint = 0x10ffff;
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
export function readEscape(cursor: Cursor): Characters {
  const letter = takeCharacter(cursor);
  if (letter === undefined) throw new PatternProblem("invalid", "it ends in a lone backslash; write \\\\ for one");
  if (!/[a-zA-Z0-9]/.test(letter)) return { kind: "literal", character: letter };

  const control = controls[letter];
  if (control !== undefined) return { kind: "literal", character: control };
  const shorthand = shorthands[letter.toLowerCase()];
  if (shorthand !== undefined) return setOf({ ranges: rangesOf(shorthand, letter !== letter.toLowerCase()) });
  if ("0xu".includes(letter)) return readNumbered(cursor, letter);
  if ("pP".includes(letter)) return readProperty(cursor, letter);
  if ("cN".includes(letter)) throw new PatternProblem("unsupported", `it uses \\${letter}`);
  throw new PatternProblem("invalid", `\\${letter} means nothing here; write \\\\ for a backslash`);
}

function readNumbered(cursor: Cursor, letter: string): Characters {
  const octal = /[0-3][0-7]{2}|[0-7]{1,2}/y;
  const hexadecimal = letter === "u" ? /[0-9a-f]{4}/iy : /[0-9a-f]{2}|\{([0-9a-f]+)\}/iy;
  const digits = take(cursor, letter === "0" ? octal : hexadecimal);
  const value = digits && Number.parseInt(digits[1] ?? digits[0], letter === "0" ? 8 : 16);
  if (value === undefined || value > lastCodePoint) {
    throw new PatternProblem(
      "invalid",
      `\\${letter} is not followed by a character's number; write \\\\ for a backslash`,
    );
  }
  if (value >= 0xd800 && value <= 0xdfff) throw new PatternProblem("unsupported", "it uses an escaped surrogate");
  return { kind: "literal", character: String.fromCodePoint(value) };
}

function readProperty(cursor: Cursor, letter: string): Characters {
  const match = take(cursor, /\{([^}]+)\}|[^{]/uy);
  if (match === undefined) throw new PatternProblem("invalid", `\\${letter} needs a name, as in \\p{Alpha}`);
  const name = match[1] ?? match[0];
  const namesCase = casedClasses.has(name);
  const posix = posixClasses.get(name);
  if (posix !== undefined) return setOf({ ranges: rangesOf(posix, letter === "P"), namesCase });
  if (knownCategories.has(name)) return setOf({ categories: [`\\${letter}{${name}}`], namesCase });
  return { kind: "opaque", unsupported: "it uses a Unicode property other than the common categories" };
}

/** Reads what follows `[`. */
export function readClass(cursor: Cursor): Characters {
  const set: CharacterSet = {
    ranges: [],
    categories: [],
    negated: take(cursor, /\^/y) !== undefined,
    namesCase: false,
  };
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
  if (take(cursor, /&&/y)) throw new PatternProblem("unsupported", "it uses class intersection (&&)");
  if (take(cursor, /\[/y)) throw new PatternProblem("unsupported", "it has a character class inside another");
  // Java reads \v as one character when it bounds a range, and as a set elsewhere.
  if (take(cursor, /\\v-|(?<=-)\\v/y)) throw new PatternProblem("unsupported", "it uses \\v in a range");
  const character = takeCharacter(cursor);
  if (character === undefined) throw new PatternProblem("invalid", "a [ is never closed; write \\[ for a bracket");
  if (character !== "\\") return { kind: "literal", character };
  const escape = readEscape(cursor);
  if (escape.kind === "opaque") throw new PatternProblem("unsupported", escape.unsupported);
  return escape;
}

function readRange(cursor: Cursor, first: string): Range {
  if (take(cursor, /-(?![[\]])/y) === undefined) return [codePoint(first), codePoint(first)];
  const last = readMember(cursor);
  if (last.kind !== "literal" || codePoint(last.character) < codePoint(first)) {
    throw new PatternProblem(
      "invalid",
      "a range in [ ] does not run from a lower character to a higher; write \\- for a hyphen",
    );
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

// Java ignores the case of A to Z alone, unless it is given a further flag. Whether an array gives that flag is not
// known, so a pattern that ignores case is evaluated in both ways.

/** Which letters have their case ignored. */
export type Folding = "ascii" | "unicode";

const lastCasedLetter = 0x1e943;

export function isAscii(text: string): boolean {
  return !/\P{ASCII}/u.test(text);
}

/** Texts that differ only in case give the same result. */
export function foldCase(text: string, folding: Folding): string {
  if (folding === "ascii") return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return Array.from(text, foldLetter).join("");
}

/** The range, and the other cases of the letters in it. */
export function withOtherCases(range: Range, folding: Folding): Range[] {
  const [first, last] = range;
  // Java does not fold classes such as \W. They hold all beyond ASCII, where the Kelvin sign would let in a k.
  const holdsAllBeyondAscii = first <= 0x80 && last === lastCodePoint;
  const letters = folding === "ascii" || holdsAllBeyondAscii ? asciiLetters : unicodeLetters();
  const isInside = (point: number): boolean => first <= point && point <= last;
  const others = letters
    .filter((cases) => cases.some(isInside))
    .flatMap((cases) => cases.filter((point) => !isInside(point)));
  return [range, ...others.map((point): Range => [point, point])];
}

/** As Java does it: to upper case and then to lower case, and never into several letters. */
function foldLetter(letter: string): string {
  const upper = Array.from(letter.toUpperCase());
  const [lower = letter] = (upper.length === 1 ? upper.join("") : letter).toLowerCase();
  return lower;
}

/** For each letter, the code points of all its cases. */
const asciiLetters = Array.from({ length: 26 }, (_, index) => [codePoint("A") + index, codePoint("a") + index]);
let allLetters: number[][] | undefined;

function unicodeLetters(): number[][] {
  if (allLetters) return allLetters;
  const byFolded = new Map<string, number[]>();
  for (let point = 0; point <= lastCasedLetter; point += 1) {
    const letter = String.fromCodePoint(point);
    const folded = foldLetter(letter);
    if (folded !== letter) byFolded.set(folded, [...(byFolded.get(folded) ?? [codePoint(folded)]), point]);
  }
  allLetters = [...byFolded.values()];
  return allLetters;
}
