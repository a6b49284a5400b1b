import { Option, type Command } from "commander";
import { examples, wholeNumber } from "../options.js";
import type { SimFlags } from "../sim.js";

export function addSim(program: Command): void {
  program
    .command("sim")
    .description("Run simulated arrays on loopback until stopped")
    .option("--arrays <N>", "how many", wholeNumber(1), 1)
    .option("--latency <MS>", "the delay before each reply", wholeNumber(0), 0)
    .option("--write <FILE>", "once listening, write a document for them")
    .option("--state <FILE>", "keep their configuration, certificates and ports over a restart")
    .option("--simplex", "one controller each")
    .addOption(
      new Option("--firmware <RELEASE>", "the release of SANtricity to play; 12.0 if left out")
        .choices(["11.5", "11.7", "11.9", "12.0"])
        .conflicts("oldFirmware"),
    )
    .option("--old-firmware", "without access tokens and lockout settings")
    .option("--no-password", "new arrays, whose admin has no password")
    .option("--allow-remote", "let them connect to directory and syslog servers beyond loopback")
    .addHelpText(
      "after",
      examples("sim --write sim.yaml", "sim --arrays 20 --latency 50 --write sim.yaml --state sim.json"),
    )
    .action(async (flags: SimFlags) => (await import("../sim.js")).runSim(flags));
}

export function addDemo(program: Command): void {
  program
    .command("demo")
    .description("Show the whole job on a simulated array: plan, apply, drift, repair")
    .addHelpText("after", examples("demo"))
    .action(async () => (await import("../demo.js")).runDemo());
}
