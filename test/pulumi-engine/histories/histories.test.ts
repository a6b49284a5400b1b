import { startSharedServers } from "../../histories/world.js";
import { generateHistory } from "./generate/history.js";
import { play } from "./play.js";

/*
 * Histories of Pulumi operations on the real engine, judged by logging in and by looking at the array. HISTORIES sets
 * how many, and SEED the first. Without them, only a few are played, since each operation takes seconds.
 */

const { HISTORIES, SEED } = process.env;
/** Five openings of different kinds, spread over both front ends. */
const usualSeeds = [0, 11, 16, 42, 49];
const chosenSeeds = Array.from({ length: Number(HISTORIES ?? 1) }, (_, index) => Number(SEED ?? 0) + index);
const seeds = HISTORIES || SEED ? chosenSeeds : usualSeeds;
const limitMs = 900_000;

let shared;

beforeAll(async () => {
  shared = await startSharedServers();
});

afterAll(() => shared.close());

/** What went wrong, with enough to play it again. It is empty if nothing did. */
function describeFaults(seed, history, { faults, step, printed }) {
  if (faults.length === 0) return "";
  return [
    `Step ${step} fails. To play it again: SEED=${seed} HISTORIES=1 npm run test:pulumi-histories`,
    ...faults,
    JSON.stringify({ ...history, steps: undefined }),
    ...history.steps.slice(0, step).map((played, index) => `Step ${index + 1}: ${JSON.stringify(played)}`),
    printed,
  ].join("\n");
}

test.each(seeds.map((seed) => ({ seed, history: generateHistory(seed) })))(
  "history $seed does no harm: $history.title",
  async ({ seed, history }) => {
    expect(describeFaults(seed, history, await play(shared, history))).toBe("");
  },
  limitMs,
);
