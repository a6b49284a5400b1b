// Counts the round trips that a check waits for one after another. Each adds the arrays' latency to the time once, so the
// count is the growth of the time divided by the growth of the latency.
import { withBenchFleet, type BenchFleet } from "./fleet.js";
import { row } from "./table.js";
import { race, type Timing } from "./timing.js";

/** Both are long enough that the processor is never what a run waits for. */
const [shortMs, longMs] = [300, 700];

export async function measureRoundTrips(): Promise<void> {
  await withBenchFleet(50, async (fleet) => {
    const requests = fleet.arrays[0]?.requests;
    requests?.clear();
    await fleet.drift(1);
    row("Requests for one array", `${requests?.length}`, "at most 12", (requests?.length ?? Infinity) <= 12);
    await report("1 array", fleet, { count: 1, target: 5 });
    await report("50 arrays whose bind account never locks", fleet, { count: 50, lockoutThreshold: 0, target: 7 });
    // The first test goes alone and the other 49 in pairs, which adds 25 round trips to those of an account that never locks.
    await report("50 arrays whose bind account locks at three", fleet, { count: 50, target: 32 });
  });
}

interface Check {
  count: number;
  lockoutThreshold?: number;
  target: number;
}

async function report(work: string, fleet: BenchFleet, { count, lockoutThreshold, target }: Check): Promise<void> {
  const at = (latencyMs: number) => (): Promise<Timing> => {
    for (const sim of fleet.arrays) sim.faults.latency(latencyMs);
    return fleet.drift(count, lockoutThreshold);
  };
  const { short, long } = await race(count === 1 ? 3 : 1, { short: at(shortMs), long: at(longMs) });
  const roundTrips = ((long.seconds - short.seconds) * 1000) / (longMs - shortMs);
  row(`Round trips in a row, ${work}`, roundTrips.toFixed(1), `${target}`, Math.round(roundTrips) <= target);
}
