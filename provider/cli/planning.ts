// What `plan`, `drift` and `apply` share: making the plans, and reporting to standard output and the files of `--output`.
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { DesiredArray } from "../../schema/desired.js";
import type { Plan } from "../../schema/plan.js";
import type { Report } from "../../schema/report.js";
import type { PlanOptions } from "../engine/planning.js";
import type { Session } from "../engine/session.js";
import { currentIo, locate } from "../formats/io.js";
import { exitCodeOf, reportOf } from "../engine/plan.js";
import { renderers } from "../report/formats.js";
import { messagesBesidePlan, listMessages } from "../report/messages.js";
import { counted } from "../formats/words.js";
import { checkDocument, requireValid } from "./document.js";
import { CommandError } from "./errors.js";
import type { PlanFlags, ReportFlags } from "./options.js";
import { writeWholeFile } from "./output-file.js";
import { hasColour, print, progressBar, tell } from "./terminal.js";

/** Also checks the files of `--output`, so that a mistyped path ends the run before any login. */
export async function loadArraysToPlan(flags: PlanFlags): Promise<DesiredArray[]> {
  const loaded = await checkDocument(flags);
  requireValid(loaded, flags);
  checkOutputs(flags, [flags.file, ...(flags.envFiles ?? []).map(({ path }) => path), ...(loaded.files ?? [])]);
  return loaded.arrays;
}

/** Called before the work, so that neither a result nor one of the `inputs` is lost to a mistyped path. */
function checkOutputs({ output = [] }: ReportFlags, inputs: string[]): void {
  for (const { file } of output) {
    const identity = identifyFile(file);
    if (identity !== undefined && inputs.some((input) => identifyFile(input) === identity))
      throw new CommandError(`--output would overwrite ${file}, which is an input. Choose another file.`);
    if (!isWritable(locate(file)))
      throw new CommandError(`--output cannot write ${file}. Name a file in a folder that exists.`);
  }
}

export function makePlans(
  session: Session,
  arrays: DesiredArray[],
  flags: PlanFlags,
  more: PlanOptions = {},
): Promise<Plan[]> {
  const { allow, resendSecrets, impact } = flags;
  return session.plan(arrays, { allow, resendSecrets, impact, ...more, onDone: progressBar("Reading", arrays.length) });
}

export function reportOnPlans(command: "plan" | "drift", plans: Plan[]): Report {
  return reportOf(
    command,
    plans.map(({ result }) => result),
  );
}

/** Prints a report, writes its other formats, and sets the exit code. */
export function outputReport(report: Report, { format, output = [], strict }: ReportFlags): void {
  for (const piece of renderers[format](report, { colour: hasColour(currentIo().stdout), strict })) print(piece);
  for (const message of report.arrays.flatMap(format === "text" ? messagesBesidePlan : listMessages)) tell(message);
  const partlyChecked = report.arrays.filter(({ unchecked }) => unchecked.length > 0).length;
  if (strict && partlyChecked > 0) {
    const text = `--strict: ${counted(partlyChecked, "array")} could not be checked fully. Each "not checked" says why.`;
    tell({ level: "error", text });
  }
  currentIo().exitCode = exitCodeOf(report, { strict });
  for (const { format, file } of output) {
    try {
      writeWholeFile(file, renderers[format](report, { colour: false, strict }), { flag: "--output", overwrite: true });
    } catch (error) {
      // The other files may be on another disk, and may be the only record of an apply.
      if (!(error instanceof CommandError)) throw error;
      tell({ level: "error", text: error.message });
      currentIo().exitCode = 1;
    }
  }
}

/** The same for all names of one regular file, links included. Undefined for anything else, such as a terminal. */
function identifyFile(path: string): string | undefined {
  try {
    const found = statSync(locate(path), { bigint: true });
    return found.isFile() ? `${found.dev}:${found.ino}` : undefined;
  } catch {
    return undefined;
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
