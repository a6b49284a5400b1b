import { createHash } from "node:crypto";

/** Choices that depend only on the seed. */
export function createRandom(seed) {
  let drawn = 0;
  const fraction = () => createHash("sha256").update(`${seed} ${drawn++}`).digest().readUInt32BE() / 2 ** 32;
  const below = (limit) => Math.floor(fraction() * limit);
  const chance = (probability) => fraction() < probability;
  const pick = (...choices) => choices[below(choices.length)];
  const some = (choices, probability = 0.5) => choices.filter(() => chance(probability));
  const someFields = (object, probability = 0.5) => Object.fromEntries(some(Object.entries(object), probability));
  return { below, chance, pick, some, someFields };
}
