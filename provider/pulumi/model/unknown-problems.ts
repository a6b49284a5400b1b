import type { Problem } from "../../config/problems.js";
import type { Path } from "../../config/tree.js";
import { startsWith } from "./properties.js";

/** Stands for a value that is not known yet. No schema takes a function, so the rules above it are not judged. */
export const pending = (): undefined => undefined;

/** The problems that do not come from a pending value. */
export function certainProblems(problems: Problem[], pendingPaths: Path[]): Problem[] {
  // A rule for a list, such as one token for each controller, reports at the list.
  const doubtful = (path: Path, at: Path): boolean =>
    startsWith(path, at) || (typeof at.at(-1) === "number" && path.length === at.length - 1 && startsWith(at, path));
  return problems.filter(({ path }) => !pendingPaths.some((at) => doubtful(path, at)));
}
