// Measures `plan --out` and `diff` on a large fleet, for a change that reaches every array.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse, stringify } from "yaml";
import type { Document } from "../schema/document.js";
import { cli, withBenchFleet, type BenchFleet } from "./fleet.js";
import { row, seconds } from "./table.js";
import { race, timeNode } from "./timing.js";

export function measureRollout(): Promise<void> {
  return withBenchFleet(1000, measure, { isNew: true });
}

async function measure(fleet: BenchFleet): Promise<void> {
  const [before, after] = [fleet.documentFor(1000, 0), join(fleet.folder, "changed.yaml")];
  writeFileSync(after, withChanges(readFileSync(before, "utf8")));

  const { diff, validateOld, validateNew } = await race(3, {
    diff: () => timeNode([cli, "diff", before, after], { memory: true, exitCode: 2 }),
    validateOld: () => timeNode([cli, "validate", "-f", before]),
    validateNew: () => timeNode([cli, "validate", "-f", after]),
  });
  const both = { seconds: validateOld.seconds + validateNew.seconds };
  const ratio = diff.seconds / both.seconds;
  const measured = `${seconds(diff)}; validate on both ${seconds(both)}: ${ratio.toFixed(2)}×`;
  row("diff, 1,000 arrays", measured, "at most 2×", ratio <= 2);
  row("Its peak memory", `${diff.megabytes.toFixed(0)} MB`, "under 256 MB", diff.megabytes < 256);

  const plan = await timeNode([cli, "plan", "-f", after, "--out", join(fleet.folder, "plan.json")], { memory: true });
  const figures = `${seconds(plan)}, ${plan.megabytes.toFixed(0)} MB`;
  row("plan --out, 1,000 arrays", figures, "under 256 MB", plan.megabytes < 256);
}

/** Each array gets one change from its profile, and one of its own, so that no two share a group. */
function withChanges(text: string): string {
  const document = parse(text) as Document;
  for (const profile of Object.values(document.profiles ?? {})) profile.sessions = { idleMinutes: 20 };
  for (const [name, array] of Object.entries(document.arrays))
    array.access = { loginBanner: { text: `This is ${name}.` } };
  return stringify(document);
}
