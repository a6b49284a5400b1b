import type { Command } from "commander";
import { json, oneLine } from "../../report/escape.js";
import { counted } from "../../formats/words.js";
import { checkDocument, requireValid } from "../document.js";
import { examples, formatOption, withDocument, type DocumentFlags } from "../options.js";
import { print } from "../terminal.js";

interface ValidateFlags extends DocumentFlags {
  secrets: boolean;
  format: "text" | "json";
}

export function define(command: Command): void {
  withDocument(command)
    .option("--no-secrets", "do not read secrets, for a job that does not have them")
    .addOption(formatOption(["text", "json"]))
    .addHelpText("after", examples("validate -f fleet.yaml", "validate --no-secrets"))
    .action(runValidate);
}

async function runValidate(flags: ValidateFlags): Promise<void> {
  const loaded = await checkDocument(flags, { secrets: flags.secrets });
  const { arrays, problems } = loaded;
  const valid = problems.every(({ severity }) => severity !== "error");
  if (flags.format === "json")
    print(`${json({ version: 1, valid, arrays: arrays.map(({ name }) => name), problems }, 2)}\n`);
  requireValid(loaded, flags);
  if (flags.format === "text") print(`${oneLine(flags.file)} is valid: ${counted(arrays.length, "array")}.\n`);
}
