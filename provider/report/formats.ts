// The formats of `plan`, `apply` and `drift`. JUnit has a file of its own.
import picocolors from "picocolors";
import type { ArrayResult, Report } from "../../schema/report.js";
import { joinParagraphs } from "./markdown.js";
import { groupArrays, isReviewable, summaryLine } from "./plan-groups.js";
import { codeBlock, json, markdown, oneLine } from "./escape.js";
import { renderJunit } from "./junit.js";
import { plain, type Line } from "./lines.js";
import { messagesBesidePlan } from "./messages.js";

/** Each gives a report as pieces, which are to be written one after the other. */
export const renderers = {
  text: (report, options) => [renderText(report, options)],
  json: renderJson,
  markdown: (report) => [renderMarkdown(report)],
  junit: (report, options) => [renderJunit(report, options)],
} satisfies Record<string, (report: Report, options: { colour: boolean; strict?: boolean }) => Iterable<string>>;

export type Format = keyof typeof renderers;

export function renderText(report: Report, { colour }: { colour: boolean }): string {
  const paint = picocolors.createColors(colour);
  const bySign = {
    "+": paint.green,
    "-": paint.red,
    "~": paint.yellow,
    "!": paint.magenta,
    "?": paint.cyan,
    " ": String,
  };
  const blocks = groupArrays(report).flatMap(({ names, status, verdict, lines }) => {
    const heading = paint.bold(oneLine(names.join(", ")));
    return [
      status === "differs" ? heading : `${heading}  ${verdict}`,
      ...lines.map((line) => bySign[line.sign](plain(line))),
    ];
  });
  const digest = isReviewable(report) ? [`Plan digest: ${report.digest}`] : [];
  return [...blocks, "", summaryLine(report), ...digest, ""].join("\n");
}

/** For pull requests and job summaries, where standard error is not seen: it holds the errors and warnings too. */
export function renderMarkdown(report: Report): string {
  const messages = report.arrays
    .flatMap(messagesBesidePlan)
    .map(({ level, text }) => `- **${level}** ${text.split("\n").map(markdown).join(" ")}`);
  const blocks = groupArrays(report).flatMap(({ names, verdict, lines }) => {
    const title = `**${verdict}:** ${markdown(names.join(", "))}`;
    return lines.length > 0 ? [title, diffBlock(lines)] : [title];
  });
  return joinParagraphs([
    `## santricity-access ${report.command}`,
    summaryLine(report),
    messages.join("\n"),
    ...blocks,
    isReviewable(report) ? `Plan digest: \`${report.digest}\`` : "",
  ]);
}

/** Signs go in the first column, where diff highlighting looks for them. */
function diffBlock(lines: Line[]): string {
  return codeBlock(
    "diff",
    lines.map(({ sign, depth, text }) => `${sign}${" ".repeat(depth * 4 - 3)}${text}`),
  );
}

const beforeEntries = '{\n  "arrays": [\n';
const afterEntries = "\n  ]\n}";

/**
 * The pieces add up to the report as JSON, indented by two spaces. With `--impact`, each array lists every person whom
 * the plan affects. For a large fleet that is more text than one string can hold, so there is a piece for each array.
 */
function* renderJson({ arrays, ...heading }: Report): Iterable<string> {
  const withoutEntries = json({ ...heading, arrays: [] }, 2);
  yield withoutEntries.slice(0, withoutEntries.lastIndexOf("]"));
  for (const [index, array] of arrays.entries()) yield `${index > 0 ? "," : ""}\n${arrayJson(array)}`;
  yield `${arrays.length > 0 ? afterEntries : "]\n}"}\n`;
}

/** An array's JSON, indented for its place in the report. */
function arrayJson(array: ArrayResult): string {
  return json({ arrays: [array] }, 2).slice(beforeEntries.length, -afterEntries.length);
}
