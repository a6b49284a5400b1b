import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./command.js";

/** The fenced blocks of one language in a page of the repository. */
export function blocksIn(page, language) {
  const text = readFileSync(join(root, page), "utf8");
  return [...text.matchAll(/^```(\w*)\n([^]*?)^```$/gm)]
    .filter(([, tag]) => tag === language)
    .map(([, , body]) => body);
}

/** A block's command lines, without their comments. */
export function commandsIn(block) {
  return block
    .split("\n")
    .map((line) => line.replace(/\s*#.*/, ""))
    .filter(Boolean);
}
