// In a preview some values are not known yet. The rest is validated all the same, so that mistakes show early.
import type { Problem } from "../../config/problems.js";
import type { Path } from "../../config/tree.js";
import { startsWith } from "./properties.js";

/** Stands for a value that is not known yet. No schema accepts a function, so rules that need this value are skipped. */
export const pending = (): undefined => undefined;

/** The problems that do not come from a pending value. */
export function certainProblems(problems: Problem[], pendingPaths: Path[]): Problem[] {
  // A rule for a list, such as one token for each controller, reports at the list.
  const isListAround = (path: Path, item: Path): boolean =>
    typeof item.at(-1) === "number" && path.length === item.length - 1 && startsWith(item, path);
  return problems.filter(
    ({ path }) => !pendingPaths.some((unknown) => startsWith(path, unknown) || isListAround(path, unknown)),
  );
}
