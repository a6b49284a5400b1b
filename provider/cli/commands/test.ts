import type { Command } from "commander";
import { examples, formatOption, withFleet, type FleetFlags } from "../options.js";

export function addTest(program: Command): void {
  withFleet(program.command("test"))
    .description("Have each array test its directory servers and syslog targets")
    .addOption(formatOption(["text", "json", "markdown"]))
    .addHelpText("after", examples("test", "test --only lab-01 --format json"))
    .action(async (flags: FleetFlags & { format: string }) =>
      (await import("../server-tests.js")).runServerTests(flags),
    );
}
