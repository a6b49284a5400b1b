// Loads the document that `-f` names, selects the arrays of `--only`, and prints the problems.
import type { DesiredArray } from "../../schema/desired.js";
import { describeProblem, load, suggest, type Loaded, type LoadOptions } from "../engine/document.js";
import { oneLine } from "../report/escape.js";
import { counted } from "../formats/words.js";
import { CommandError } from "./errors.js";
import type { DocumentFlags } from "./options.js";
import { say } from "./terminal.js";

/** Loads the document and prints its problems. */
export async function checkDocument({ file, only }: DocumentFlags, options: LoadOptions = {}): Promise<Loaded> {
  const matchers = await Promise.all((only ?? []).map(async (glob) => ({ glob, matches: await matcherFor(glob) })));
  const select = (name: string): boolean => !only || matchers.some(({ matches }) => matches(name));
  const loaded = await load({ file }, { ...options, select });
  for (const problem of loaded.problems) say(oneLine(describeProblem(problem)));

  // A glob that matches nothing would make a check pass without checking.
  const unmatched = matchers.find(({ matches }) => !loaded.names.some((name) => matches(name)));
  if (unmatched && loaded.names.length > 0) {
    throw new CommandError(
      `--only ${unmatched.glob} matches no array in ${file}. ${suggest(unmatched.glob, loaded.names.slice(0, 20))}`,
    );
  }
  return loaded;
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

async function matcherFor(glob: string): Promise<(name: string) => boolean> {
  if (glob === "") throw new CommandError("--only is empty. Give an array's name or a glob, such as 'lab-*'.");
  const { default: picomatch } = await import("picomatch");
  const matches = picomatch(glob, { dot: true, bash: true });
  return (name) => name === glob || matches(name);
}
