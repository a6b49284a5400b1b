// Translates a Java pattern's tokens for RE2, which matches in linear time.
import {
  codePoint,
  lastCodePoint,
  unsupported,
  type CharacterSet,
  type FlagChange,
  type Range,
  type Token,
} from "./tokens.js";

interface Flags {
  ignoreCase: boolean;
  folding: Folding;
  dotAll: boolean;
}

/** A group being translated. `size` counts its atoms with every {count} written out, as RE2 will compile it. */
interface Group {
  flags: Flags;
  size: number;
  /** Whether it holds an anchor, such as `^` or `$`. */
  anchored: boolean;
}

const maxSize = 20_000;
const maxCount = 1000;
export const maxDepth = 100;
const lineEnds = "\n\r\x85\u2028\u2029";
const javaDot = "[^\\n\\r\\x{85}\\x{2028}\\x{2029}]";

/**
 * Spells a Java pattern for RE2. The two differ on the dot, `\s`, `$` and case (Java folds ASCII only), so every set of
 * characters is written out and none of RE2's flags is relied on.
 */
export function toRe2(tokens: Token[], ignoreCase: boolean, folding: Folding = "ascii"): string {
  const outer: Group[] = [];
  let group: Group = { flags: { ignoreCase, folding, dotAll: false }, size: 0, anchored: false };
  // This is the character or group that a following count would repeat.
  let lastAtom = { size: 0, anchored: false };
  let output = "";

  for (const [index, token] of tokens.entries()) {
    if ("unsupported" in token && token.unsupported !== undefined) throw unsupported(token.unsupported);
    if (token.kind === "flags") {
      group.flags = changeFlags(group.flags, token.flags);
    } else if (token.kind === "open") {
      if (outer.push(group) > maxDepth) throw unsupported(`its groups are nested more than ${maxDepth} deep`);
      group = { flags: changeFlags(group.flags, token.flags), size: 1, anchored: false };
      output += "(?:";
    } else if (token.kind === "repeat") {
      const copies = Math.max(1, token.max === Infinity ? token.min : token.max);
      if (copies > maxCount) throw unsupported(`it has a count over ${maxCount}`);
      // Java leaves a loop at the first round that matches nothing, which shows only when an anchor is inside.
      if (lastAtom.anchored && token.max > 1) throw unsupported("it repeats an anchor");
      group.size += lastAtom.size * (copies - 1);
      output += `{${token.min},${token.max === Infinity ? "" : token.max}}`;
    } else {
      if (token.kind === "end" && token.source !== "\\z" && mayPrecedeLineEnd(tokens, index)) {
        throw unsupported("it has a $ before its end; write \\$ for a dollar sign");
      }
      output += spell(token, group.flags);
      lastAtom = token.kind === "close" ? group : { size: 1, anchored: token.kind === "start" || token.kind === "end" };
      if (token.kind === "close") group = outer.pop() ?? group;
      group.size += lastAtom.size;
      group.anchored ||= lastAtom.anchored;
    }
    if (group.size > maxSize) throw unsupported("it is too large");
  }
  return output;
}

function changeFlags(flags: Flags, change: FlagChange = { on: "", off: "" }): Flags {
  const other = /[^is]/.exec(change.on);
  if (other !== null) throw unsupported(`it uses the flag ${other[0]}`);
  const isOn = (letter: string, before: boolean): boolean =>
    !change.off.includes(letter) && (before || change.on.includes(letter));
  return { ...flags, ignoreCase: isOn("i", flags.ignoreCase), dotAll: isOn("s", flags.dotAll) };
}

/** Java's `$` also matches before a final line end. That matters only if what follows the `$` can match one. */
function mayPrecedeLineEnd(tokens: Token[], position: number): boolean {
  let skippedDepth = 0;
  for (let index = position + 1; index < tokens.length; index += 1) {
    const token = tokens[index];
    if (skippedDepth > 0) {
      if (token?.kind === "open") skippedDepth += 1;
      if (token?.kind === "close") skippedDepth -= 1;
    } else if (token?.kind === "or") {
      // The other alternatives do not follow the `$`, so skip to the end of the group.
      skippedDepth = 1;
    } else if (token?.kind === "literal") {
      return lineEnds.includes(token.character) || tokens[index + 1]?.kind === "repeat";
    } else if (token?.kind !== "close") {
      return true;
    }
  }
  return false;
}

function spell(token: Token, flags: Flags): string {
  switch (token.kind) {
    case "literal": {
      const point = codePoint(token.character);
      return spellSet({ ranges: [[point, point]], categories: [], negated: false, namesCase: false }, flags);
    }
    case "set":
      return spellSet(token.set, flags);
    case "dot":
      return flags.dotAll ? "(?s:.)" : javaDot;
    case "start":
      return "(?:\\A)";
    case "end":
      return "(?:\\z)";
    default:
      return token.source;
  }
}

function spellSet(set: CharacterSet, { ignoreCase, folding }: Flags): string {
  if (ignoreCase && set.namesCase) throw unsupported("it names a case with \\p while case is ignored");
  const ranges = ignoreCase ? set.ranges.flatMap((range) => withOtherCases(range, folding)) : set.ranges;
  const members = ranges.map(([first, last]) => `\\x{${first.toString(16)}}-\\x{${last.toString(16)}}`);
  return `[${set.negated ? "^" : ""}${members.join("")}${set.categories.join("")}]`;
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
function withOtherCases(range: Range, folding: Folding): Range[] {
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
