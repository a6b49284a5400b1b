// Most arrays of a fleet let the same people in, so an answer is worked out once and shown once for all of them.
import { createHash } from "node:crypto";
import { getOrCreate } from "../formats/cache.js";
import type { Answer } from "./answer.js";

/** Makes `ask` run once for equal settings, which then get the very same answer. */
export function sharingAnswers<Settings>(
  ask: (settings: Settings) => Promise<Answer>,
): (settings: Settings) => Promise<Answer> {
  const answers = new Map<string, Promise<Answer>>();
  return (settings) => getOrCreate(answers, JSON.stringify(settings), () => ask(settings));
}

/** Groups arrays with identical answers, whether or not their settings are the same. */
export function groupByAnswer(arrays: { name: string; answer: Answer }[]): { names: string[]; answer: Answer }[] {
  const digests = new Map<Answer, string>();
  const groups = new Map<string, { names: string[]; answer: Answer }>();
  for (const { name, answer } of arrays) {
    const digest = getOrCreate(digests, answer, hashAnswer);
    getOrCreate(groups, digest, () => ({ names: new Array<string>(), answer })).names.push(name);
  }
  return [...groups.values()];
}

function hashAnswer(answer: Answer): string {
  return createHash("sha256").update(JSON.stringify(answer)).digest("hex");
}
