import type { Report } from "../../schema/report.js";
import { json } from "./escape.js";
import { renderJunit } from "./junit.js";
import { renderMarkdown } from "./markdown.js";
import { renderText } from "./text.js";

export const renderers = {
  text: renderText,
  json: (report) => `${json(report, 2)}\n`,
  markdown: renderMarkdown,
  junit: renderJunit,
} satisfies Record<string, (report: Report, options: { colour: boolean; strict?: boolean }) => string>;

export type Format = keyof typeof renderers;
