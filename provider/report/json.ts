// With `--impact`, each array lists every person whom the plan affects. For a large fleet that is more text than one
// string can hold, so the JSON is made one array at a time.
import type { ArrayResult, Report } from "../../schema/report.js";
import { json } from "./escape.js";

const beforeEntries = '{\n  "arrays": [\n';
const afterEntries = "\n  ]\n}";

/** The pieces add up to the report as JSON, indented by two spaces. */
export function* renderJson({ arrays, ...heading }: Report): Iterable<string> {
  const withoutEntries = json({ ...heading, arrays: [] }, 2);
  yield withoutEntries.slice(0, withoutEntries.lastIndexOf("]"));
  for (const [index, array] of arrays.entries()) yield `${index > 0 ? "," : ""}\n${entryOf(array)}`;
  yield `${arrays.length > 0 ? afterEntries : "]\n}"}\n`;
}

/** An array's JSON, indented for its place in the report. */
function entryOf(array: ArrayResult): string {
  return json({ arrays: [array] }, 2).slice(beforeEntries.length, -afterEntries.length);
}
