import type { Command } from "commander";
import { toSavedPlan } from "../../engine/saved-plan.js";
import { json } from "../../report/escape.js";
import { examples, withPlanning, type PlanFlags } from "../options.js";
import { writeWholeFile } from "../output-file.js";
import { loadRun, makePlans, outputReport, reportOnRun } from "../run.js";
import { openSession } from "../session.js";

export function define(command: Command): void {
  withPlanning(command)
    .option("--out <FILE>", "save the plan, for apply --plan")
    .addHelpText("after", examples("plan --only 'lab-*'", "plan --impact --out plan.json --output markdown=plan.md"))
    .action(runPlan);
}

export async function runPlan(flags: PlanFlags): Promise<void> {
  const run = await loadRun(flags, { asksGuards: true });
  const plans = await makePlans(openSession("plan", flags), run, flags);
  const results = plans.map(({ result }) => result);
  outputReport(reportOnRun("plan", results, run), flags);
  if (flags.out === undefined) return;

  const leftOut = { arrays: run.unselected, sections: run.skippedSections };
  const saved = toSavedPlan(plans, run.arrays, {
    resendSecrets: flags.resendSecrets,
    waves: run.loaded.waves,
    leftOut,
  });
  writeWholeFile(flags.out, [json(saved, 2), "\n"], { overwrite: true });
}
