// Pulumi writes the place of a property as `a.b[0]["c.d"]`, in `ignoreChanges` and in detailed diffs.
import type { Path } from "../../config/tree.js";

const step = /\.?(?:\[(\d+)\]|\[(\*)\]|\["((?:[^"\\]|\\.)*)"\]|([^.[\]]+))/gy;

/** Undefined for text that is no path. The wildcard becomes the step `*`. */
export function parsePropertyPath(text: string): Path | undefined {
  const matches = [...text.matchAll(step)];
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
