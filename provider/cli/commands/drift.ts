import type { Command } from "commander";
import { examples, withFleet, withReport, type PlanFlags } from "../options.js";
import { loadArraysToPlan, makePlans, outputReport, reportOnPlans } from "../planning.js";
import { openSession } from "../session.js";

interface DriftFlags extends PlanFlags {
  passwordCheck: boolean;
}

export function define(command: Command): void {
  withReport(withFleet(command))
    .option("--strict", "exit 1 if something could not be checked, or an array manages nothing")
    .option("--no-password-check", "make no logins to check local passwords")
    .addHelpText("after", examples("drift", "drift --strict --output junit=drift.xml --output markdown=drift.md"))
    .action(runDrift);
}

export async function runDrift(flags: DriftFlags): Promise<void> {
  const session = openSession("look", flags);
  const options = { drift: true, checkPasswords: flags.passwordCheck };
  const plans = await makePlans(session, await loadArraysToPlan(flags), flags, options);
  outputReport(reportOnPlans("drift", plans), flags);
}
