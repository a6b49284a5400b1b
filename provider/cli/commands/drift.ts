import type { Command } from "commander";
import { examples, withFleet, withReport } from "../options.js";
import type { DriftFlags } from "../planning.js";

export function addDrift(program: Command): void {
  withReport(withFleet(program.command("drift")))
    .description("Report each difference and who last wrote there. Exits 2 if there is any")
    .option("--strict", "exit 1 if something could not be checked, or an array manages nothing")
    .option("--no-password-check", "make no logins to check local passwords")
    .addHelpText("after", examples("drift", "drift --strict --output junit=drift.xml --output markdown=drift.md"))
    .action(async (flags: DriftFlags) => (await import("../planning.js")).runDrift(flags));
}
