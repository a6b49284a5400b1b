import pLimit from "p-limit";
import { generateHistory } from "./generate/history.js";
import { play } from "./play.js";
import { shrink } from "./shrink.js";
import { startSharedServers } from "./world.js";

/** The names under which `play.ts` notes faults. */
export const assertions = [
  "only what was shown",
  "one digest, one effect",
  "in sync is true",
  "who agrees",
  "still manageable",
  "nobody is locked out",
  "drift is real",
  "a retry is safe",
  "the command answers",
];

/** A history often waits, for a reload or before a retry, so several are played side by side. */
const sideBySide = 6;
const shrinkLimitMs = 90_000;

export function seedsFrom(first, count) {
  return Array.from({ length: count }, (_, index) => first + index);
}

/** Plays the history of each seed. With SHRINK set, a history that fails is cut down to what makes it fail. */
export async function judge(seeds) {
  const shared = await startSharedServers();
  try {
    return await pLimit(sideBySide).map(seeds, async (seed) => {
      const history = generateHistory(seed);
      const outcome = await play(shared, history).catch((cause) => {
        throw new Error(`The history of seed ${seed} could not be played.`, { cause });
      });
      const [fault] = outcome.faults;
      const failsAlike = async (smaller) => {
        // Dropping a part can leave a history that makes no sense, such as a SAML test with no identity provider.
        const { faults } = await play(shared, smaller).catch(() => ({ faults: [] }));
        return faults.some(({ assertion }) => assertion === fault.assertion);
      };
      const smallest = fault && process.env.SHRINK ? await shrink(history, failsAlike, shrinkLimitMs) : undefined;
      return { seed, history, smallest, ...outcome };
    });
  } finally {
    await shared.close();
  }
}

/** What one assertion found, with enough to play it again. */
export function faultsOf(outcomes, name) {
  return outcomes.flatMap(({ seed, history, smallest, step, faults }) => {
    const found = [...new Set(faults.filter(({ assertion }) => assertion === name).map(({ message }) => message))];
    const where = `SEED=${seed} HISTORIES=1 SHRINK=1 npm run test:histories (${history.scenario}; step ${step + 1})`;
    return found.length > 0 ? [{ where, found, ...(smallest && { smallest: JSON.stringify(smallest) }) }] : [];
  });
}

/** Those of the cases that no history reached. */
export function unreached(outcomes, cases) {
  return cases.filter((name) => !outcomes.some(({ reached }) => reached.has(name)));
}
