// The array matches text exactly, so a plan has to show a difference that the eye would miss.
import type { Value } from "../../schema/report.js";
import { invisible, oneLine, unicodeEscape } from "./escape.js";

/** Alphabets that share the shapes of many letters. */
const alphabets = ["Latin", "Cyrillic", "Greek", "Armenian", "Cherokee", "Coptic", "Lisu"].map(
  (script) => new RegExp(`\\p{Script=${script}}`, "u"),
);
/** Letters that have the shape of an i, an l or an apostrophe. */
const similarLetters = [/[i\u0131]/u, /[lI\u01c0]/u, /['\u02b9-\u02bf]/u];
const punctuationOrSymbol = /[\p{P}\p{S}]/u;

/** A value of a plan line. It is quoted, with escapes, where it could be taken for one of the others beside it. */
export function showValue(value: Value | null, others: (Value | null)[]): string {
  const neighbours = others.flat().filter((other) => typeof other === "string");
  const text = showPlainly(value, neighbours);
  // A list of two can also read like a list of one with a comma in it, and the text "(none)" like no value.
  const isAmbiguous = others.some(
    (other) => showPlainly(other, []) === text && JSON.stringify(other) !== JSON.stringify(value),
  );
  return isAmbiguous && value !== null ? JSON.stringify(value) : text;
}

function showPlainly(value: Value | null, neighbours: string[]): string {
  if (value === null || (Array.isArray(value) && value.length === 0)) return "(none)";
  if (Array.isArray(value)) return value.map((item) => showText(item, neighbours)).join(", ");
  return typeof value === "string" ? showText(value, neighbours) : String(value);
}

function showText(text: string, neighbours: string[]): string {
  if (neighbours.some((neighbour) => neighbour !== text && lookAlike(text, neighbour))) return quoted(text, /[^ -~]/gu);
  return text === "" || text !== text.trim() || text.search(invisible) >= 0 ? quoted(text, invisible) : text;
}

function quoted(text: string, toEscape: RegExp): string {
  return JSON.stringify(text).replace(toEscape, unicodeEscape);
}

function lookAlike(one: string, other: string): boolean {
  if (oneLine(one) === oneLine(other)) return true;
  const [first, second] = [visibleCharacters(one), visibleCharacters(other)];
  return first.length === second.length && first.every((character, at) => mayPassFor(character, second[at] ?? ""));
}

function visibleCharacters(text: string): string[] {
  return Array.from(text.normalize("NFKC").replace(invisible, "").replace(/\s+/g, " ").trim());
}

function mayPassFor(one: string, other: string): boolean {
  if (one === other) return true;
  // Escapes would not help with two ASCII characters, and any other dash, quote or comma may pass for one of them.
  if (/^[ -~]*$/.test(one + other)) return false;
  if ([punctuationOrSymbol, ...similarLetters].some((shapes) => shapes.test(one) && shapes.test(other))) return true;
  const [first, second] = [one, other].map((letter) => alphabets.find((alphabet) => alphabet.test(letter)));
  return first !== undefined && second !== undefined && first !== second;
}
