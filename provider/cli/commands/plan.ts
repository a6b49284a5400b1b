import type { Command } from "commander";
import { examples, withPlanning, type PlanFlags } from "../options.js";
import { loadArraysToPlan, makePlans, outputReport, reportOnPlans } from "../planning.js";
import { openSession } from "../session.js";

export function define(command: Command): void {
  withPlanning(command)
    .addHelpText("after", examples("plan --only 'lab-*'", "plan --impact --output markdown=plan.md"))
    .action(runPlan);
}

export async function runPlan(flags: PlanFlags): Promise<void> {
  const arrays = await loadArraysToPlan(flags);
  outputReport(reportOnPlans("plan", await makePlans(openSession("plan", flags), arrays, flags)), flags);
}
