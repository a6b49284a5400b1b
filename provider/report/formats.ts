// The formats of `plan`, `apply` and `drift`: text, Markdown, JSON and JUnit.
import picocolors from "picocolors";
import type { ArrayResult, Report } from "../../schema/report.js";
import { listUnwaived } from "../formats/waivers.js";
import { defuseWorkflowCommands } from "../formats/workflow-commands.js";
import { addressOf } from "../plan/change.js";
import { codeBlock, indented, jsonInPieces, markdown, oneLine, xml } from "./escape.js";
import { changeLines, describeNotApplicable, describeUnchecked, impactLines, plain, type Line } from "./lines.js";
import { fitMarkdown, MarkdownPart } from "./markdown-size.js";
import { listMessages, messagesBesidePlan } from "./messages.js";
import { describeRun, groupArrays, isReviewable, summaryLine } from "./plan-groups.js";

/** Each gives a report as pieces, which are to be written one after the other. */
export const renderers = {
  text: (report, options) => [renderText(report, options)],
  json: ({ arrays, ...heading }) => jsonInPieces(heading, "arrays", arrays),
  markdown: (report) => [renderMarkdown(report)],
  junit: (report, options) => [renderJunit(report, options)],
} satisfies Record<string, (report: Report, options: { colour: boolean; strict?: boolean }) => Iterable<string>>;

export type Format = keyof typeof renderers;

export function renderText(report: Report, { colour }: { colour: boolean }): string {
  const paint = picocolors.createColors(colour);
  const blocks = groupArrays(report).flatMap(({ names, status, verdict, lines }) => {
    const heading = paint.bold(oneLine(names.join(", ")));
    return [status === "differs" ? heading : `${heading}  ${verdict}`, ...lines.map((line) => paintLine(line, paint))];
  });
  const digest = isReviewable(report) ? [`Plan digest: ${report.digest}`] : [];
  const lines = [...blocks, "", ...describeRun(report).map(oneLine), summaryLine(report), ...digest, ""];
  return defuseWorkflowCommands(lines.join("\n"));
}

export function paintLine(line: Line, paint: ReturnType<typeof picocolors.createColors>): string {
  const { green, red, yellow, magenta, cyan } = paint;
  return { "+": green, "-": red, "~": yellow, "!": magenta, "?": cyan, " ": String }[line.sign](plain(line));
}

/** For pull requests and job summaries, where standard error is not seen: it holds the errors and warnings too. */
export function renderMarkdown(report: Report): string {
  const errors = new MarkdownPart("errors", true);
  const warnings = new MarkdownPart("warnings");
  for (const { level, text } of report.arrays.flatMap(messagesBesidePlan)) {
    (level === "warning" ? warnings : errors).add(`- **${level}** ${text.split("\n").map(markdown).join(" ")}`);
  }
  const blocks = groupArrays(report).flatMap(({ names, verdict, lines }) => {
    const title = `**${verdict}:** ${markdown(names.join(", "))}`;
    return lines.length > 0 ? [title, diffBlock(lines)] : [title];
  });
  return fitMarkdown([
    `## santricity-access ${report.command}`,
    summaryLine(report),
    new MarkdownPart("waves and skipped arrays").add(describeRun(report).map(markdown).join("\n\n")),
    errors,
    warnings,
    new MarkdownPart("the arrays' results").add(blocks.join("\n\n")),
    isReviewable(report) ? `Plan digest: \`${report.digest}\`` : "",
  ]);
}

/** Signs go in the first column, where diff highlighting looks for them. */
export function diffBlock(lines: Line[]): string {
  const texts = lines.map(({ sign, depth, text }) => `${sign}${" ".repeat(depth * 4 - 3)}${text}`);
  return codeBlock("diff", texts);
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
