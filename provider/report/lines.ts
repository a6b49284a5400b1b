// Turns changes, their impact and what was not checked into lines, which each format then prints in its own way.
import type { ArrayResult, Cause, Change, Difference, Impact, Unchecked } from "../../schema/report.js";
import { roleTitles } from "../../schema/roles.js";
import { addressOf } from "../plan/change.js";
import { oneLine } from "./escape.js";
import { showValue } from "./values.js";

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
  const titles: Record<string, string> = roleTitles;
  const people = (sign: "+" | "-", verb: string, role: string, names: string[] = []): Line[] => {
    const rest =
      names.length > maxNamesShown ? ` and ${names.length - maxNamesShown} more (all are in --format json)` : "";
    const text = `${verb} ${titles[role] ?? role}: ${names.slice(0, maxNamesShown).join(", ")}${rest}`;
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
  // A flag that only says that the entry is there adds nothing to its name.
  return entry !== undefined && (to ?? from) === true ? [] : line(" ", `${field}: ${to === null ? before : after}`);
}
