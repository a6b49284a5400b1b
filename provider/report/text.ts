import picocolors from "picocolors";
import type { Report } from "../../schema/report.js";
import { blocksOf, isReviewable, summaryLine } from "./blocks.js";
import { oneLine } from "./escape.js";
import { plain } from "./lines.js";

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
  const blocks = blocksOf(report).flatMap(({ names, status, verdict, lines }) => {
    const heading = paint.bold(oneLine(names.join(", ")));
    return [
      status === "differs" ? heading : `${heading}  ${verdict}`,
      ...lines.map((line) => bySign[line.sign](plain(line))),
    ];
  });
  const digest = isReviewable(report) ? [`Plan digest: ${report.digest}`] : [];
  return [...blocks, "", summaryLine(report), ...digest, ""].join("\n");
}
