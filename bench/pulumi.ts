import { mkdtemp, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { findEngine, offlineEngine } from "../test/helpers/engine.js";
import { timeNode, type Timing } from "./timing.js";

/** Applies a document through Pulumi, and gives a function that times the drift gate on that stack. */
export async function driftGate(installation: string, document: string): Promise<() => Promise<Timing>> {
  const cwd = await mkdtemp(join(installation, "project-"));
  const program = `new (require("santricity-access").AccessDocument)("fleet", ${JSON.stringify({ file: document })});`;
  await writeFile(join(cwd, "index.js"), program);
  await writeFile(join(cwd, "Pulumi.yaml"), "name: bench\nruntime: nodejs\n");
  const env = { ...offlineEngine(cwd), PATH: [findEngine(), process.env.PATH].join(delimiter) };
  const pulumi = (operation: string, options: object): Promise<Timing> =>
    timeNode([join(installation, "driver.mjs"), operation, "index.js", JSON.stringify(options)], { cwd, env });

  await pulumi("up", {});
  return () => pulumi("preview", { refresh: true, expectNoChanges: true });
}
