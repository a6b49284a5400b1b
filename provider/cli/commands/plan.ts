import type { Command } from "commander";
import { examples, withPlanning, type PlanFlags } from "../options.js";

export function addPlan(program: Command): void {
  withPlanning(program.command("plan"))
    .description("Show what apply would change. Changes nothing")
    .addHelpText("after", examples("plan --only 'lab-*'", "plan --impact --output markdown=plan.md"))
    .action(async (flags: PlanFlags) => (await import("../planning.js")).runPlan(flags));
}
