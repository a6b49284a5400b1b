// Compares `drift` with NetApp's Ansible modules in check mode, on the same arrays. Ansible does not limit failed binds, so
// it is compared with an account that never locks. With the default threshold, `drift` is compared with the bare client.
import { runPlaybook } from "../test/helpers/ansible.js";
import { withBenchFleet, type BenchFleet } from "./fleet.js";
import { row, seconds, times } from "./table.js";
import { race, timeWork, type Timing } from "./timing.js";

export function measureAgainstAnsible(): Promise<void> {
  return withBenchFleet(50, async (fleet) => {
    await compare(fleet, { count: 1, forkCounts: [1], target: 12, measure: "wall" });
    await compare(fleet, { count: 10, forkCounts: [5, 10], target: 30, measure: "wall" });
    await compare(fleet, { count: 50, forkCounts: [12], target: 100, measure: "processor" });
  });
}

interface Comparison {
  count: number;
  /** Ansible runs with each, and the quickest counts. */
  forkCounts: number[];
  target: number;
  measure: "wall" | "processor";
}

async function compare(fleet: BenchFleet, { count, forkCounts, target, measure }: Comparison): Promise<void> {
  const { ours, cautious, bare } = await race(5, {
    ours: () => fleet.drift(count, 0),
    cautious: () => fleet.drift(count),
    bare: () => fleet.bareClient(count, 3),
  });
  const contenders = forkCounts.map((forks) => [forks, () => timeAnsible(fleet, count, forks)] as const);
  const timings = Object.values(await race(count === 1 ? 3 : 1, Object.fromEntries(contenders)));
  const ansible = timings.reduce((best, other) => (other.seconds < best.seconds ? other : best));

  const ratios = { wall: times(ansible, ours), processor: ansible.processorSeconds / ours.processorSeconds };
  const processorTimes = [ours, ansible].map(({ processorSeconds }) => seconds({ seconds: processorSeconds }));
  row(
    `drift, ${count} of them, lockoutThreshold 0`,
    `${seconds(ours)}; Ansible ${seconds(ansible)}: ${ratios.wall.toFixed(1)}×. ` +
      `Processor time ${processorTimes.join(" and ")}: ${ratios.processor.toFixed(0)}×`,
    `${target}× Ansible in ${measure} time`,
    ratios[measure] >= target,
  );
  // With one array, no bind waits for another.
  if (count === 1) return;
  const overhead = times(cautious, bare);
  const measured = `${seconds(cautious)}; bare client ${seconds(bare)}: ${overhead.toFixed(2)}×`;
  row(`drift, ${count} of them, by default`, measured, "within 1.1×", overhead <= 1.1);
}

function timeAnsible({ folder, directory, arrays }: BenchFleet, count: number, forks: number): Promise<Timing> {
  return timeWork(async () => {
    const options = { folder, directory, arrays: arrays.slice(0, count), check: true, passwords: false, forks };
    const changed = Object.values(await runPlaybook(options)).flat();
    if (changed.length > 0) throw new Error(`Ansible found changes in ${changed.join(", ")}`);
  });
}
