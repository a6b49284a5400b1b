// Checks the place for a new file of `init`, `import` or `certificate request`, and says what a new document needs.
import { accessSync, constants, lstatSync } from "node:fs";
import { dirname } from "node:path";
import { locate } from "../formats/io.js";
import type { Rewritten } from "../import/rewrite.js";
import type { Variable } from "../import/variables.js";
import { oneLine } from "../report/escape.js";
import { CommandError } from "./errors.js";
import { say, tell } from "./terminal.js";

/** Called before the work, so that nobody answers questions or waits for a result that cannot be saved. */
export function checkNewFile(path: string): void {
  if (path === "" || /[\\/]$/.test(path)) throw new CommandError("--out names no file. Give the name of a new one.");
  let exists: boolean;
  try {
    // `stat` would report a link that leads nowhere as missing, and `lstat` does not.
    exists = lstatSync(locate(path), { throwIfNoEntry: false }) !== undefined;
    if (!exists) accessSync(`${dirname(locate(path))}/`, constants.W_OK);
  } catch (error) {
    throw cannotWrite(path, error);
  }
  if (exists) throw alreadyExists(path);
}

function alreadyExists(path: string): CommandError {
  return new CommandError(`${path} exists, and is never overwritten. Name a new file with --out.`);
}

function cannotWrite(path: string, error: unknown): CommandError {
  const { code } = error as NodeJS.ErrnoException;
  return new CommandError(
    `${path} cannot be written (${code}). Give --out a new file in a folder that you may write to.`,
  );
}

const maxNamesShown = 5;

/** A warning that holds for many arrays is shown once, and names them all. */
export function warnOnce(warnings: Rewritten["warnings"]): void {
  const arrays = new Map<string, string[]>();
  for (const { array, message } of warnings) arrays.set(message, [...(arrays.get(message) ?? []), array]);
  for (const [message, names] of arrays) tell({ level: "warning", text: oneLine(`${names.join(", ")}: ${message}`) });
}

export function listVariables(document: string, variables: Variable[]): void {
  if (variables.length === 0) return;
  const lines = variables.map(({ name, holds, users }) => oneLine(`${name}: ${holds} (${abridged(users)})`));
  const advice = "Export them, or put them in a file and give --env-from FILE.";
  say([`${document} needs these environment variables:`, ...lines, advice].join("\n"));
}

export function abridged(names: string[]): string {
  const more = names.length - maxNamesShown;
  return names.slice(0, maxNamesShown).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
