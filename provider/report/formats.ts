import type { Report } from "../../schema/report.js";
import { renderJson } from "./json.js";
import { renderJunit } from "./junit.js";
import { renderMarkdown } from "./markdown.js";
import { renderText } from "./text.js";

/** Each gives a report as pieces, which are to be written one after the other. */
export const renderers = {
  text: (report, options) => [renderText(report, options)],
  json: renderJson,
  markdown: (report) => [renderMarkdown(report)],
  junit: (report, options) => [renderJunit(report, options)],
} satisfies Record<string, (report: Report, options: { colour: boolean; strict?: boolean }) => Iterable<string>>;

export type Format = keyof typeof renderers;
