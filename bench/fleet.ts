import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { startSimDirectory, startSimFleet, type SimArray, type SimDirectory } from "../sim-array/index.js";
import { accessOfPlaybook } from "../test/helpers/ansible.js";
import { timeNode } from "./timing.js";

export const cli = fileURLToPath(new URL("../dist/js/cli.js", import.meta.url));

const latencyMs = 50;

/** Simulated arrays that already have the benchmark's settings. They run in this process, and each client in its own. */
export interface BenchFleet {
  arrays: SimArray[];
  directory: SimDirectory;
  folder: string;
  /** The path of a document for the first `count` arrays. */
  documentFor(count: number): Promise<string>;
  /** The same for bare-client.js. */
  listFor(count: number): Promise<string>;
  close(): Promise<void>;
}

export async function startBenchFleet(size: number): Promise<BenchFleet> {
  const folder = await mkdtemp(join(tmpdir(), "santricity-bench-"));
  const directory = await startSimDirectory();
  const fleet = await startSimFleet(size, { directory, reloadMs: 50 });
  const { arrays } = fleet;
  const { ca = "", adminPassword: password } = arrays[0] ?? {};
  const write = async (name: string, text: string): Promise<string> => {
    await writeFile(join(folder, name), text);
    return join(folder, name);
  };
  const defaults = {
    auth: { password: { file: await write("password", password ?? "") } },
    tls: { ca: { file: await write("ca.pem", ca) } },
    profiles: ["baseline"],
  };
  const profiles = { baseline: { ...accessOfPlaybook(directory), localUsers: undefined } };
  const documentFor = (count: number): Promise<string> => {
    const entries = arrays.slice(0, count).map(({ name, controllers }) => [name, { controllers }] as const);
    return write(`${count}.yaml`, stringify({ version: 1, defaults, profiles, arrays: Object.fromEntries(entries) }));
  };

  await timeNode([cli, "apply", "--yes", "-f", await documentFor(size)]);
  for (const sim of arrays) sim.faults.latency(latencyMs);
  return {
    arrays,
    directory,
    folder,
    documentFor,
    listFor(count) {
      const list = arrays.slice(0, count).map(({ controllers }) => ({ url: controllers[0], password }));
      return write(`${count}.json`, JSON.stringify({ ca, arrays: list }));
    },
    async close() {
      await Promise.all([fleet.close(), directory.close(), rm(folder, { recursive: true })]);
    },
  };
}
