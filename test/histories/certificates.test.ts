import pLimit from "p-limit";
import { generateHistory } from "./certificates/generate.js";
import { play } from "./certificates/play.js";
import { makeStock } from "./certificates/renewals.js";
import { seedsFrom, unreached } from "./judge.js";

/*
 * Histories of `serverCertificates`: renewals, mistakes, outside changes and faults, judged by real handshakes. They
 * stand apart from the others, since they change whom the document has to trust. HISTORIES and SEED work as they do there.
 */

const { HISTORIES, SEED } = process.env;
const usualSeeds = seedsFrom(0, 6);
const seeds = seedsFrom(Number(SEED ?? 0), Number(HISTORIES ?? usualSeeds.length));

let outcomes;

beforeAll(
  async () => {
    const stock = await makeStock();
    outcomes = await pLimit(6).map(seeds, async (seed) => ({ seed, ...(await play(stock, generateHistory(seed))) }));
  },
  300_000 + seeds.length * 30_000,
);

test.each([
  "only what was shown",
  "nobody is locked out",
  "drift is the served certificate",
  "one controller at a time",
  "sound renewals are made",
  "keys stay secret",
])("in every history of certificates: %s", (name) => {
  const found = outcomes.flatMap(({ seed, step, faults }) =>
    faults
      .filter(({ assertion }) => assertion === name)
      .map(({ message }) => `SEED=${seed} HISTORIES=1, step ${step + 1}: ${message}`),
  );
  expect(found).toEqual([]);
});

// A few histories of someone's choice need not reach all of this.
if (usualSeeds.every((seed) => seeds.includes(seed))) {
  test("the histories reach each kind of renewal, of trust and of trouble", () => {
    const renewed = ["with own key", "with encrypted key", "with array's key", "under ca", "under pins"].map(
      (how) => `renewed ${how}`,
    );
    const troubles = ["a mistake", "a reload was stopped", "applied after a fault", "the first controller failed"];
    expect(unreached(outcomes, [...renewed, ...troubles, "drift", "a repair"])).toEqual([]);
  });
}
