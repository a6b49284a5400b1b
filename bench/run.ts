// npm run bench [PART...]. The parts are the keys of `parts`; docs/performance.md gives the method.
import { cpus, totalmem } from "node:os";
import { measureAgainstAnsible } from "./ansible.js";
import { measureDirectory, measureImpact } from "./directory.js";
import { measureGrowth } from "./growth.js";
import { measurePulumi } from "./pulumi.js";
import { measureReview } from "./review.js";
import { measureRollout } from "./rollout.js";
import { measureRoundTrips } from "./round-trips.js";
import { measureScale } from "./scale.js";
import { measureStart } from "./start.js";
import { measureTerraform } from "./terraform.js";
import { measureTimeline } from "./timeline.js";

const parts: Record<string, () => Promise<void>> = {
  start: measureStart,
  requests: measureRoundTrips,
  scale: measureScale,
  rollout: measureRollout,
  review: measureReview,
  timeline: measureTimeline,
  ansible: measureAgainstAnsible,
  pulumi: measurePulumi,
  terraform: measureTerraform,
  directory: measureDirectory,
  impact: measureImpact,
  growth: measureGrowth,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = chosen.find((name) => !Object.hasOwn(parts, name));
if (unknown) throw new Error(`There is no part "${unknown}". Use any of: ${Object.keys(parts).join(", ")}.`);

const machine = `${cpus().length} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GB`;
console.log(`${machine}, Node ${process.version}\n`);
console.log("| Work | Measured | Target |\n| --- | --- | --- |");
for (const name of chosen) await parts[name]?.();
