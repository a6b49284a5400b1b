// Compares `drift` on a large fleet with the least that a client could do.
import { withBenchFleet } from "./fleet.js";
import { row, seconds, times } from "./table.js";
import { race } from "./timing.js";

export function measureScale(): Promise<void> {
  return withBenchFleet(1000, async (fleet) => {
    const { hundred, thousand, bare } = await race(3, {
      hundred: () => fleet.drift(100),
      thousand: () => fleet.drift(1000),
      bare: () => fleet.bareClient(1000, 1),
    });
    const ratio = times(thousand, bare);
    const measured = `${seconds(thousand)}; bare client ${seconds(bare)}: ${ratio.toFixed(2)}×`;
    row("drift, 1,000 arrays", measured, "within 1.1×", ratio <= 1.1);
    row("Its peak memory", `${thousand.megabytes.toFixed(0)} MB`, "under 256 MB", thousand.megabytes < 256);
    const growth = times(thousand, hundred);
    row("drift, 100 arrays", `${seconds(hundred)}; 1,000 take ${growth.toFixed(1)}× that`, "at most 12×", growth <= 12);
  });
}
