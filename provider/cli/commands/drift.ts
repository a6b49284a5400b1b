import type { Command } from "commander";
import { examples, withFleet, withReport, type PlanFlags } from "../options.js";
import { loadRun, makePlans, outputReport, reportOnRun } from "../run.js";
import { openSession } from "../session.js";

export function define(command: Command): void {
  withReport(withFleet(command))
    .option("--strict", "exit 1 if something could not be checked, or an array manages nothing, unless that is waived")
    .option("--no-password-check", "make no logins to check local passwords, and need no secret but the login's")
    .addHelpText("after", examples("drift", "drift --strict --output junit=drift.xml --output markdown=drift.md"))
    .action(runDrift);
}

export async function runDrift(flags: PlanFlags & { passwordCheck: boolean }): Promise<void> {
  const session = openSession("look", flags);
  const options = { drift: true, checkPasswords: flags.passwordCheck };
  const run = await loadRun(flags, { asksGuards: false, leastSecrets: flags.passwordCheck === false });
  const results = (await makePlans(session, run, flags, options)).map(({ result }) => result);
  outputReport(reportOnRun("drift", results, run), flags);
}
