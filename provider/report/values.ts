// The array matches text exactly, so a plan has to show a difference that the eye would miss.
import type { Value } from "../../schema/report.js";
import { oneLine } from "./escape.js";

/** Characters that print as nothing, or as a space without being one. */
const invisible = /[\p{Default_Ignorable_Code_Point}\p{Cf}\u2800]|(?! )\p{Zs}/gu;
/** Alphabets that share the shapes of many letters. */
const alphabets = [/\p{Script=Latin}/u, /\p{Script=Cyrillic}/u, /\p{Script=Greek}/u];
const similarMarks = [/[\p{Pd}\u2212]/u, /['\u2018\u2019\u02bc]/u, /["\u201c\u201d]/u];

/** A value of a plan line. It is quoted, with escapes, where it could be taken for one of the others beside it. */
export function showValue(value: Value | null, others: (Value | null)[]): string {
  const rivals = others.flat().filter((other) => typeof other === "string");
  const text = plainly(value, rivals);
  // A list of two can also read like a list of one with a comma in it, and the text "(none)" like no value.
  const isAmbiguous = others.some(
    (other) => plainly(other, []) === text && JSON.stringify(other) !== JSON.stringify(value),
  );
  return isAmbiguous && value !== null ? JSON.stringify(value) : text;
}

function plainly(value: Value | null, rivals: string[]): string {
  if (value === null || (Array.isArray(value) && value.length === 0)) return "(none)";
  if (Array.isArray(value)) return value.map((item) => showText(item, rivals)).join(", ");
  return typeof value === "string" ? showText(value, rivals) : String(value);
}

function showText(text: string, rivals: string[]): string {
  if (rivals.some((rival) => rival !== text && lookAlike(text, rival))) return quoted(text, /[^ -~]/gu);
  return text === "" || text !== text.trim() || text.search(invisible) >= 0 ? quoted(text, invisible) : text;
}

function quoted(text: string, toEscape: RegExp): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(toEscape, (character) => character.split("").map(escape).join(""));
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
  if (one === other || similarMarks.some((marks) => marks.test(one) && marks.test(other))) return true;
  const [first, second] = [one, other].map((letter) => alphabets.find((alphabet) => alphabet.test(letter)));
  return first !== undefined && second !== undefined && first !== second;
}
