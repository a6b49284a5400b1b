import type { Command } from "commander";
import manifest from "../../../package.json" with { type: "json" };
import { isHealthy } from "../../doctor/diagnosis.js";
import { examineFleet } from "../../doctor/examine.js";
import { shareableReport } from "../../doctor/share.js";
import { describeProblem, loadLeniently } from "../../engine/document.js";
import { currentIo } from "../../formats/io.js";
import { renderDoctor } from "../../report/doctor.js";
import { json, oneLine } from "../../report/escape.js";
import { checkDocument, requireValid } from "../document.js";
import { examples, formatOption, withFleet, type FleetFlags } from "../options.js";
import { checkNewFile, writeWholeFile } from "../output-file.js";
import { openSession } from "../session.js";
import { hasColour, print, progressBar, say, tell } from "../terminal.js";

interface DoctorFlags extends FleetFlags {
  format: "text" | "json" | "markdown";
  details?: boolean;
  share?: string;
}

export function define(command: Command): void {
  withFleet(command)
    .addOption(formatOption(["text", "json", "markdown"]))
    .option("--details", "show every check of healthy arrays too, as --verbose does")
    .option("--share <FILE>", "also write a new file for a bug report, with no name, address or secret")
    .addHelpText(
      "after",
      examples("doctor", "doctor --only lab-01 --details", "doctor --only lab-01 --share doctor.json"),
    )
    .action(runDoctor);
}

async function runDoctor(flags: DoctorFlags): Promise<void> {
  const { file, format, share } = flags;
  if (share !== undefined) checkNewFile(share, "--share");

  // Only a fault in the document's shape or in a connection stops the run. Sections and secrets are read after that.
  const outline = await checkDocument(flags, { sections: [], offline: true });
  requireValid(outline, flags);
  const names = outline.arrays.map(({ name }) => name);
  const { entries, problems } = await loadLeniently(file, names);
  const printed = new Set(outline.problems.map((problem) => describeProblem(problem)));
  for (const line of problems.map((problem) => describeProblem(problem))) if (!printed.has(line)) say(oneLine(line));

  const progress = progressBar("Checking", entries.length);
  const examinations = await examineFleet(openSession("look", flags), entries, progress);
  const arrays = examinations.map(({ diagnosis }) => diagnosis);
  const errors = problems.filter(({ severity }) => severity === "error").map((problem) => describeProblem(problem));
  const healthy = isHealthy(arrays, errors);

  const details = Boolean(flags.details ?? flags.verbose);
  if (format === "json") print(`${json({ version: 1, healthy, documentErrors: errors, arrays }, 2)}\n`);
  else print(renderDoctor(arrays, errors, { format, details, colour: hasColour(currentIo().stdout) }));
  if (errors.length > 0) tell({ level: "error", text: `${file} needs mending: see its errors above.` });
  if (!healthy) currentIo().exitCode = 1;

  if (share === undefined) return;
  writeWholeFile(share, [`${json(shareableReport(examinations, manifest.version), 2)}\n`], { flag: "--share" });
  say(`Wrote ${share}. It holds no name, address, DN, WWN or secret. The output above does.`);
}
