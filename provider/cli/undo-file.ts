// Saves the file of `apply --save-undo`, or makes sure that the one which is there already will do.
import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import type { Plan } from "../../schema/plan.js";
import { describeProblem, load } from "../engine/document.js";
import type { Session } from "../engine/session.js";
import { locate } from "../formats/io.js";
import { findUncovered } from "../import/undo/coverage.js";
import { makeUndo, type Undo } from "../import/undo/document.js";
import { oneLine } from "../report/escape.js";
import { abridged, listVariables } from "./document.js";
import { CommandError } from "./errors.js";
import type { PlanFlags } from "./options.js";
import { OutputFile } from "./output-file.js";
import { checkOutputs, type Run } from "./run.js";
import { say, tell } from "./terminal.js";

/** Throws unless `file` then holds the way back from these plans. */
export async function saveUndo(
  file: string,
  session: Session,
  plans: Plan[],
  run: Run,
  flags: PlanFlags,
): Promise<void> {
  if (plans.length === 0) return say(oneLine(`This run changes no array, so nothing was saved to ${file}.`));
  if (existsSync(locate(file))) return requireCovering(file, plans);

  const undo = await makeUndo(session, plans, run.loaded, (path) => movePath(path, flags.file, file));
  for (const { array, message } of undo.failures) tell({ level: "error", text: `${array}: ${message}` });
  if (undo.failures.length > 0) {
    const advice = "Apply again, or leave an array out with --skip.";
    throw new CommandError(`The way back could not be read, so nothing was changed. ${advice}`);
  }
  const output = new OutputFile(file, { flag: "--save-undo" });
  let isUsable = false;
  try {
    output.write(describeInComments(undo) + undo.text);
    output.secure();
    checkOutputs(flags, [file]);
    await requireLoadable(file);
    isUsable = true;
  } finally {
    output.close({ discard: !isUsable });
  }
  say(oneLine(`Saved the way back. To undo this run: apply -f ${file}`));
  for (const { address, arrays, reason } of undo.losses)
    tell({ level: "warning", text: oneLine(`${file} cannot restore ${address} (${abridged(arrays)}). ${reason}`) });
  listVariables(file, undo.variables);
}

/** The file may be that of an earlier try, which saw the arrays before any of their changes. */
async function requireCovering(file: string, plans: Plan[]): Promise<void> {
  const uncovered = statSync(locate(file)).isFile() ? findUncovered(file, plans) : undefined;
  if (uncovered?.length !== 0) {
    const cause = uncovered ? `It does not undo this run's changes to ${abridged(uncovered)}` : "It is no undo file";
    throw new CommandError(
      `${file} exists, and is never overwritten. ${cause}, so nothing was changed. Keep it, and give --save-undo a new file.`,
    );
  }
  await requireLoadable(file);
  say(oneLine(`${file} is kept, since it was saved for these changes. Its first lines say what it cannot restore.`));
}

async function requireLoadable(file: string): Promise<void> {
  const { problems } = await load({ file }, { secrets: false });
  const error = problems.find(({ severity }) => severity === "error");
  if (!error) return;
  say(oneLine(describeProblem(error)));
  throw new CommandError(
    `${file} would not work as a way back, so nothing was changed. Mend that, or give --save-undo a new file for fewer arrays.`,
  );
}

function describeInComments({ losses, variables }: Undo): string {
  const lines = [
    `The way back from the apply of ${new Date().toISOString()}. Give this file to plan -f, and then to apply -f.`,
    ...losses.map(({ address, arrays, reason }) => `It cannot restore ${address} (${arrays.join(", ")}). ${reason}`),
    ...variables.map(({ name, holds, users }) => `It needs the variable ${name}: ${holds} (${abridged(users)})`),
  ];
  return lines.map((line) => `# ${oneLine(line)}\n`).join("");
}

/**
 * A path stays relative within the working folder, since a pipeline's next job may have its checkout elsewhere. From
 * outside it, or from behind a link, only an absolute path is sure to lead to the same file.
 */
function movePath(path: string, document: string, undoFile: string): string {
  if (isAbsolute(path)) return path;
  const [here, folder] = [resolve(locate(".")), resolve(locate(dirname(undoFile)))];
  const target = resolve(locate(dirname(document)), path);
  const isInside = (place: string): boolean => `${place}${sep}`.startsWith(`${here}${sep}`);
  const hasNoLink = existsSync(folder) && realpathSync(folder) === resolve(realpathSync(here), relative(here, folder));
  return isInside(folder) && isInside(target) && hasNoLink ? relative(folder, target).replaceAll(sep, "/") : target;
}
