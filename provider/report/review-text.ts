// A review for the terminal: the rules, the people and the certificates, with a summary at the end, where the eye lands.
import picocolors from "picocolors";
import type { AccessGroup, Review, Rule, RuleStatus } from "../../schema/review.js";
import { oneLine } from "./escape.js";
import { holdersText } from "./holders.js";
import {
  describeSourceOfRule,
  groupErrors,
  groupExpiries,
  groupResults,
  groupUnknownCertificates,
  nameArrays,
  statusWords,
  summarise,
  supportWarning,
  type ExpiryRow,
  type Remark,
  type ResultGroup,
} from "./review-groups.js";

type Paint = ReturnType<typeof picocolors.createColors>;

const lineWidth = 120;
/** A label such as "does not apply" stands before this column, and what it is about stands in it. */
const textColumn = 20;

export function renderReviewText(review: Review, { colour }: { colour: boolean }): string {
  const paint = picocolors.createColors(colour);
  const remarks = (label: string, some: Remark[]): string[] =>
    some.flatMap(({ arrays, text }) => labelled(label, `${arrays}: ${text}`, paint.red));
  const errors = remarks("error", groupErrors(review));
  const paragraphs = [
    [`Review of ${oneLine(review.time)}, by santricity-access ${oneLine(review.toolVersion)}`],
    ...(errors.length > 0 ? [[paint.bold("Errors"), ...errors]] : []),
    [paint.bold("Rules")],
    ...groupResults(review).map(({ rule, groups }) => ruleLines(rule, groups, paint)),
    [paint.bold("People")],
    ...review.access.map((group) => peopleLines(group, review, paint)),
    [paint.bold("Certificates")],
    [
      ...groupExpiries(review).flatMap((row) => expiryLines(row, paint)),
      ...remarks("unknown", groupUnknownCertificates(review)),
    ],
    summarise(review).flatMap((sentence) => wrap(sentence, lineWidth)),
  ];
  return `${paragraphs.map((lines) => lines.join("\n")).join("\n\n")}\n`;
}

function ruleLines(rule: Rule, groups: ResultGroup[], paint: Paint): string[] {
  const tones: Partial<Record<RuleStatus, (text: string) => string>> = {
    failed: rule.counts ? paint.red : paint.yellow,
    unknown: paint.yellow,
    passed: paint.green,
  };
  const resultLines = ({ status, values, waiver, fix, advice }: ResultGroup): string[] => [
    ...values.flatMap(({ arrays, text }) => labelled(statusWords[status], `${arrays}: ${text}`, tones[status])),
    ...labelled("  waiver", waiver),
    // The lines of a fix keep their indentation, so that they can be pasted.
    ...inColumn("  to mend", fix?.trimEnd().split("\n").map(oneLine) ?? []),
    ...labelled("  advice", advice),
  ];
  return [
    `  ${paint.bold(oneLine(rule.id))}  ${oneLine(rule.title)}${rule.counts ? "" : " (does not count)"}`,
    ...groups.flatMap(resultLines),
    ...labelled("source", describeSourceOfRule(rule), paint.dim),
    ...labelled("note", rule.note, paint.dim),
  ];
}

function peopleLines(
  { arrays, people, unknown, findings, notes }: AccessGroup,
  review: Review,
  paint: Paint,
): string[] {
  return [
    ...wrap(nameArrays(arrays, review), lineWidth - 2).map((line) => `  ${paint.bold(line)}`),
    ...holdersText(people).map((line) => `    ${line}`),
    ...unknown.flatMap((text) => labelled("unknown", text, paint.red)),
    ...findings.flatMap((text) => labelled("warning", text, paint.yellow)),
    ...notes.flatMap((text) => labelled("note", text)),
  ];
}

function expiryLines({ day, timeLeft, daysLeft, needsSupport, use, title, places }: ExpiryRow, paint: Paint): string[] {
  const when = `${day}  ${timeLeft.padEnd(15)}`;
  return [
    `  ${daysLeft < 0 ? paint.red(when) : when} ${use.padEnd(10)}  ${oneLine(title)}`,
    ...(needsSupport ? labelled("!! SUPPORT", supportWarning, (text) => paint.bold(paint.magenta(text))) : []),
    ...places.flatMap((place) => labelled("", place)),
  ];
}

/** A label, and a text that is wrapped beside it. There are no lines if there is no text. */
function labelled(label: string, text: string | undefined, tone?: (text: string) => string): string[] {
  return text === undefined ? [] : inColumn(label, wrap(text, lineWidth - textColumn), tone);
}

/** Later lines stay in the column, so that no text from an array passes for a label. */
function inColumn(label: string, lines: string[], tone: (text: string) => string = String): string[] {
  const start = `    ${tone(label.padEnd(textColumn - 4))}`;
  return lines.map((line, index) => (index === 0 ? start : " ".repeat(textColumn)) + line);
}

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of oneLine(text).split(" ")) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}
