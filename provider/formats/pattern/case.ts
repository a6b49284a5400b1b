// Java ignores the case of A to Z alone, unless it is given a further flag. Whether an array gives that flag is not
// known, so a pattern that ignores case is evaluated in both ways.
import { codePoint, type Range } from "./characters.js";

/** Which letters have their case ignored. */
export type Folding = "ascii" | "unicode";

const lastCasedLetter = 0x1e943;
const lastCodePoint = 0x10ffff;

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
