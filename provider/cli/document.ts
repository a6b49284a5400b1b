// Loads the document that `-f` names, selects the arrays of `--only` and `--skip`, and prints the problems. It also
// says what a newly written document needs.
import type { DesiredArray } from "../../schema/desired.js";
import { compileGlob, describeProblem, load, suggest, type Loaded, type LoadOptions } from "../engine/document.js";
import { counted } from "../formats/words.js";
import type { Rewritten } from "../import/rewrite.js";
import type { Variable } from "../import/variables.js";
import { oneLine } from "../report/escape.js";
import { groupBy } from "../report/groups.js";
import { CommandError } from "./errors.js";
import type { DocumentFlags } from "./options.js";
import { say, tell } from "./terminal.js";

/** Loads the document and prints its problems. `options.select` narrows the choice of the flags further. */
export async function checkDocument(
  flags: DocumentFlags,
  options: LoadOptions & { namesSkipped?: boolean } = {},
): Promise<Loaded & { skipped: string[] }> {
  const [only, skip] = [compileFlag("--only", flags.only), compileFlag("--skip", flags.skip)];
  const isIn = (name: string): boolean => only.length === 0 || only.some(({ matches }) => matches(name));
  const isSkipped = (name: string): boolean => skip.some(({ matches }) => matches(name));
  const select: LoadOptions["select"] = (name, waves) =>
    isIn(name) && !isSkipped(name) && (options.select?.(name, waves) ?? true);
  const loaded = await load({ file: flags.file }, { ...options, select });
  for (const problem of loaded.problems) say(oneLine(describeProblem(problem)));
  if (loaded.names.length === 0) return { ...loaded, skipped: [] };

  // A glob that matches nothing would make a check pass without checking, or change what was meant to be left out.
  const unmatched = [...only, ...skip].find(({ matches }) => !loaded.names.some(matches));
  if (unmatched) {
    const { flag, glob } = unmatched;
    throw new CommandError(
      `${flag} ${glob} matches no array in ${flags.file}. ${suggest(glob, loaded.names.slice(0, 20))}`,
    );
  }
  const chosen = loaded.names.filter(isIn);
  const skipped = chosen.filter(isSkipped);
  if (skipped.length === chosen.length) throw new CommandError("--skip leaves no array. Skip fewer.");
  if (skipped.length > 0 && options.namesSkipped !== false) say(oneLine(`Left out: ${skipped.join(", ")}`));
  return { ...loaded, skipped };
}

/** The selected arrays of a document that has no errors. */
export async function loadArrays(flags: DocumentFlags, options: LoadOptions = {}): Promise<DesiredArray[]> {
  const loaded = await checkDocument(flags, options);
  requireValid(loaded, flags);
  return loaded.arrays;
}

export function requireValid({ problems }: Loaded, { file }: DocumentFlags): void {
  const errors = problems.filter(({ severity }) => severity === "error").length;
  if (errors > 0) throw new CommandError(`${file} has ${counted(errors, "error")}. Nothing was changed.`);
}

function compileFlag(
  flag: string,
  globs: string[] = [],
): { flag: string; glob: string; matches: (name: string) => boolean }[] {
  if (globs.includes("")) throw new CommandError(`${flag} is empty. Give an array's name or a glob, such as 'lab-*'.`);
  return globs.map((glob) => ({ flag, glob, matches: compileGlob(glob) }));
}

const maxNamesShown = 5;

/** A warning that holds for many arrays is shown once, and names them all. */
export function warnOnce(warnings: Rewritten["warnings"]): void {
  for (const alike of groupBy(warnings, ({ message }) => message)) {
    tell({ level: "warning", text: oneLine(`${alike.map(({ array }) => array).join(", ")}: ${alike[0].message}`) });
  }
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
