import { randomUUID } from "node:crypto";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { parseDocument } from "yaml";
import { startSimArray, startSimDirectory, startSimIdentityProvider } from "../../sim-array/index.js";
import type { SimArray, SimDirectory } from "../../sim-array/index.js";
import { CommandError } from "./errors.js";
import { runApply, runDrift, runPlan } from "./planning.js";
import { print } from "./terminal.js";

const packageFolder = dirname(createRequire(import.meta.url).resolve("santricity-access/package.json"));

export async function runDemo(): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), "santricity-demo-"));
  const directory = await startSimDirectory();
  const identityProvider = await startSimIdentityProvider();
  const sim = await startSimArray({ name: "lab-01", directory });
  try {
    const file = await prepare(folder, sim, directory, identityProvider.metadata);
    const flags = { file, concurrency: 1, format: "text", passwordCheck: true, yes: true } as const;
    print(`A simulated controller pair is listening on ${sim.controllers.join(" and ")}.\n`);
    print("The document is examples/demo/access.yaml.\n");
    await step("plan", 0, () => runPlan(flags));
    await step("apply --yes", 0, () => runApply(flags));
    await meddle(sim, directory);
    print("\nBehind the tool's back, jo@corp.example.com lets contractors in and turns the audit log down.\n");
    await step("drift", 2, () => runDrift(flags));
    await step("apply --yes", 0, () => runApply(flags));
    await step("drift", 0, () => runDrift(flags));
    print("\nThe drift is repaired. To try your own document: santricity-access sim --write sim.yaml\n");
  } finally {
    await Promise.all([sim.close(), directory.close(), identityProvider.close(), rm(folder, { recursive: true })]);
  }
}

async function step(command: string, expected: number, run: () => Promise<void>): Promise<void> {
  print(`\n$ santricity-access ${command}\n`);
  await run();
  const exitCode = Number(process.exitCode);
  print(`(exit ${exitCode})\n`);
  if (exitCode !== expected) throw new CommandError(`The demo expected exit code ${expected} from ${command}.`);
}

/** Gives the example what it names, and returns its path. */
async function prepare(folder: string, sim: SimArray, directory: SimDirectory, metadata: string): Promise<string> {
  const document = parseDocument(await readFile(join(packageFolder, "examples/demo/access.yaml"), "utf8"));
  document.setIn(["arrays", sim.name, "controllers"], sim.controllers);
  const files = {
    "access.yaml": String(document),
    "arrays.pem": sim.ca,
    "corp-root.pem": directory.ca,
    "idp-metadata.xml": metadata,
  };
  for (const [name, text] of Object.entries(files)) await writeFile(join(folder, name), text);
  Object.assign(process.env, {
    ARRAY_PASSWORD: sim.adminPassword,
    BIND_PASSWORD: directory.bindPassword,
    MONITOR_PASSWORD: randomUUID(),
  });
  return join(folder, "access.yaml");
}

async function meddle(sim: SimArray, directory: SimDirectory): Promise<void> {
  const { directoryServers, auditLog } = sim.snapshot();
  const groupRegex = `CN=Contractors,OU=Groups,${directory.searchBase}`;
  const contractors = ["security.admin", "storage.monitor"].map((name) => ({ groupRegex, ignorecase: true, name }));
  const writes = [
    ...directoryServers.map((server) => ({
      path: `ldap/${server.id}`,
      body: { ...server, roleMapCollection: [...server.roleMapCollection, ...contractors] },
    })),
    { path: "audit-log/config", body: { ...auditLog, auditLogLevel: "writeOnly" } },
  ];
  const jo = { user: "jo@corp.example.com", password: "jo-password" };
  for (const { path, body } of writes) {
    const { status } = await sim.request("POST", `/storage-systems/1/${path}`, body, jo);
    if (status !== 200)
      throw new CommandError(`The simulated array answered ${status} to the demo's change of ${path}.`);
  }
}
