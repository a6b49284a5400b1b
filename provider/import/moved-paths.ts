import { dirname, isAbsolute, resolve } from "node:path";
import { Problems } from "../config/problems.js";
import type { Tree } from "../config/tree.js";
import { parseYaml } from "../config/yaml/parse.js";
import { locate } from "../formats/io.js";

/**
 * The `{ file }` paths of a document that name other files once it is saved as `out`. A relative path starts from the
 * document's folder, so it changes its meaning if `out` is in another folder than `input`.
 */
export function movedPaths(text: string, input: string, out: string): string[] {
  if (resolve(dirname(locate(input))) === resolve(dirname(locate(out)))) return [];
  return [...new Set(filesNamedIn(parseYaml(text, new Problems())))].filter((path) => !isAbsolute(path));
}

function filesNamedIn(tree: Tree | undefined): string[] {
  if (tree === undefined || tree.kind === "scalar") return [];
  if (tree.kind === "list") return tree.items.flatMap(filesNamedIn);
  const file = tree.entries.get("file");
  return file?.kind === "scalar" ? [String(file.value)] : [...tree.entries.values()].flatMap(filesNamedIn);
}
