// Compares the command's start with that of Node itself.
import { cli, withBenchFleet } from "./fleet.js";
import { row, times } from "./table.js";
import { race, timeNode, type Timing } from "./timing.js";

const milliseconds = ({ seconds }: Timing): string => `${Math.round(seconds * 1000)} ms`;

export function measureStart(): Promise<void> {
  return withBenchFleet(1, async (fleet) => {
    const { node, ...ours } = await race(21, {
      node: () => timeNode(["-e", "0"]),
      "--help": () => timeNode([cli, "--help"]),
      validate: () => timeNode([cli, "validate", "-f", fleet.documentFor(1)]),
    });
    for (const [name, timing] of Object.entries(ours)) {
      const ratio = times(timing, node);
      const measured = `${milliseconds(timing)}; node -e 0 ${milliseconds(node)}: ${ratio.toFixed(1)}×`;
      row(name, measured, "within 3×", ratio <= 3);
    }
  });
}
