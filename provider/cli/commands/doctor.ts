import type { Command } from "commander";
import type { DoctorFlags } from "../doctor.js";
import { examples, formatOption, withFleet } from "../options.js";

export function addDoctor(program: Command): void {
  withFleet(program.command("doctor"))
    .description("Check each controller, and change nothing. Exits 1 if something needs mending")
    .addOption(formatOption(["text", "json"]))
    .option("--share <FILE>", "also write a new file for a bug report, with no name, address or secret")
    .addHelpText("after", examples("doctor", "doctor --only lab-01 --share doctor.json"))
    .action(async (flags: DoctorFlags) => (await import("../doctor.js")).runDoctor(flags));
}
