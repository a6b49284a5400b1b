import { distance } from "fastest-levenshtein";
import type { Path } from "../formats/properties.js";
import { InputError } from "../formats/input-error.js";
import type { Origin } from "./tree.js";

/** Something wrong or doubtful in a document. The message gives the cause and the fix, and never a secret. */
export interface Problem extends Origin {
  severity: "error" | "warning";
  file?: string;
  message: string;
}

const maxListedErrors = 50;
/** More errors are collected than listed, since they are not found in the order of the file. */
const maxCollected = 1000;

/**
 * Collects problems, each once, however many arrays share the profile that has it. For a file their number is
 * limited. For an object it is not, because Pulumi afterwards drops the errors about values that it does not know
 * yet.
 */
export class Problems {
  readonly #found = { error: new Map<string, Problem>(), warning: new Map<string, Problem>() };
  #droppedWarnings = false;

  constructor(readonly file?: string) {}

  error(origin: Origin, message: string): void {
    this.#add({ ...origin, severity: "error", file: this.file, message });
  }

  warn(origin: Origin, message: string): void {
    this.#add({ ...origin, severity: "warning", file: this.file, message });
  }

  /** The result of `read`. If that refuses its input, the reason is reported and there is no result. */
  attempt<Result>(origin: Origin, read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.error(origin, error.message);
      return undefined;
    }
  }

  get hasErrors(): boolean {
    return this.#found.error.size > 0;
  }

  /** Whether further errors would be dropped, so that looking for them is not worth the time. */
  get hasEnoughErrors(): boolean {
    return this.file !== undefined && this.#found.error.size >= maxCollected;
  }

  /** In the order of the file, and then a note of what was left out. */
  list(): Problem[] {
    const errors = [...this.#found.error.values()].sort(byPlace);
    const listed = this.file === undefined ? errors : errors.slice(0, maxListedErrors);
    const notes = [
      ...(listed.length < errors.length ? [`${maxListedErrors} errors`] : []),
      ...(this.#droppedWarnings ? [`${maxCollected} warnings`] : []),
    ].map((part): Problem => {
      const message = `Only ${part} are listed, and there are more. Mend these, and run again.`;
      return { path: [], severity: "warning", file: this.file, message };
    });
    return [...[...listed, ...this.#found.warning.values()].sort(byPlace), ...notes];
  }

  #add(problem: Problem): void {
    const found = this.#found[problem.severity];
    if (this.file === undefined || found.size < maxCollected) found.set(describeProblem(problem), problem);
    else if (problem.severity === "warning") this.#droppedWarnings ||= !found.has(describeProblem(problem));
  }
}

function byPlace(a: Problem, b: Problem): number {
  return (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0);
}

export function describePath(path: Path): string {
  return path.map((step, index) => (typeof step === "number" ? `[${step}]` : index === 0 ? step : `.${step}`)).join("");
}

/** `file:line:column: severity: path: message`, which editors and CI systems turn into links. */
export function describeProblem(
  { file, line, column, severity, path, message }: Problem,
  { withSeverity = true } = {},
): string {
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  return [place, withSeverity && severity, describePath(path), message].filter(Boolean).join(": ");
}

const maxComparedChoices = 1000;
const maxListedChoices = 40;

/** The choice that a misspelt word most likely means. */
export function nearest(word: string, choices: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  const ranked = choices
    .slice(0, maxComparedChoices)
    .map((choice) => ({ choice, edits: distance(typed, choice.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  const close = ranked.find(({ choice, edits }) => edits <= Math.max(2, choice.length / 3) && edits < choice.length);
  const partial = ranked.find(({ choice }) => typed.length >= 4 && choice.toLowerCase().includes(typed));
  return (close ?? partial)?.choice;
}

/** Advice for a misspelt word: "Did you mean" if one choice is near it, and otherwise a list of the choices. */
export function suggest(word: string, choices: readonly string[]): string {
  const choice = nearest(word, choices);
  if (choice !== undefined) return `Did you mean "${choice}"?`;
  const more = choices.length > maxListedChoices ? `, or ${choices.length - maxListedChoices} others` : "";
  return `Use one of: ${choices.slice(0, maxListedChoices).join(", ")}${more}.`;
}
