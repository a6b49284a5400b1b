import type { Command } from "commander";
import { reportOf } from "../../plan/summary.js";
import { fleetOptions } from "../fleet.js";
import { examples, withFleet, withReport, type PlanFlags } from "../options.js";
import { outputReport } from "../output.js";
import { loadArraysToPlan, makePlans, resultsOf } from "../planning.js";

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
  const options = { ...fleetOptions(flags), drift: true, checkPasswords: flags.passwordCheck };
  const plans = await makePlans(await loadArraysToPlan(flags), flags, options);
  outputReport(reportOf("drift", resultsOf(plans)), flags);
}
