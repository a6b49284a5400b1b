import type { Command } from "commander";
import { reportOf } from "../../plan/summary.js";
import { fleetOptions } from "../fleet.js";
import { examples, withPlanning, type PlanFlags } from "../options.js";
import { outputReport } from "../output.js";
import { loadArraysToPlan, makePlans, resultsOf } from "../planning.js";

export function define(command: Command): void {
  withPlanning(command)
    .addHelpText("after", examples("plan --only 'lab-*'", "plan --impact --output markdown=plan.md"))
    .action(runPlan);
}

export async function runPlan(flags: PlanFlags): Promise<void> {
  const plans = await makePlans(await loadArraysToPlan(flags), flags, fleetOptions(flags));
  outputReport(reportOf("plan", resultsOf(plans)), flags);
}
