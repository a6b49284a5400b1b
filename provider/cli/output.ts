// Where the report of `plan`, `drift` or `apply` goes: standard output, and the files of `--output`.
import { accessSync, closeSync, constants, existsSync, openSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Report } from "../../schema/report.js";
import { exitCodeOf } from "../plan/summary.js";
import { renderers } from "../report/formats.js";
import { messagesBesidePlan, messagesOf } from "../report/messages.js";
import { counted } from "../report/words.js";
import { CommandError } from "./errors.js";
import type { DocumentFlags, ReportFlags } from "./options.js";
import { hasColour, print, tell } from "./terminal.js";

/** Called before the work, so that no result is lost to a mistyped path. */
export function checkOutputs({ output = [], file: document }: ReportFlags & DocumentFlags): void {
  for (const { file } of output) {
    if (resolve(file) === resolve(document))
      throw new CommandError(`--output would overwrite ${document}. Choose another file.`);
    if (!isWritable(file))
      throw new CommandError(`--output cannot write ${file}. Name a file in a folder that exists.`);
  }
}

/** Prints a report, writes its other formats, and sets the exit code. */
export function outputReport(report: Report, { format, output = [], strict }: ReportFlags): void {
  for (const piece of renderers[format](report, { colour: hasColour(process.stdout), strict })) print(piece);
  for (const message of report.arrays.flatMap(format === "text" ? messagesBesidePlan : messagesOf)) tell(message);
  const partlyChecked = report.arrays.filter(({ unchecked }) => unchecked.length > 0).length;
  if (strict && partlyChecked > 0) {
    const text = `--strict: ${counted(partlyChecked, "array")} could not be checked fully. Each "not checked" says why.`;
    tell({ level: "error", text });
  }
  for (const { format, file } of output) writePieces(file, renderers[format](report, { colour: false, strict }));
  process.exitCode = exitCodeOf(report, { strict });
}

function writePieces(file: string, pieces: Iterable<string>): void {
  const descriptor = openSync(file, "w");
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece);
  } finally {
    closeSync(descriptor);
  }
}

function isWritable(file: string): boolean {
  try {
    accessSync(existsSync(file) ? file : dirname(file), constants.W_OK);
    return !statSync(file, { throwIfNoEntry: false })?.isDirectory();
  } catch {
    return false;
  }
}
