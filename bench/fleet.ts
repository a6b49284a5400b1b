// Simulated arrays that already have the benchmark's settings. They run in this process, and each client in its own.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { startSimDirectory, startSimFleet, type SimArray, type SimDirectory } from "../sim-array/index.js";
import { accessOfPlaybook } from "../test/helpers/ansible.js";
import { timeNode, type Timing } from "./timing.js";

export const cli = fileURLToPath(new URL("../dist/js/cli.js", import.meta.url));
const bareClient = fileURLToPath(new URL("bare-client.js", import.meta.url));

const latencyMs = 50;
/** An array in use has a log with a history, whose times show its order without further requests. */
const olderAuditRecords = 20;

export interface BenchFleet {
  arrays: SimArray[];
  directory: SimDirectory;
  folder: string;
  /** The path of a document for the first `count` arrays. */
  documentFor(count: number, lockoutThreshold?: number): string;
  drift(count: number, lockoutThreshold?: number): Promise<Timing>;
  bareClient(count: number, connections: number): Promise<Timing>;
}

/** With `isNew`, the arrays lack the settings, so that a plan has the most to hold. */
export async function withBenchFleet(
  size: number,
  measure: (fleet: BenchFleet) => Promise<void>,
  { isNew = false } = {},
): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "santricity-bench-"));
  const directory = await startSimDirectory();
  const simulated = await startSimFleet(size, { directory, reloadMs: 50 });
  try {
    const fleet = describeFleet(simulated.arrays, directory, folder);
    for (const sim of fleet.arrays) sim.auditLog.fill(olderAuditRecords);
    if (!isNew) await timeNode([cli, "apply", "--yes", "-f", fleet.documentFor(size)]);
    for (const sim of fleet.arrays) sim.faults.latency(latencyMs);
    await measure(fleet);
  } finally {
    await Promise.all([simulated.close(), directory.close()]);
    rmSync(folder, { recursive: true });
  }
}

function describeFleet(arrays: SimArray[], directory: SimDirectory, folder: string): BenchFleet {
  const { ca = "", adminPassword: password = "" } = arrays[0] ?? {};
  const write = (name: string, text: string): string => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const defaults = {
    auth: { password: { file: write("password", password) } },
    tls: { ca: { file: write("ca.pem", ca) } },
    profiles: ["baseline"],
  };
  const access = accessOfPlaybook(directory);

  const documentFor = (count: number, lockoutThreshold?: number): string => {
    const { corp } = access.directoryServers;
    const directoryServers = { corp: { ...corp, bind: { ...corp.bind, lockoutThreshold } } };
    const profiles = { baseline: { ...access, directoryServers, localUsers: undefined } };
    const entries = arrays.slice(0, count).map(({ name, controllers }) => [name, { controllers }] as const);
    return write(`${count}.yaml`, stringify({ version: 1, defaults, profiles, arrays: Object.fromEntries(entries) }));
  };
  return {
    arrays,
    directory,
    folder,
    documentFor,
    drift: (count, lockoutThreshold) =>
      timeNode([cli, "drift", "-f", documentFor(count, lockoutThreshold)], { memory: count > 50 }),
    bareClient(count, connections) {
      const list = arrays.slice(0, count).map(({ controllers }) => ({ url: controllers[0], password }));
      return timeNode([bareClient, write(`${count}.json`, JSON.stringify({ ca, arrays: list })), `${connections}`]);
    },
  };
}
