import type { Command } from "commander";
import type { ImportFlags } from "../import/run.js";
import { examples, withFleet } from "../options.js";

export function addImport(program: Command): void {
  withFleet(program.command("import"))
    .description("Print the document again with each array's live settings. Changes nothing")
    .option("--out <FILE>", "write to this new file, and not to standard output")
    .addHelpText("after", examples("import -f connections.yaml --out access.yaml", "import --only 'lab-*' > next.yaml"))
    .addHelpText("after", "\nNever send the output to the input file with >: the shell would empty it first.")
    .action(async (flags: ImportFlags) => (await import("../import/run.js")).runImport(flags));
}
