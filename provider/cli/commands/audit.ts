import type { Command } from "commander";
import { exportFormatOption, withFilter, type PruneFlags, type SearchFlags } from "../audit/flags.js";
import { examples, formatOption, wholeNumber, withFleet } from "../options.js";

const listExamples = ["audit list --since 24h", `audit list --only lab-01 --text 'ldap OR saml -"GET /"'`];
const exportExamples = [
  "audit export --from 2030-01-01 --to 2030-01-31 --out january.csv",
  "audit export --format jsonl",
];
const pruneExample = "audit prune --only lab-01 --oldest 10000 --out lab-01-oldest.csv";

export function addAudit(program: Command): void {
  const search = async (flags: SearchFlags): Promise<void> => (await import("../audit/search.js")).runSearch(flags);
  const audit = program
    .command("audit")
    .description("Read, save and trim the audit log")
    .addHelpText("after", examples(...listExamples, ...exportExamples, pruneExample));

  withFilter(audit.command("list"))
    .description("Show audit records, oldest first")
    .addOption(formatOption(["text", "json", "markdown"]))
    .addHelpText("after", examples(...listExamples))
    .action(search);

  withFilter(audit.command("export"))
    .description("Write audit records as CSV, JSON or JSON Lines")
    .addOption(exportFormatOption())
    .option("--out <FILE>", "a new file to write, instead of standard output")
    .addHelpText("after", examples(...exportExamples))
    .action(search);

  withFleet(audit.command("prune"))
    .description("Export the oldest records, and delete them once the export is safely on disk")
    .requiredOption("--oldest <N>", "how many records of each array, at most", wholeNumber(1))
    .requiredOption("--out <FILE>", "a new file for the export")
    .addOption(exportFormatOption())
    .option("-y, --yes", "do not ask; needed without a terminal")
    .addHelpText("after", examples(pruneExample))
    .action(async (flags: PruneFlags) => (await import("../audit/prune.js")).runPrune(flags));
}
