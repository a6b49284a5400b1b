// The formats of `plan`, `apply` and `drift`: text, Markdown, JSON and JUnit. Arrays that read the same are grouped.
import { memoize } from "es-toolkit";
import picocolors from "picocolors";
import type { ArrayResult, Report } from "../../schema/report.js";
import { getOrCreate } from "../formats/cache.js";
import { listUnwaived } from "../formats/waivers.js";
import { counted } from "../formats/words.js";
import { defuseWorkflowCommands } from "../formats/workflow-commands.js";
import { addressOf } from "../plan/change.js";
import { codeBlock, indented, jsonInPieces, markdown, oneLine, xml } from "./escape.js";
import { groupBy, type Group } from "./groups.js";
import {
  changeLines,
  describeCause,
  describeNotApplicable,
  describeUnchecked,
  impactLines,
  plain,
  uncheckedLine,
  type Line,
} from "./lines.js";
import { fitMarkdown, MarkdownPart } from "./markdown-size.js";
import { listMessages, messagesBesidePlan } from "./messages.js";

/** Each gives a report as pieces, which are to be written one after the other. */
export const renderers = {
  text: (report, options) => [renderText(report, options)],
  json: ({ arrays, ...heading }) => jsonInPieces(heading, "arrays", arrays),
  markdown: (report) => [renderMarkdown(report)],
  junit: (report, options) => [renderJunit(report, options)],
} satisfies Record<string, (report: Report, options: { colour: boolean; strict?: boolean }) => Iterable<string>>;

export type Format = keyof typeof renderers;

export function renderText(report: Report, { colour }: { colour: boolean }): string {
  const groups = groupArrays(report).map((group) => (group.status === "differs" ? { ...group, verdict: "" } : group));
  const blocks = groupsAsText(groups, { colour });
  const digest = isReviewable(report) ? [`Plan digest: ${report.digest}`] : [];
  const lines = [...blocks, "", ...describeRun(report).map(oneLine), summaryLine(report), ...digest, ""];
  return defuseWorkflowCommands(lines.join("\n"));
}

export function groupsAsText(groups: ShownGroup[], { colour }: { colour: boolean }): string[] {
  const { bold, green, red, yellow, magenta, cyan } = picocolors.createColors(colour);
  const painters = { "+": green, "-": red, "~": yellow, "!": magenta, "?": cyan, " ": String };
  return groups.flatMap(({ names, verdict, lines }) => [
    bold(oneLine(names.join(", "))) + (verdict && `  ${verdict}`),
    ...lines.map((line) => painters[line.sign](plain(line))),
  ]);
}

/** For pull requests and job summaries, where standard error is not seen: it holds the errors and warnings too. */
export function renderMarkdown(report: Report): string {
  const errors = new MarkdownPart("errors", true);
  const warnings = new MarkdownPart("warnings");
  for (const { level, text } of report.arrays.flatMap(messagesBesidePlan)) {
    (level === "warning" ? warnings : errors).add(`- **${level}** ${text.split("\n").map(markdown).join(" ")}`);
  }
  return fitMarkdown([
    `## santricity-access ${report.command}`,
    summaryLine(report),
    new MarkdownPart("waves and skipped arrays").add(describeRun(report).map(markdown).join("\n\n")),
    errors,
    warnings,
    new MarkdownPart("the arrays' results").add(groupsAsMarkdown(groupArrays(report))),
    isReviewable(report) ? `Plan digest: \`${report.digest}\`` : "",
  ]);
}

export function groupsAsMarkdown(groups: ShownGroup[]): string {
  // Signs go in the first column, where diff highlighting looks for them.
  const diffLine = ({ sign, depth, text }: Line): string => `${sign}${" ".repeat(depth * 4 - 3)}${text}`;
  const paragraphs = groups.flatMap(({ names, verdict, lines }) => [
    `**${verdict}:** ${markdown(names.join(", "))}`,
    ...(lines.length > 0 ? [codeBlock("diff", lines.map(diffLine))] : []),
  ]);
  return paragraphs.join("\n\n");
}

type Outcome = "passed" | "failure" | "error" | "skipped";

/**
 * One test case for each array, so that a CI system can follow it from run to run. With `strict`, an array on which
 * something was neither checked nor waived does not pass.
 */
