import type { Command } from "commander";
import { examples, withPlanning } from "../options.js";
import type { ApplyFlags } from "../planning.js";

export function addApply(program: Command): void {
  withPlanning(program.command("apply"))
    .description("Plan, ask, apply, and read back what was written")
    .option("-y, --yes", "do not ask; needed without a terminal")
    .option("--expect-plan <DIGEST>", "refuse unless the plan is still the one with this digest")
    .option("--canary", "change one array first, and the others only if that succeeds")
    .option("--fail-fast", "begin no further array once one has failed or been refused")
    .addHelpText("after", examples("apply", 'apply --yes --expect-plan "$DIGEST" --canary --fail-fast'))
    .action(async (flags: ApplyFlags) => (await import("../planning.js")).runApply(flags));
}
