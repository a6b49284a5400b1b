import type { Command } from "commander";
import { diffFiles } from "../../diff/diff.js";
import { describeProblem } from "../../engine/document.js";
import { currentIo } from "../../formats/io.js";
import { counted } from "../../formats/words.js";
import { diffRenderers } from "../../report/diff.js";
import { oneLine } from "../../report/escape.js";
import { CommandError } from "../errors.js";
import { examples, formatOption } from "../options.js";
import { hasColour, printPieces, say } from "../terminal.js";

export function define(command: Command): void {
  command
    .argument("<OLD>", "the document before the change")
    .argument("<NEW>", "the document after it")
    .addOption(formatOption(Object.keys(diffRenderers)))
    .addHelpText(
      "after",
      examples(
        "diff ../main/access.yaml access.yaml --format markdown",
        "diff <(git show main:access.yaml) access.yaml",
      ),
    )
    .action(runDiff);
}

async function runDiff(oldFile: string, newFile: string, flags: { format: keyof typeof diffRenderers }): Promise<void> {
  const { diff, problems } = await diffFiles(oldFile, newFile);
  for (const problem of problems) say(oneLine(describeProblem(problem)));
  if (!diff) {
    const errors = problems.filter(({ severity }) => severity === "error").length;
    throw new CommandError(`The documents have ${counted(errors, "error")}, so they were not compared.`);
  }
  const io = currentIo();
  if (diff.groups.some(({ status }) => status !== "unchanged")) io.exitCode = 2;
  await printPieces(diffRenderers[flags.format](diff, { colour: hasColour(io.stdout) }), flags.format);
}
