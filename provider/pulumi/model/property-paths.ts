// Pulumi writes the place of a property as `a.b[0]["c.d"]`, in `ignoreChanges` and in detailed diffs.
import type { Path } from "../../config/tree.js";

/** One step of a path: an index, a wildcard, a quoted key or a plain name. */
const stepPattern = /\.?(?:\[(\d+)\]|\[(\*)\]|\["((?:[^"\\]|\\.)*)"\]|([^.[\]]+))/gy;

/** Gives undefined for text that is not a path. The wildcard becomes the step `*`. */
export function parsePropertyPath(text: string): Path | undefined {
  const matches = [...text.matchAll(stepPattern)];
  if (text === "" || matches.map(([whole]) => whole).join("") !== text) return undefined;
  return matches.map(([, index, wildcard, quoted, name]) =>
    index === undefined ? (wildcard ?? quoted?.replaceAll('\\"', '"') ?? name ?? "") : Number(index),
  );
}

export function formatPropertyPath(path: Path): string {
  const format = (key: string | number, index: number): string => {
    if (typeof key === "number" || !/^(\w+|\*)$/.test(key)) return `[${JSON.stringify(key)}]`;
    return index === 0 ? key : `.${key}`;
  };
  return path.map(format).join("");
}
