// Compares Pulumi's drift gate on an AccessDocument with the same on as many resources of a provider that does nothing.
import { mkdtemp, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { findEngine, installTarball, offlineEngine } from "../test/helpers/engine.js";
import { withBenchFleet } from "./fleet.js";
import { row, seconds, times } from "./table.js";
import { race, timeNode, type Contender, type Timing } from "./timing.js";

const documentProgram = (file: string): string =>
  `new (require("santricity-access").AccessDocument)("fleet", ${JSON.stringify({ file })});`;

const idleProgram = (count: number): string => `
  const { dynamic } = require("@pulumi/pulumi");
  const provider = { create: async () => ({ id: "idle", outs: {} }) };
  for (let index = 0; index < ${count}; index++) new dynamic.Resource(provider, "idle-" + index, {});`;

export function measurePulumi(): Promise<void> {
  const installation = installTarball();
  return withBenchFleet(20, async (fleet) => {
    for (const count of [1, 20]) {
      // With any other lockout threshold, the arrays would take turns to test the bind account that they share.
      const { ours, idle } = await race(3, {
        ours: await driftGate(installation, documentProgram(fleet.documentFor(count, 0))),
        idle: await driftGate(installation, idleProgram(count)),
      });
      const ratio = times(ours, idle);
      const measured = `${seconds(ours)}; a provider that does nothing ${seconds(idle)}: ${ratio.toFixed(2)}×`;
      row(`pulumi preview --refresh, ${count} of them`, measured, "within 1.3×", ratio <= 1.3);
    }
  });
}

/** Applies a program, and gives a function that times the drift gate on its stack. */
async function driftGate(installation: string, program: string): Promise<Contender> {
  const cwd = await mkdtemp(join(installation, "project-"));
  await writeFile(join(cwd, "index.js"), program);
  await writeFile(join(cwd, "Pulumi.yaml"), "name: bench\nruntime: nodejs\n");
  const env = { ...offlineEngine(cwd), PATH: [findEngine(), process.env.PATH].join(delimiter) };
  const pulumi = (operation: string, options: object): Promise<Timing> =>
    timeNode([join(installation, "driver.mjs"), operation, "index.js", JSON.stringify(options)], { cwd, env });

  await pulumi("up", {});
  return () => pulumi("preview", { refresh: true, expectNoChanges: true });
}
