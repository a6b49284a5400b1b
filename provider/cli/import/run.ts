import { fstatSync, statSync } from "node:fs";
import type { Desired } from "../../../schema/desired.js";
import { rewriteDocument, type Rewritten } from "../../config/import/rewrite.js";
import { unreadSecret } from "../../config/import/variables.js";
import { loadFile, readDocumentText } from "../../config/load.js";
import { describeProblem } from "../../config/problems.js";
import { readLive } from "../../plan/live.js";
import { oneLine } from "../../report/escape.js";
import { counted } from "../../report/words.js";
import { loadArrays, requireValid } from "../document.js";
import { CommandError } from "../errors.js";
import { onEachArray } from "../fleet.js";
import type { FleetFlags } from "../options.js";
import { print, say, tell } from "../terminal.js";

const maxNamesShown = 5;

export async function runImport(flags: FleetFlags): Promise<void> {
  checkInput(flags.file);
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const original = readDocumentText(flags.file);
  const declared = await loadSections(flags, new Set(arrays.map(({ name }) => name)));

  const outcomes = await onEachArray(arrays, flags, (array) => readLive(array, unreadSecret), "Reading");
  const read = outcomes.flatMap(({ name, value }) =>
    value ? [{ name, found: value, declared: declared.get(name) ?? {} }] : [],
  );
  const { text, variables, warnings, errors } = await rewriteDocument(original, read);
  print(text);

  const ofReading = read.flatMap(({ name, found }) => found.warnings.map((message) => ({ array: name, message })));
  warnOnce([...ofReading, ...warnings]);
  for (const { array, message } of errors) tell({ level: "error", text: `${array}: ${message}` });
  if (errors.length > 0) process.exitCode = 1;
  if (variables.length > 0) {
    const lines = variables.map(({ name, holds, users }) => oneLine(`${name}: ${holds} (${some(users)})`));
    say(["The output needs these environment variables:", ...lines].join("\n"));
  }
  const imported = read.length - errors.length;
  const others = imported < arrays.length ? " The entries of the others are as they were." : "";
  say(`Imported ${imported} of ${counted(arrays.length, "array")}.${others}`);
}

/** With `import > access.yaml`, the shell empties the input before this program starts. */
function checkInput(file: string): void {
  const input = statSync(file, { throwIfNoEntry: false });
  if (!input || input.isDirectory()) return;
  if (!input.isFile()) throw new CommandError(`${file} is not a regular file. Save the document, and name that file.`);
  const output = fstatSync(process.stdout.fd);
  const isOutput = output.isFile() && output.dev === input.dev && output.ino === input.ino;
  const advice = "Send the output to another file, and rename that afterwards.";
  if (input.size === 0) {
    const cause = `${isOutput ? "The" : "If the output goes to it, the"} shell emptied it before import could read it`;
    throw new CommandError(`${file} is empty. ${cause}: restore it from version control or a backup. ${advice}`);
  }
  if (isOutput) throw new CommandError(`The output goes to ${file}, which is the input. ${advice}`);
}

/** Sections that the document has already are compared with the arrays. That takes their files, but no secret. */
async function loadSections(flags: FleetFlags, names: Set<string>): Promise<Map<string, Desired>> {
  const loaded = await loadFile(flags.file, { secrets: false, select: (name) => names.has(name) });
  for (const problem of loaded.problems) if (problem.severity === "error") say(oneLine(describeProblem(problem)));
  requireValid(loaded, flags);
  return new Map(loaded.arrays.map(({ name, access }) => [name, access]));
}

/** A warning that holds for many arrays is shown once, and names them all. */
function warnOnce(warnings: Rewritten["warnings"]): void {
  const arrays = new Map<string, string[]>();
  for (const { array, message } of warnings) arrays.set(message, [...(arrays.get(message) ?? []), array]);
  for (const [message, names] of arrays) tell({ level: "warning", text: oneLine(`${names.join(", ")}: ${message}`) });
}

function some(names: string[]): string {
  const more = names.length - maxNamesShown;
  return names.slice(0, maxNamesShown).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
