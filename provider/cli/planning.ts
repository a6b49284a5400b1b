// What `plan`, `drift` and `apply` share: making the plans, and reporting to standard output and the files of `--output`.
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult, Report } from "../../schema/report.js";
import type { PlanOptions } from "../engine/planning.js";
import type { Session } from "../engine/session.js";
import { currentIo } from "../formats/io.js";
import { exitCodeOf, reportOf } from "../engine/plan.js";
import { renderers } from "../report/formats.js";
import { messagesBesidePlan, listMessages } from "../report/messages.js";
import { counted } from "../formats/words.js";
import { listUnwaived, withWaivers } from "../formats/waivers.js";
import { CommandError } from "./errors.js";
import type { PlanFlags, ReportFlags } from "./options.js";
import { writeWholeFile } from "./output-file.js";
import type { Run } from "./run.js";
import { keepHeapSmall } from "./session.js";
import { hasColour, print, progressBar, tell } from "./terminal.js";

const largeFleet = 200;

export function makePlans(
  session: Session,
  { arrays, skippedSections }: Run,
  { allow, resendSecrets, impact }: PlanFlags,
  more: PlanOptions = {},
): Promise<Plan[]> {
  if (arrays.length > largeFleet) keepHeapSmall();
  const onDone = progressBar("Reading", arrays.length);
  return session.plan(arrays, { allow, resendSecrets, impact, skippedSections, ...more, onDone });
}

/** The report, with the waivers, the waves of the arrays that it covers, and what the run left out. */
export function reportOnRun(command: Report["command"], results: ArrayResult[], run: Run, digest?: string): Report {
  const covered = new Set(results.map(({ name }) => name));
  const waves = run.waves
    ?.map((wave) => ({ ...wave, arrays: wave.arrays.filter((name) => covered.has(name)) }))
    .filter(({ arrays }) => arrays.length > 0);
  const waived = results.map((result) => ({
    ...result,
    unchecked: withWaivers(result.unchecked, result.name, run.loaded.waivers),
  }));
  const leftOut = { arrays: run.skipped, sections: run.skippedSections };
  return {
    ...reportOf(command, waived, digest),
    ...(waves && command !== "drift" && { waves }),
    ...(leftOut.arrays.length + leftOut.sections.length > 0 && { leftOut }),
  };
}

/** Prints a report, writes its other formats, and sets the exit code. */
export function outputReport(report: Report, { format, output = [], strict }: ReportFlags): void {
  for (const piece of renderers[format](report, { colour: hasColour(currentIo().stdout), strict })) print(piece);
  for (const message of report.arrays.flatMap(format === "text" ? messagesBesidePlan : listMessages)) tell(message);
  const partlyChecked = report.arrays.filter(({ unchecked }) => listUnwaived(unchecked).length > 0).length;
  if (strict && partlyChecked > 0) {
    const text = `--strict: ${counted(partlyChecked, "array")} could not be checked fully. Each "not checked" says why, and gives the [code] for a waiver.`;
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
