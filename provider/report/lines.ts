// Turns changes, their impact and what was not checked into lines, which each format then prints in its own way.
import type { ArrayResult, Cause, Change, Difference, Impact, Unchecked, Value } from "../../schema/report.js";
import { roleTitles } from "../../schema/roles.js";
import { addressOf } from "../plan/change.js";
import { invisible, oneLine, unicodeEscape } from "./escape.js";

/** A line of a plan, safe to print, as every format shows it. */
export interface Line {
  sign: "+" | "-" | "~" | "!" | "?" | " ";
  depth: 1 | 2;
  text: string;
}

const signs = { add: "+", update: "~", remove: "-" } as const;
const maxNamesShown = 20;

export function changeLines(change: Change, { drift }: { drift: boolean }): Line[] {
  const notes = [
    drift && change.widensAccess && "widens access",
    change.cause !== undefined && describeCause(change.cause),
    change.applied !== undefined && (change.applied ? "done" : "not done"),
  ].filter((note) => note !== false);
  const address = oneLine(addressOf(change));
  const heading = notes.length > 0 ? `${address.padEnd(36)}  ${oneLine(notes.join("; "))}` : address;
  return [
    { sign: signs[change.action], depth: 1, text: heading },
    ...change.differences.flatMap((difference) => differenceLines(difference, change)),
    ...change.effects.map((effect): Line => ({ sign: " ", depth: 2, text: `! ${oneLine(effect)}` })),
  ];
}

export function impactLines({ roles, unknown, findings = [] }: Impact): Line[] {
  const titles = new Map<string, string>(Object.entries(roleTitles));
  const people = (sign: "+" | "-", verb: string, role: string, names: string[] = []): Line[] => {
    const rest =
      names.length > maxNamesShown ? ` and ${names.length - maxNamesShown} more (all are in --format json)` : "";
    const text = `${verb} ${titles.get(role) ?? role}: ${names.slice(0, maxNamesShown).join(", ")}${rest}`;
    return names.length > 0 ? [{ sign, depth: 2, text: oneLine(text) }] : [];
  };
  const lines = [
    ...roles.flatMap(({ role, gain, lose, mayGain, mayLose }) => [
      ...people("+", "gain", role, gain),
      ...people("+", "may gain", role, mayGain),
      ...people("-", "lose", role, lose),
      ...people("-", "may lose", role, mayLose),
    ]),
    ...unknown.map((reason): Line => ({ sign: "!", depth: 2, text: oneLine(`unknown: ${reason}`) })),
  ];
  return [
    { sign: " ", depth: 1, text: lines.length > 0 ? "impact" : "impact: nobody gains or loses a role" },
    ...lines,
    ...findings.map(({ message }): Line => ({ sign: "!", depth: 2, text: oneLine(`warning: ${message}`) })),
  ];
}

export function uncheckedLine(unchecked: Unchecked): Line {
  return { sign: "?", depth: 1, text: oneLine(describeUnchecked(unchecked)) };
}

export function describeUnchecked({ resource, reason }: Unchecked): string {
  return `${resource === undefined ? "" : `${resource}: `}not checked: ${reason}`;
}

/** One sentence for each section that is declared and does not exist on the array's firmware. */
export function describeNotApplicable({ notApplicable = [] }: ArrayResult): string[] {
  return notApplicable.map(({ resource, reason }) => oneLine(`${resource}: does not apply: ${reason}`));
}

export function describeCause(cause: Cause | null): string {
  if (!cause) return "no matching write found in the audit log";
  const who = `${cause.user} from ${cause.address}, ${cause.time.slice(0, 16).replace("T", " ")} UTC`;
  return cause.namesEntry
    ? `last written by ${who}`
    : `section last written by ${who} (the log does not name the entry)`;
}

/** The line with its indent and sign, and without colour. */
export function plain({ sign, depth, text }: Line): string {
  return `${"  ".repeat(depth)}${sign} ${text}`;
}

function differenceLines(
  { field, subject, controller, from, to }: Difference,
  { action, entry, differences }: Change,
): Line[] {
  const line = (sign: Line["sign"], text: string): Line[] => [{ sign, depth: 2, text: oneLine(text) }];
  const [before, after] = [showValue(from, [to]), showValue(to, [from])];
  // A difference with a subject is one role mapping or one key, and has a sign of its own.
  if (subject !== undefined) {
    const name = showValue(
      subject,
      differences.map((other) => other.subject ?? subject),
    );
    if (from === null) return line("+", `${name}: ${after}`);
    return to === null ? line("-", `${name}: ${before}`) : line("~", `${name}: ${before} → ${after}`);
  }
  const place = controller === undefined ? field : `${field} on controller ${controller.toUpperCase()}`;
  if (action === "update") return line(" ", `${place}: ${before} → ${after}`);
  // An added or removed entry's `true` flag gets no line, since the heading already names the entry.
  return entry !== undefined && (to ?? from) === true ? [] : line(" ", `${field}: ${to === null ? before : after}`);
}

/** Alphabets that share the shapes of many letters. */
const alphabets = ["Latin", "Cyrillic", "Greek", "Armenian", "Cherokee", "Coptic", "Lisu"].map(
  (script) => new RegExp(`\\p{Script=${script}}`, "u"),
);
/** Letters that have the shape of an i, an l or an apostrophe. */
const similarLetters = [/[i\u0131]/u, /[lI\u01c0]/u, /['\u02b9-\u02bf]/u];
const punctuationOrSymbol = /[\p{P}\p{S}]/u;

/**
 * A value of a plan line. The array matches text exactly, so a plan has to show a difference that the eye would miss. A
 * value is therefore quoted, with escapes, where it could be taken for one of the others beside it.
 */
function showValue(value: Value | null, others: (Value | null)[]): string {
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
