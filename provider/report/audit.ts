import type { AuditEntry } from "../audit/entry.js";
import { csvLine, json, markdown, oneLine } from "./escape.js";
import { fitMarkdown, MarkdownPart } from "./markdown-size.js";

export type AuditFormat = "text" | "json" | "markdown" | "csv" | "jsonl";

/** A format in pieces, so that a log of any length can be written as it is read. */
export interface AuditLayout {
  head: string;
  entry(entry: AuditEntry): string;
  tail?(failures: { array: string; code: string; message: string }[]): string;
}

const csvColumns = [
  ...["array", "time", "user", "authType", "method", "url"],
  ...["status", "address", "source", "userAgent"],
] as (keyof Omit<AuditEntry, "details">)[];

const tableHeadings = ["Time (UTC)", "Array", "User", "Address", "Status", "Request"];

/** Details that tell what was done, where the method and the URL do not. */
const detailsThatNameTheAction = ["cliCommandExecuted", "symbolProcedure", "sshEventType", "optionalText"];

/** Each makes a layout for one run over the named arrays. */
export const auditLayouts: Record<AuditFormat, (arrays: string[]) => AuditLayout> = {
  text(arrays) {
    const widths = [19, Math.max(5, ...arrays.map((name) => oneLine(name).length)), 20, 15, 6];
    const line = (cells: string[]): string =>
      `${cells.map((cell, index) => oneLine(cell).padEnd(widths[index] ?? 0)).join("  ")}\n`;
    return { head: line(tableHeadings), entry: (entry) => line(entryCells(entry)) };
  },

  markdown() {
    const line = (cells: string[]): string => `| ${cells.join(" | ")} |\n`;
    const table = new MarkdownPart("records").add(line(tableHeadings) + line(tableHeadings.map(() => "---")));
    // How many records fit is known only with the errors, so all is written at the end.
    return {
      head: "",
      entry(entry) {
        table.add(line(entryCells(entry).map((cell, index) => (index === 0 ? cell : markdown(cell)))));
        return "";
      },
      tail(failures) {
        const errors = failures.map(({ array, message }) => `**Failed:** ${markdown(array)}: ${markdown(message)}`);
        return fitMarkdown([table, new MarkdownPart("errors", true).add(errors.join("\n\n"))]);
      },
    };
  },

  json() {
    let written = 0;
    return {
      head: '{"version":1,"records":[',
      entry: (entry) => `${written++ > 0 ? "," : ""}\n${json(entry)}`,
      tail: (failures) => `\n],"errors":${json(failures)}}\n`,
    };
  },

  csv: () => ({
    head: csvLine([...csvColumns, "details"]),
    entry: (entry) => csvLine([...csvColumns.map((column) => entry[column]), json(entry.details)]),
  }),

  jsonl: () => ({ head: "", entry: (entry) => `${json({ version: 1, ...entry })}\n` }),
};

function entryCells({ time, array, user, address, status, method, url, details }: AuditEntry): string[] {
  const request = [method, url, ...detailsThatNameTheAction.map((name) => details[name])].filter(
    (part) => typeof part === "string",
  );
  return [time.slice(0, 19).replace("T", " "), array, user, address, String(status), request.join(" ")];
}
