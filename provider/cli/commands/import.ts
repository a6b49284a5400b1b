import type { Command } from "commander";
import { examples, withFleet, type FleetFlags } from "../options.js";

export function addImport(program: Command): void {
  withFleet(program.command("import"))
    .description("Print the document again with each array's live settings. Changes nothing")
    .addHelpText("after", examples("import -f connections.yaml > access.yaml", "import --only 'lab-*' > next.yaml"))
    .addHelpText("after", "\nNever send the output to the input file: the shell would empty it first.")
    .action(async (flags: FleetFlags) => (await import("../import/run.js")).runImport(flags));
}
