// Turns changes, their impact and what was not checked into lines, which each format then prints in its own way.
import type { ArrayResult, Cause, Change, Difference, Impact, Unchecked, Value } from "../../schema/report.js";
import { getOrCreate } from "../formats/cache.js";
import { counted } from "../formats/words.js";
import { addressOf } from "../plan/change.js";
import { invisible, oneLine, unicodeEscape } from "./escape.js";
import { listRoleTitles } from "./holders.js";
import { indexLookAlikes } from "./look-alikes.js";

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
  const showSubject = showBeside(change.differences.flatMap(({ subject }) => subject ?? []));
  return [
    { sign: signs[change.action], depth: 1, text: heading },
    ...change.differences.flatMap((difference) => differenceLines(difference, change, showSubject)),
    ...change.effects.map((effect): Line => ({ sign: " ", depth: 2, text: `! ${oneLine(effect)}` })),
  ];
}

/** With `discreet`, people are only counted. Reasons and findings name people and groups, so they are only counted too. */
export function impactLines(
  { roles, unknown, findings = [] }: Impact,
  { discreet = false, hasJson = true } = {},
): Line[] {
  const people = (sign: "+" | "-", verb: string, role: string, names: string[] = []): Line[] => {
    const more = `${names.length - maxNamesShown} more${hasJson ? " (all are in --format json)" : ""}`;
    const list = `${names.slice(0, maxNamesShown).join(", ")}${names.length > maxNamesShown ? ` and ${more}` : ""}`;
    const text = `${verb} ${listRoleTitles([role])}: ${discreet ? counted(names.length, "login") : list}`;
    return names.length > 0 ? [{ sign, depth: 2, text: oneLine(text) }] : [];
  };
  const remarks = (label: string, noun: string, texts: string[]): Line[] =>
    (discreet && texts.length > 0
      ? [`${counted(texts.length, noun)}, not shown because an input is secret`]
      : texts
    ).map((text) => ({ sign: "!", depth: 2, text: oneLine(`${label}: ${text}`) }));
  const warnings = findings.map(({ message }) => message);
  const lines = [
    ...roles.flatMap(({ role, gain, lose, mayGain, mayLose }) => [
      ...people("+", "gain", role, gain),
      ...people("+", "may gain", role, mayGain),
      ...people("-", "lose", role, lose),
      ...people("-", "may lose", role, mayLose),
    ]),
    ...remarks("unknown", "reason", unknown),
  ];
  return [
    { sign: " ", depth: 1, text: lines.length > 0 ? "impact" : "impact: nobody gains or loses a role" },
    ...lines,
    ...remarks("warning", "finding", warnings),
  ];
}

export function uncheckedLine(unchecked: Unchecked): Line {
  return { sign: "?", depth: 1, text: oneLine(describeUnchecked(unchecked)) };
}

export function describeUnchecked({ code, resource, reason, waiver }: Unchecked): string {
  const gap = `${resource === undefined ? "" : `${resource}: `}not checked: ${reason} [${code}]`;
  return waiver ? `${gap} ${describeWaiver(waiver)}` : gap;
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
  { action, entry }: Change,
  showSubject: (subject: string) => string,
): Line[] {
  const line = (sign: Line["sign"], text: string): Line[] => [{ sign, depth: 2, text: oneLine(text) }];
  const [before, after] = [showBeside([to])(from), showBeside([from])(to)];
  // A difference with a subject is one role mapping or one key, and has a sign of its own.
  if (subject !== undefined) {
    const name = showSubject(subject);
    if (from === null) return line("+", `${name}: ${after}`);
    return to === null ? line("-", `${name}: ${before}`) : line("~", `${name}: ${before} → ${after}`);
  }
  const place = controller === undefined ? field : `${field} on controller ${controller.toUpperCase()}`;
  if (action === "update") return line(" ", `${place}: ${before} → ${after}`);
  // An added or removed entry's `true` flag gets no line, since the heading already names the entry.
  return entry !== undefined && (to ?? from) === true ? [] : line(" ", `${field}: ${to === null ? before : after}`);
}

/**
 * Gives a function that shows a value of a plan line. The array matches text exactly, so a plan has to show a difference
 * that the eye would miss. A value is therefore quoted, with escapes, where it could be taken for one of the `others`.
 */
function showBeside(others: (Value | null)[]): (value: Value | null) => string {
  const hasLookAlike = indexLookAlikes(others.flat().filter((other) => typeof other === "string"));
  // A list of two can also read like a list of one with a comma in it, and the text "(none)" like no value.
  const meanings = new Map<string, string[]>();
  for (const other of others) getOrCreate(meanings, showPlainly(other), (): string[] => []).push(JSON.stringify(other));
  return (value) => {
    const text = showPlainly(value, hasLookAlike);
    const isAmbiguous = meanings.get(text)?.some((meaning) => meaning !== JSON.stringify(value));
    return isAmbiguous && value !== null ? JSON.stringify(value) : text;
  };
}

function showPlainly(value: Value | null, hasLookAlike?: (text: string) => boolean): string {
  const show = (text: string): string => (hasLookAlike?.(text) ? quoted(text, /[^ -~]/gu) : showText(text));
  if (value === null || (Array.isArray(value) && value.length === 0)) return "(none)";
  if (Array.isArray(value)) return value.map(show).join(", ");
  return typeof value === "string" ? show(value) : String(value);
}

function showText(text: string): string {
  return text === "" || text !== text.trim() || text.search(invisible) >= 0 ? quoted(text, invisible) : text;
}

function quoted(text: string, toEscape: RegExp): string {
  return JSON.stringify(text).replace(toEscape, unicodeEscape);
}

export function describeWaiver({ reason, until, ended }: NonNullable<Unchecked["waiver"]>): string {
  return `${ended ? "The waiver ended on" : "Waived until"} ${until}: ${reason}`;
}
