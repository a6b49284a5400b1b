import { distance } from "fastest-levenshtein";
import type { Origin, Path } from "./tree.js";

/** Something wrong or doubtful in a document. The message gives the cause and the fix, and never a secret. */
export interface Problem extends Origin {
  severity: "error" | "warning";
  file?: string;
  message: string;
}

/** Collects problems, each once, however many arrays share the profile that has it. */
export class Problems {
  readonly #found = new Map<string, Problem>();

  constructor(readonly file?: string) {}

  error(origin: Origin, message: string): void {
    this.#add({ ...origin, severity: "error", file: this.file, message });
  }

  warn(origin: Origin, message: string): void {
    this.#add({ ...origin, severity: "warning", file: this.file, message });
  }

  get hasErrors(): boolean {
    return [...this.#found.values()].some((problem) => problem.severity === "error");
  }

  /** In the order of the file. */
  list(): Problem[] {
    return [...this.#found.values()].sort((a, b) => (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0));
  }

  #add(problem: Problem): void {
    this.#found.set(describeProblem(problem), problem);
  }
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

/** The choice that a misspelt word most likely means. */
export function nearest(word: string, choices: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  const ranked = choices
    .map((choice) => ({ choice, edits: distance(typed, choice.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  const close = ranked.find(({ choice, edits }) => edits <= Math.max(2, choice.length / 3) && edits < choice.length);
  const partial = ranked.find(({ choice }) => typed.length >= 4 && choice.toLowerCase().includes(typed));
  return (close ?? partial)?.choice;
}

/** "Did you mean" where one choice is near, else all of them. */
export function suggest(word: string, choices: readonly string[]): string {
  const choice = nearest(word, choices);
  return choice === undefined ? `Use one of: ${choices.join(", ")}.` : `Did you mean "${choice}"?`;
}
