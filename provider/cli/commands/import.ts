import { fstatSync, statSync } from "node:fs";
import type { Command } from "commander";
import type { Desired } from "../../../schema/desired.js";
import { describeProblem, load, readDocumentText } from "../../engine/document.js";
import { currentIo, locate } from "../../formats/io.js";
import { counted } from "../../formats/words.js";
import { readLive } from "../../import/live.js";
import { movedPaths, rewriteDocument } from "../../import/rewrite.js";
import { unreadSecret } from "../../import/variables.js";
import { oneLine } from "../../report/escape.js";
import { listVariables, loadArrays, requireValid, warnOnce } from "../document.js";
import { CommandError } from "../errors.js";
import { examples, withFleet, type FleetFlags } from "../options.js";
import { checkNewFile, writeWholeFile } from "../output-file.js";
import { onEachArray } from "../session.js";
import { printAndWait, say, tell } from "../terminal.js";

interface ImportFlags extends FleetFlags {
  /** A new file that takes the place of standard output. */
  out?: string;
}

export function define(command: Command): void {
  withFleet(command)
    .option("--out <FILE>", "write to this new file, and not to standard output")
    .addHelpText("after", examples("import -f connections.yaml --out access.yaml", "import --only 'lab-*' > next.yaml"))
    .addHelpText("after", "\nNever send the output to the input file with >: the shell would empty it first.")
    .action(runImport);
}

async function runImport(flags: ImportFlags): Promise<void> {
  const { out } = flags;
  if (out !== undefined) checkNewFile(out);
  requireIntactInput(flags.file);
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const original = readDocumentText(flags.file);
  const declared = await loadDeclaredSections(flags, new Set(arrays.map(({ name }) => name)));

  const outcomes = await onEachArray(arrays, flags, (array) => readLive(array, unreadSecret), "Reading");
  const read = outcomes.flatMap(({ name, value }) =>
    value ? [{ name, found: value, declared: declared.get(name) ?? {} }] : [],
  );
  const { text, variables, warnings, errors } = await rewriteDocument(original, read);
  const imported = read.length - errors.length;
  const isDelivered = out !== undefined || (await printAndWait(text));
  // A mere copy of the input would only stand in the way of the next run.
  if (out !== undefined && imported > 0) writeWholeFile(out, [text]);

  const readingWarnings = read.flatMap(({ name, found }) =>
    found.warnings.map((message) => ({ array: name, message })),
  );
  warnOnce([...readingWarnings, ...warnings]);
  for (const { array, message } of errors) tell({ level: "error", text: `${array}: ${message}` });
  if (errors.length > 0) currentIo().exitCode = 1;
  if (out !== undefined && imported === 0) throw new CommandError(`No array was imported, so ${out} was not written.`);
  if (out !== undefined) warnOfMovedPaths(text, flags.file, out);
  if (!isDelivered) return;
  listVariables(out ?? "The output", variables);
  const others = imported < arrays.length ? " The entries of the others are as they were." : "";
  say(`Imported ${imported} of ${counted(arrays.length, "array")}${out === undefined ? "" : ` into ${out}`}.${others}`);
}

function warnOfMovedPaths(text: string, input: string, out: string): void {
  const paths = movedPaths(text, input, out);
  if (paths.length === 0) return;
  const cause = `${out} is in another folder than ${input}, and these paths now start from there: ${paths.join(", ")}`;
  tell({ level: "warning", text: oneLine(`${cause}. Correct them, or move the file.`) });
}

/** With `import > access.yaml`, the shell empties the input before this program starts. */
function requireIntactInput(file: string): void {
  const input = statSync(locate(file), { throwIfNoEntry: false });
  if (!input || input.isDirectory()) return;
  if (!input.isFile()) throw new CommandError(`${file} is not a regular file. Save the document, and name that file.`);
  const { fd } = currentIo().stdout;
  const output = fd === undefined ? undefined : fstatSync(fd);
  const isOutput = output?.isFile() && output.dev === input.dev && output.ino === input.ino;
  const advice = "Send the output to another file, and rename that afterwards.";
  if (input.size === 0) {
    const cause = `${isOutput ? "The" : "If the output goes to it, the"} shell emptied it before import could read it`;
    throw new CommandError(`${file} is empty. ${cause}: restore it from version control or a backup. ${advice}`);
  }
  if (isOutput) throw new CommandError(`The output goes to ${file}, which is the input. ${advice}`);
}

/** Sections that the document has already are compared with the arrays. That takes their files, but no secret. */
async function loadDeclaredSections(flags: FleetFlags, names: Set<string>): Promise<Map<string, Desired>> {
  const loaded = await load(
    { file: flags.file },
    { secrets: false, textsFromVault: true, select: (name) => names.has(name) },
  );
  for (const problem of loaded.problems) if (problem.severity === "error") say(oneLine(describeProblem(problem)));
  requireValid(loaded, flags);
  return new Map(loaded.arrays.map(({ name, access }) => [name, access]));
}
