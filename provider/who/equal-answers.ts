// Most arrays of a fleet let the same people in, so an answer is worked out once and shown once for all of them.
import { createHash } from "node:crypto";
import { memoize } from "es-toolkit";
import { getOrCreate } from "../formats/cache.js";
import type { Answer } from "./answer.js";

/** Makes `ask` run once for equal settings, which then get the very same answer. */
export function sharingAnswers<Settings>(
  ask: (settings: Settings) => Promise<Answer>,
): (settings: Settings) => Promise<Answer> {
  return memoize(ask, { getCacheKey: JSON.stringify });
}

/** Groups arrays with identical answers, whether or not their settings are the same. */
export function groupByAnswer(arrays: { name: string; answer: Answer }[]): { names: string[]; answer: Answer }[] {
  const cachedHash = memoize(hashAnswer);
  const groups = new Map<string, { names: string[]; answer: Answer }>();
  for (const { name, answer } of arrays) {
    getOrCreate(groups, cachedHash(answer), () => ({ names: new Array<string>(), answer })).names.push(name);
  }
  return [...groups.values()];
}

function hashAnswer(answer: Answer): string {
  return createHash("sha256").update(JSON.stringify(answer)).digest("hex");
}
