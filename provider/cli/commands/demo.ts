import { randomUUID } from "node:crypto";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import { parseDocument } from "yaml";
import {
  startSimArray,
  startSimDirectory,
  startSimIdentityProvider,
  type SimArray,
  type SimDirectory,
} from "../../../sim-array/index.js";
import { currentIo } from "../../formats/io.js";
import { CommandError } from "../errors.js";
import { examples } from "../options.js";
import { writeWholeFile } from "../output-file.js";
import { print } from "../terminal.js";
import { runApply } from "./apply.js";
import { runDrift } from "./drift.js";
import { runPlan } from "./plan.js";

const packageFolder = dirname(createRequire(import.meta.url).resolve("santricity-access/package.json"));

export function define(command: Command): void {
  command.addHelpText("after", examples("demo")).action(runDemo);
}

async function runDemo(): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), "santricity-demo-"));
  const directory = await startSimDirectory();
  const identityProvider = await startSimIdentityProvider();
  const sim = await startSimArray({ name: "lab-01", directory });
  try {
    const file = await writeExample(folder, sim, directory, identityProvider.metadata);
    const flags = { file, concurrency: 1, format: "text", passwordCheck: true, yes: true } as const;
    print(`A simulated controller pair is listening on ${sim.controllers.join(" and ")}.\n`);
    print("The document is examples/demo/access.yaml.\n");
    await showStep("plan", 0, () => runPlan(flags));
    await showStep("apply --yes", 0, () => runApply(flags));
    await changeByHand(sim, directory);
    print("\nBehind the tool's back, jo@corp.example.com lets contractors in and turns the audit log down.\n");
    await showStep("drift", 2, () => runDrift(flags));
    await showStep("apply --yes", 0, () => runApply(flags));
    await showStep("drift", 0, () => runDrift(flags));
    print(`\nThe drift is repaired.\n\n${howToGetReview()}`);
  } finally {
    await Promise.all([sim.close(), directory.close(), identityProvider.close(), rm(folder, { recursive: true })]);
  }
}

/** The demo's own array ends with it, so the user needs one that keeps running. */
function howToGetReview(): string {
  // After `npm run demo` or `npx`, the command is not on the user's PATH.
  const command = currentIo().env.npm_command === undefined ? "santricity-access" : "npx santricity-access";
  return [
    "To go on by yourself, start simulated arrays and leave them running:",
    `  ${command} sim --arrays 3 --write sim.yaml`,
    "Then, in a second terminal, get a review of who can get in and how hardened they are:",
    `  ${command} review -f sim.yaml --format html > review.html`,
    "",
  ].join("\n");
}

async function showStep(command: string, expected: number, run: () => Promise<void>): Promise<void> {
  print(`\n$ santricity-access ${command}\n`);
  await run();
  const exitCode = Number(currentIo().exitCode);
  print(`(exit ${exitCode})\n`);
  if (exitCode !== expected) throw new CommandError(`The demo expected exit code ${expected} from ${command}.`);
}

/** Writes the example and the files that it refers to, and sets its variables. Returns the path of the document. */
async function writeExample(folder: string, sim: SimArray, directory: SimDirectory, metadata: string): Promise<string> {
  const document = parseDocument(await readFile(join(packageFolder, "examples/demo/access.yaml"), "utf8"));
  document.setIn(["arrays", sim.name, "controllers"], sim.controllers);
  const files = {
    "access.yaml": String(document),
    "arrays.pem": sim.ca,
    "corp-root.pem": directory.ca,
    "idp-metadata.xml": metadata,
  };
  for (const [name, text] of Object.entries(files)) writeWholeFile(join(folder, name), [text]);
  Object.assign(currentIo().env, {
    ARRAY_PASSWORD: sim.adminPassword,
    BIND_PASSWORD: directory.bindPassword,
    MONITOR_PASSWORD: randomUUID(),
  });
  return join(folder, "access.yaml");
}

/** Makes drift, as a person would in System Manager. */
async function changeByHand(sim: SimArray, directory: SimDirectory): Promise<void> {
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
