import { accessSync, constants, existsSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Report } from "../../schema/report.js";
import { exitCodeOf } from "../plan/summary.js";
import { renderers } from "../report/formats.js";
import { messagesOf } from "../report/messages.js";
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
export function deliver(report: Report, { format, output = [] }: ReportFlags): void {
  print(renderers[format](report, { colour: hasColour(process.stdout) }));
  for (const message of report.arrays.flatMap(messagesOf)) tell(message);
  for (const { format, file } of output) writeFileSync(file, renderers[format](report, { colour: false }));
  process.exitCode = exitCodeOf(report);
}

function isWritable(file: string): boolean {
  try {
    accessSync(existsSync(file) ? file : dirname(file), constants.W_OK);
    return !statSync(file, { throwIfNoEntry: false })?.isDirectory();
  } catch {
    return false;
  }
}
