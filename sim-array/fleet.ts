// Starts arrays: finds or makes their stored state, builds their models, and opens their ports.
import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { defaultAssumptions, type SimAssumptions } from "./array/assumptions.js";
import { factoryConfiguration, type ControllerId } from "./array/configuration.js";
import { noFaults } from "./array/faults.js";
import { chooseRelease } from "./array/firmware.js";
import { loadKeyStore, putIntoService } from "./array/key-store.js";
import type { ArrayModel, Controller } from "./array/model.js";
import { checkOptions, type SimOptions } from "./options.js";
import { createSimArray, type SimArray } from "./sim-array.js";
import { createAuthority, createIssuer, type Credential } from "./state/credentials.js";
import { readState, writeState, type StoredArray, type StoredFleet } from "./state/state-file.js";
import { sharedRouter } from "./web/router.js";
import { startWebServer, type WebServer } from "./web/web-server.js";

export interface SimFleet {
  readonly arrays: SimArray[];
  close(): Promise<void>;
}

const defaultAdminPassword = "sim-admin-password";

/** Starts a simulated controller pair on loopback. */
export async function startSimArray(options: SimOptions = {}): Promise<SimArray> {
  const [array] = await startArrays([options.name ?? "sim-01"], options);
  return array as SimArray;
}

/** Starts arrays named sim-01, sim-02 and so on, which share one CA and one state file. */
export async function startSimFleet(
  count: number,
  options: Omit<SimOptions, "name" | "ports"> = {},
): Promise<SimFleet> {
  if (!Number.isInteger(count) || count < 1)
    throw new Error(`Cannot start ${count} arrays. Give a whole number of 1 or more.`);
  const names = Array.from({ length: count }, (_, index) => `sim-${String(index + 1).padStart(2, "0")}`);
  const arrays = await startArrays(names, { ...options, ports: undefined });
  return { arrays, close: async () => void (await Promise.all(arrays.map((array) => array.close()))) };
}

async function startArrays(names: string[], options: SimOptions): Promise<SimArray[]> {
  checkOptions(options);
  const fleet = readState(options.stateFile).fleet ?? newFleet();
  const issue = createIssuer(fleet.authority, ["127.0.0.1", "localhost"]);
  const newCredential = (): Credential => issue("Simulated controller");
  const router = await sharedRouter();
  const started: WebServer[] = [];
  const arrays: SimArray[] = [];
  try {
    for (const name of names) {
      const array = createModel(fleet, findOrAddArray(fleet, name, options, newCredential), options);
      for (const controller of array.controllers)
        started.push(await startWebServer(controller, router, options.ports?.[controller.position - 1]));
      arrays.push(createSimArray(array, started.slice(-array.controllers.length), fleet.authority.cert));
    }
    writeState(options.stateFile, { fleet });
  } catch (error) {
    for (const server of started) server.down();
    throw error;
  }
  return arrays;
}

function newFleet(): StoredFleet {
  return {
    authority: createAuthority("Simulated array CA"),
    preinstalledCertificate: createAuthority("Simulated pre-installed root").cert,
    arrays: [],
  };
}

function assumptionsOf(options: SimOptions): SimAssumptions {
  const given = Object.entries(options.assumptions ?? {}).filter(([, value]) => value !== undefined);
  return { ...defaultAssumptions, ...Object.fromEntries(given) };
}

function findOrAddArray(
  fleet: StoredFleet,
  name: string,
  options: SimOptions,
  newCredential: () => Credential,
): StoredArray {
  const known = fleet.arrays.find((array) => array.name === name);
  if (known) {
    // A web server reads the trust store when it starts, which also finishes a reload that was cut short.
    const { certificates, revocation } = known.configuration;
    known.configuration.inEffect = {
      a: structuredClone({ certificates, revocation }),
      b: structuredClone({ certificates, revocation }),
    };
    return known;
  }
  const added = {
    name,
    wwn: `600A0980${randomBytes(12).toString("hex").toUpperCase()}`,
    tokenSecret: randomBytes(32).toString("hex"),
    controllers: { a: { port: 0, tls: newCredential() }, b: { port: 0, tls: newCredential() } },
    configuration: factoryConfiguration(options.adminPassword ?? defaultAdminPassword, assumptionsOf(options)),
  };
  fleet.arrays.push(added);
  return added;
}

function createModel(fleet: StoredFleet, stored: StoredArray, options: SimOptions): ArrayModel {
  const assumptions = assumptionsOf(options);
  const array: ArrayModel = {
    options,
    assumptions,
    release: chooseRelease(options, assumptions),
    stored,
    configuration: stored.configuration,
    preinstalledCertificate: fleet.preinstalledCertificate,
    controllers: [],
    clockOffsetMs: 0,
    failedLogins: new Map(),
    auditRecords: [],
    syslog: { queues: new Map(), stopped: new Set() },
    samlTest: { status: "notRun", startTime: 0 },
    faults: noFaults(options.latencyMs ?? 0),
    requests: [],
    closing: new AbortController(),
    save: createSaver(fleet, stored, options.stateFile),
  };
  // Every delayed request and outgoing connection listens to this signal, so many listeners are no sign of a leak.
  setMaxListeners(0, array.closing.signal);
  array.controllers.push(createController(array, "a"));
  if (!options.simplex) array.controllers.push(createController(array, "b"));
  // A web server reads its key store when it starts.
  for (const controller of array.controllers) putIntoService(controller, loadKeyStore(controller));
  return array;
}

/** Saves only after a change, because most POSTs are logins and tests, and the file may hold a whole fleet. */
function createSaver(fleet: StoredFleet, stored: StoredArray, stateFile: string | undefined): () => void {
  if (stateFile === undefined) return () => undefined;
  const changeableState = (): string => JSON.stringify([stored.configuration, stored.controllers]);
  let saved = changeableState();
  return () => {
    const current = changeableState();
    if (current !== saved) writeState(stateFile, { fleet });
    saved = current;
  };
}

function createController(array: ArrayModel, id: ControllerId): Controller {
  return {
    id,
    position: id === "a" ? 1 : 2,
    port: 0,
    array,
    logins: new Map(),
    files: new Map(),
    pendingSignIns: new Map(),
    seenAssertions: new Set(),
    requestRate: { second: 0, count: 0 },
  };
}
