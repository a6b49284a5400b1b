import type { Command } from "commander";
import { examples, withFleet, withReport } from "../options.js";
import type { DriftFlags } from "../planning.js";

export function addDrift(program: Command): void {
  withReport(withFleet(program.command("drift")))
    .description("Report each difference and who made it. Exits 2 if there is any")
    .option("--no-password-check", "make no logins to check local passwords")
    .addHelpText("after", examples("drift", "drift --output junit=drift.xml --output markdown=drift.md"))
    .action(async (flags: DriftFlags) => (await import("../planning.js")).runDrift(flags));
}