export function renderJunit(report: Report, { strict = false }: { strict?: boolean } = {}): string {
  const count = (outcome: Outcome): number =>
    report.arrays.filter((array) => chooseOutcome(array, strict) === outcome).length;
  const name = `santricity-access ${report.command}`;
  const leftOut = (report.leftOut?.arrays ?? []).map(toLeftOutResult);
  const aboutRun = describeRun(report).join("\n");
  const totals = `tests="${report.arrays.length + leftOut.length}" failures="${count("failure")}" errors="${count("error")}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="${name}" ${totals}>`,
    `  <testsuite name="${name}" ${totals} skipped="${count("skipped") + leftOut.length}">`,
    ...report.arrays.map((array) => testCase(array, chooseOutcome(array, strict), report)),
    ...leftOut.map((array) => testCase(array, "skipped", report)),
    ...(aboutRun === "" ? [] : [`    <system-out>${xml(aboutRun)}</system-out>`]),
    "  </testsuite>",
    "</testsuites>",
    "",
  ].join("\n");
}

function toLeftOutResult(name: string): ArrayResult {
  const warnings = ["It was left out of this run."];
  return { name, status: "skipped", changes: [], warnings, unchecked: [], refusals: [], errors: [] };
}

function chooseOutcome({ status, unchecked }: ArrayResult, strict: boolean): Outcome {
  if (status === "failed" || status === "refused") return "error";
  if (status === "differs") return "failure";
  if (status === "skipped") return "skipped";
  return strict && listUnwaived(unchecked).length > 0 ? "error" : "passed";
}

function testCase(array: ArrayResult, outcome: Outcome, { command }: Report): string {
  const opening = `    <testcase classname="santricity-access.${command}" name="${xml(array.name)}"`;
  const caseWith = (element: string): string => `${opening}>\n      ${element}\n    </testcase>`;
  const messages = [
    ...listMessages(array).map(({ level, text }) => `${level}: ${indented(text)}`),
    ...describeNotApplicable(array),
  ];
  if (outcome === "passed") {
    return messages.length === 0 ? `${opening}/>` : caseWith(`<system-out>${xml(messages.join("\n"))}</system-out>`);
  }
  const lines = [
    ...array.changes.flatMap((change) => changeLines(change, { drift: command === "drift" })),
    ...(array.impact ? impactLines(array.impact) : []),
  ];
  const details = [...messages, ...lines.map(plain)].join("\n");
  return caseWith(`<${outcome} message="${xml(chooseHeadline(array))}">${xml(details)}</${outcome}>`);
}

function chooseHeadline({ errors, refusals, changes, unchecked }: ArrayResult): string {
  const failure = errors[0] ?? refusals[0];
  if (failure) return failure.message;
  return changes.length > 0
    ? changes.map(addressOf).join(", ")
    : listUnwaived(unchecked).map(describeUnchecked).join(" ");
}

/** Arrays, and the lines that hold for each of them. */
export interface ShownGroup {
  names: string[];
  /** The status in words. It never says only "in sync" of arrays on which something was not checked. */
  verdict: string;
  lines: Line[];
}

const notFullyChecked = "not fully checked";

const statusWords: Record<ArrayResult["status"], string> = {
  differs: "to change",
  applied: "changed",
  "in-sync": "in sync",
  refused: "refused",
  failed: "failed",
  skipped: "skipped",
};

function describeStatus(status: ArrayResult["status"], command: Report["command"]): string {
  return status === "differs" && command === "drift" ? "drifted" : statusWords[status];
}

/**
 * A report's arrays with identical changes shown once. Arrays that differ in the same way share a group, and a change
 * that several groups have in common is spelt out in the first. Drift that widens access comes first.
 */
function groupArrays({ arrays, command }: Report): (ShownGroup & Pick<ArrayResult, "status">)[] {
  const drift = command === "drift";
  const firstShownOn = new Map<string, string>();
  return groupAlike(arrays)
    .sort(([a], [b]) => sortRank(a, { drift }) - sortRank(b, { drift }))
    .map((group) => {
      const [{ status, unchecked }] = group;
      return {
        names: group.map(({ name }) => name),
        status,
        verdict: describeStatus(status, command) + (unchecked.length > 0 ? `, ${notFullyChecked}` : ""),
        lines: groupLines(group, firstShownOn, { drift }),
      };
    });
}

/** Arrays whose results read the same, apart from who caused each change. */
function groupAlike(arrays: ArrayResult[]): Group<ArrayResult>[] {
  const numberImpact = createImpactNumbering();
  return groupBy(arrays, (array) => {
    const changes = array.changes.map((change) => ({ ...change, cause: undefined }));
    return [array.status, numberImpact(array.impact), array.unchecked, array.notApplicable, changes];
  });
}

