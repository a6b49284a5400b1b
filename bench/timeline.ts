// The memory that one timeline of a fleet's full audit logs takes.
import { createReadStream } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { cli, withBenchFleet } from "./fleet.js";
import { row, seconds } from "./table.js";
import { timeNode } from "./timing.js";

const size = 20;
const recordsEach = 50_000;

export function measureTimeline(): Promise<void> {
  return withBenchFleet(
    size,
    async (fleet) => {
      for (const sim of fleet.arrays) {
        const policy = { auditLogMaxRecords: recordsEach, auditLogFullPolicy: "overWrite" };
        await sim.request("POST", "/storage-systems/1/audit-log/config", policy);
        sim.auditLog.fill(recordsEach);
      }
      const out = join(fleet.folder, "timeline.jsonl");
      const args = ["audit", "export", "--timeline", "--out", out, "-f", fleet.documentFor(size)];
      const timing = await timeNode([cli, ...args], { memory: true });
      const count = await countSortedRecords(out);
      const measured = `${seconds(timing)}, ${timing.megabytes.toFixed(0)} MB, ${count} records`;
      const isMet = timing.megabytes < 256 && count >= size * recordsEach;
      row(`A timeline of ${size} full audit logs`, measured, "under 256 MB", isMet);
    },
    { isNew: true },
  );
}

async function countSortedRecords(path: string): Promise<number> {
  let [count, latest] = [0, -Infinity];
  for await (const line of createInterface(createReadStream(path))) {
    const time = Date.parse((JSON.parse(line) as { time: string }).time);
    if (time < latest) throw new Error(`Record ${count + 1} of the timeline is out of order.`);
    latest = time;
    count++;
  }
  return count;
}
