import pLimit from "p-limit";
import { seedsFrom, unreached } from "./judge.js";
import { playEveryRequest } from "./rollouts/every-request.js";
import { generateHistory, interruptible } from "./rollouts/generate.js";
import { playRollout, withGame } from "./rollouts/play.js";
import { startSharedServers } from "./world.js";

/* Histories of a roll-out: waves, a saved plan that is resumed, and the undo. HISTORIES and SEED work as for the others. */

const { HISTORIES, SEED } = process.env;
const usualSeeds = [0, 1, 2, 3, 4];
const seeds = HISTORIES || SEED ? seedsFrom(Number(SEED ?? 0), Number(HISTORIES ?? usualSeeds.length)) : usualSeeds;
const playsUsual = usualSeeds.every((seed) => seeds.includes(seed));

let outcomes;

beforeAll(
  async () => {
    const games = [
      ...(playsUsual ? [["A fault at every request", interruptible, playEveryRequest]] : []),
      ...seeds.map((seed) => [`SEED=${seed} HISTORIES=1`, generateHistory(seed), playRollout]),
    ];
    const shared = await startSharedServers();
    try {
      outcomes = await pLimit(6).map(games, async ([where, ...game]) => ({
        where,
        ...(await withGame(shared, ...game)),
      }));
    } finally {
      await shared.close();
    }
  },
  300_000 + seeds.length * 30_000,
);

test.each([
  "waves hold",
  "at most atOnce",
  "only what was saved",
  "a saved plan resumes",
  "an undo restores",
  "only what was shown",
  "nobody is locked out",
  "the command answers",
])("in every roll-out: %s", (name) => {
  const found = outcomes.flatMap(({ where, faults }) =>
    faults.filter(({ assertion }) => assertion === name).map(({ message }) => `${where}: ${message}`),
  );
  expect([...new Set(found)]).toEqual([]);
});

// A few histories of someone's choice need not reach all of this.
if (playsUsual) {
  test("the roll-outs reach each cause of a hold, the awkward places to stop, and an undo that matters", () => {
    const cases = [
      ...["differs", "is dead", "is refusing logins", "is cut off"].map((cause) => `held by an array that ${cause}`),
      "arrays were written side by side",
      "a saved plan no longer fitted",
      "a saved plan was finished",
      "stopped before the reload",
      "stopped with SYMbol off",
      "an undo had roles to restore",
      "something could not be restored",
    ];
    expect(unreached(outcomes, cases)).toEqual([]);
  });
}
