// Compares `review` with `drift` on one fleet.
import { cli, withBenchFleet } from "./fleet.js";
import { row, seconds, times } from "./table.js";
import { race, timeNode } from "./timing.js";

const size = 200;

export function measureReview(): Promise<void> {
  return withBenchFleet(size, async (fleet) => {
    const { drift, review } = await race(3, {
      drift: () => fleet.drift(size),
      // The fleet is not hardened, so some rules fail. An array that could not be read would make the exit code 1.
      review: () =>
        timeNode([cli, "review", "--format", "html", "-f", fleet.documentFor(size)], { memory: true, exitCode: 2 }),
    });
    const ratio = times(review, drift);
    row(
      `review, ${size} arrays`,
      `${seconds(review)}; drift ${seconds(drift)}: ${ratio.toFixed(2)}×`,
      "at most 2×",
      ratio <= 2,
    );
    const processor = `${review.processorSeconds.toFixed(1)} s; drift ${drift.processorSeconds.toFixed(1)} s`;
    row("Its processor time and peak memory", `${processor}; ${review.megabytes.toFixed(0)} MB`);
  });
}
