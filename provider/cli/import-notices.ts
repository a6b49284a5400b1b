// What `import` and `init` say about the document that they have made.
import type { Rewritten } from "../import/rewrite.js";
import type { Variable } from "../import/variables.js";
import { oneLine } from "../report/escape.js";
import { say, tell } from "./terminal.js";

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
  say([`${document} needs these environment variables:`, ...lines].join("\n"));
}

function abridged(names: string[]): string {
  const more = names.length - maxNamesShown;
  return names.slice(0, maxNamesShown).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