/** Equal impacts get the same number. An impact can name thousands of people, so one that arrays share is read once. */
function createImpactNumbering(): (impact: ArrayResult["impact"]) => number {
  const byContent = new Map<string, number>();
  return memoize((impact: ArrayResult["impact"]) =>
    getOrCreate(byContent, JSON.stringify(impact ?? null), () => byContent.size),
  );
}

/** Drift that widens access comes first, then other changes, then arrays that were not fully checked, then the rest. */
function sortRank({ changes, unchecked }: ArrayResult, { drift }: { drift: boolean }): number {
  if (changes.length === 0) return unchecked.length > 0 ? 2 : 3;
  return drift && changes.some(({ widensAccess }) => widensAccess) ? 0 : 1;
}

/** `firstShownOn` maps each change that earlier groups spelt out to the array that it was shown for, and is added to. */
function groupLines(
  group: Group<ArrayResult>,
  firstShownOn: Map<string, string>,
  { drift }: { drift: boolean },
): Line[] {
  const [first] = group;
  const note = (text: string): Line => ({ sign: " ", depth: 2, text: oneLine(text) });
  const lines = first.changes.flatMap((change, index): Line[] => {
    // One cause for the whole group goes into the heading. Different causes get a line for each array.
    const causes = group.map(({ name, changes }) => ({ name, cause: changes[index]?.cause }));
    const hasOneCause = new Set(causes.map(({ cause }) => cause && describeCause(cause))).size === 1;
    const [heading, ...details] = changeLines(hasOneCause ? change : { ...change, cause: undefined }, { drift });

    // A reference to an earlier group takes a line too, so a single line is simply repeated.
    const key = JSON.stringify([change.resource, change.entry, details]);
    const earlierArray = details.length > 1 ? firstShownOn.get(key) : undefined;
    firstShownOn.set(key, earlierArray ?? first.name);
    return [
      ...(heading ? [heading] : []),
      ...(earlierArray === undefined ? details : [note(`as on ${earlierArray}`)]),
      ...(hasOneCause ? [] : causes.map(({ name, cause }) => note(`${name}: ${describeCause(cause ?? null)}`))),
    ];
  });
  const notApplicable = describeNotApplicable(first).map((text): Line => ({ sign: " ", depth: 1, text }));
  return [
    ...lines,
    ...(first.impact ? impactLines(first.impact) : []),
    ...notApplicable,
    ...first.unchecked.map(uncheckedLine),
  ];
}

/** `2 arrays: 1 to change, 1 in sync. 1 to add, 2 to update, 0 to remove.` */
function summaryLine({ arrays, summary, command }: Report): string {
  const statuses = (Object.keys(statusWords) as ArrayResult["status"][])
    .filter((status) => summary.arrays[status])
    .map((status) => `${summary.arrays[status]} ${describeStatus(status, command)}`);
  const { add, update, remove } = summary;
  const remaining = arrays.flatMap(({ changes }) => changes).filter(({ applied }) => applied === false).length;
  const changes =
    command === "apply"
      ? `${add} added, ${update} updated, ${remove} removed${remaining > 0 ? `, ${remaining} not done` : ""}`
      : `${add} to add, ${update} to update, ${remove} to remove`;
  const partlyChecked = arrays.filter(({ unchecked }) => unchecked.length > 0).length;
  const caveat = partlyChecked > 0 ? `; ${partlyChecked} ${notFullyChecked}` : "";
  const byStatus = statuses.length > 0 ? `: ${statuses.join(", ")}` : "";
  return `${counted(arrays.length, "array")}${byStatus}${caveat}. ${changes}.`;
}

/** Whether the digest is worth showing: there is something to review. */
function isReviewable({ command, arrays }: Report): boolean {
  return command === "plan" && arrays.some(({ changes }) => changes.length > 0);
}

/** One line for the canary, for each wave, and for what was left out. They are not yet escaped. */
function describeRun({ canary, waves = [], leftOut }: Report): string[] {
  const list = (label: string, names: string[] = []): string[] =>
    names.length > 0 ? [`${label}: ${names.join(", ")}`] : [];
  return [
    ...(canary === undefined ? [] : [`Canary: ${canary}`]),
    ...waves.flatMap(({ name, arrays, atOnce }) => list(`Wave ${name}${atOnce ? ` (${atOnce} at once)` : ""}`, arrays)),
    ...list("Arrays left out", leftOut?.arrays),
    ...list("Sections left out", leftOut?.sections),
  ];
}
