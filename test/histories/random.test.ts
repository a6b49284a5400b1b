import { firstRandomSeed, generateHistory, variedSwitches } from "./generate/history.js";
import { assertions, faultsOf, judge, seedsFrom, unreached } from "./judge.js";

/* Longer histories, with random switches, outside edits and faults. HISTORIES sets how many, and SEED the first. */

const { HISTORIES, SEED } = process.env;
const usualCount = 16;

/** Each new scenario shifts the seeds, so what chance may leave out of the first few is looked for among later ones. */
const rareCases = [
  ...["11.5", "11.7", "11.9"].map(
    (release) =>
      ({ firmware }) =>
        firmware === release,
  ),
  ({ scenario }) => scenario === "a directory user makes a harmless change",
  ({ scenario }) => scenario === "a group is respelt after the review",
  ({ arrays, steps }) => arrays > 1 && steps.at(-1).fault,
  // Under SAML the tool runs with a token, and this opening gives it something to apply.
  ({ scenario }) => scenario === "a SAML attribute differs in case",
];
const rareSeeds = rareCases.map((isCase) =>
  seedsFrom(firstRandomSeed, 1000).find((seed) => isCase(generateHistory(seed))),
);
const usualSeeds = [...new Set([...seedsFrom(firstRandomSeed, usualCount), ...rareSeeds])];
const seeds =
  HISTORIES || SEED ? seedsFrom(Number(SEED ?? firstRandomSeed), Number(HISTORIES ?? usualCount)) : usualSeeds;

let outcomes;

beforeAll(
  async () => {
    outcomes = await judge(seeds);
  },
  600_000 + seeds.length * 30_000,
);

test.each(assertions)("in every history: %s", (assertion) => {
  expect(faultsOf(outcomes, assertion)).toEqual([]);
});

test("the usual histories play both sides of every switch", () => {
  const histories = usualSeeds.map(generateHistory);
  const sidesOf = (name) => new Set(histories.map(({ assumptions }) => name in assumptions));
  expect(variedSwitches.filter((name) => sidesOf(name).size < 2)).toEqual([]);
});

test("the usual histories play every firmware", () => {
  const played = usualSeeds.map(generateHistory).map(({ firmware = "12.0" }) => firmware);
  expect(new Set(played)).toEqual(new Set(["11.5", "11.7", "11.9", "12.0"]));
});

// A few histories of someone's choice need not reach all of this.
if (usualSeeds.every((seed) => seeds.includes(seed))) {
  test("the histories reach faults, refusals, reviews and each kind of identity", () => {
    const cases = [
      "applied as admin",
      "applied as directory user",
      "applied as token",
      "applied after a fault",
      "a refusal",
      "a retry passed",
      "a retry failed",
      "a fleet was applied",
      "a digest no longer held",
      "two plans had one digest",
      "in sync with directoryServers",
      "in sync with saml",
      "the impact named someone",
    ];
    expect(unreached(outcomes, cases)).toEqual([]);
  });
}
