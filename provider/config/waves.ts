// Sorts a document's arrays into the waves of its `rollout`.
import picomatch from "picomatch";
import type { Wave } from "../../schema/rollout.js";
import { suggest, type Problems } from "./problems.js";
import { childOf, entriesOf, itemsOf, valueOf, type Tree } from "./tree.js";

const nameOfLastWave = "rest";

/** An array's own name matches, whatever characters it holds. */
export function compileGlob(glob: string): (name: string) => boolean {
  const matches = glob === "" ? () => false : picomatch(glob, { dot: true, bash: true });
  return (name) => name === glob || matches(name);
}

/** Undefined if the document has no waves. A value of the wrong type is left to the check of the shape. */
export function findWaves(document: Tree, problems: Problems): Wave[] | undefined {
  const rollout = childOf(document, "rollout");
  if (rollout?.kind !== "list" || rollout.items.length === 0) return undefined;
  const names = [...entriesOf(childOf(document, "arrays")).keys()];
  const unplaced = new Set(names);
  const waves: Wave[] = [];

  for (const item of rollout.items) {
    const [name, atOnce] = ["name", "atOnce"].map((key) => childOf(item, key)).map((tree) => tree && valueOf(tree));
    const patterns = childOf(item, "arrays");
    if (typeof name !== "string" || !patterns) continue;
    if (name.trim() === "") problems.error(item.origin, "This wave's name is empty. Give it one.");
    if (waves.some((wave) => wave.name === name))
      problems.error(item.origin, `There is a wave "${name}" already. Give this one another name.`);

    const matched = new Set(itemsOf(patterns).flatMap((pattern) => matchArrays(pattern, names, problems)));
    const arrays = [...unplaced].filter((each) => matched.has(each));
    if (matched.size > 0 && arrays.length === 0)
      problems.error(patterns.origin, "Earlier waves hold all of these arrays. Put this wave first, or delete it.");
    for (const each of arrays) unplaced.delete(each);
    waves.push({ name, arrays, ...(typeof atOnce === "number" && { atOnce }) });
  }

  if (unplaced.size === 0) return waves;
  if (waves.some(({ name }) => name === nameOfLastWave)) {
    const message = `"${nameOfLastWave}" is the wave of the arrays that no other holds, such as "${[...unplaced][0]}". Give yours another name, or let it match "*".`;
    problems.error(rollout.origin, message);
  }
  return [...waves, { name: nameOfLastWave, arrays: [...unplaced] }];
}

/** A pattern that matches nothing would send the arrays that it was meant for into the last wave. */
function matchArrays(pattern: Tree, names: string[], problems: Problems): string[] {
  const glob = valueOf(pattern);
  if (typeof glob !== "string" || names.length === 0) return [];
  const matched = names.filter(compileGlob(glob));
  if (matched.length === 0) problems.error(pattern.origin, `"${glob}" matches no array. ${suggest(glob, names)}`);
  return matched;
}
