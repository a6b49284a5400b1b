import type { Report } from "../../schema/report.js";
import { blocksOf, isReviewable, summaryLine } from "./blocks.js";
import { codeBlock, markdown } from "./escape.js";
import type { Line } from "./lines.js";
import { messagesBesidePlan } from "./messages.js";

/** For pull requests and job summaries, where standard error is not seen: it holds the errors and warnings too. */
export function renderMarkdown(report: Report): string {
  const messages = report.arrays
    .flatMap(messagesBesidePlan)
    .map(({ level, text }) => `- **${level}** ${text.split("\n").map(markdown).join(" ")}`);
  const blocks = blocksOf(report).flatMap(({ names, verdict, lines }) => {
    const title = `**${verdict}:** ${markdown(names.join(", "))}`;
    return lines.length > 0 ? [title, diffBlock(lines)] : [title];
  });
  const paragraphs = [
    `## santricity-access ${report.command}`,
    summaryLine(report),
    messages.join("\n"),
    ...blocks,
    isReviewable(report) ? `Plan digest: \`${report.digest}\`` : "",
  ];
  return `${paragraphs.filter(Boolean).join("\n\n")}\n`;
}

/** Signs go in the first column, where diff highlighting looks for them. */
function diffBlock(lines: Line[]): string {
  return codeBlock(
    "diff",
    lines.map(({ sign, depth, text }) => `${sign}${" ".repeat(depth * 4 - 3)}${text}`),
  );
}
