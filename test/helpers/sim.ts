import { createPublicKey } from "node:crypto";
import { channel } from "node:diagnostics_channel";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createSigningCredential, type Credential } from "../../sim-array/state/credentials.js";
import { writeState } from "../../sim-array/state/state-file.js";
import type { SimDirectoryOptions, SimIdentityProviderOptions, SimOptions } from "../../sim-array/index.js";
import { importBuilt, takeRsaKey } from "./per-worker.js";
import { dependsOnFirmware, describedFirmwareOf, namedDescriptions } from "./swagger.js";

/*
 * Importing this file checks the traffic of every simulated array in the test's process against the files that
 * SANTRICITY_SWAGGER names, and fails the test during which a mismatch was seen.
 */

const { startSimArray, startSimDirectory, startSimFleet, startSimIdentityProvider } = await importBuilt("sim.js");

/** The channel of sim-array/web/exchange.ts. Importing that file would load the simulator a second time. */
export const traffic = channel("santricity-access:sim");

const descriptions = namedDescriptions();
const mismatches = new Set<string>();
const running: { close(): Promise<void> }[] = [];

function check({ call, answer }) {
  const fromProvider = call.headers["user-agent"]?.startsWith("santricity-access");
  const firmware = describedFirmwareOf(call.array.release.webServicesVersion);
  for (const description of descriptions) {
    if (description.firmware !== firmware && dependsOnFirmware(call)) continue;
    if (answer) description.checkReply(call, answer).forEach((mismatch) => mismatches.add(mismatch));
    else if (fromProvider) description.checkRequest(call).forEach((mismatch) => mismatches.add(mismatch));
  }
}

/** Gives the mismatches seen so far, and forgives them. */
export function takeMismatches(): string[] {
  const seen = [...mismatches];
  mismatches.clear();
  return seen;
}

beforeAll(() => traffic.subscribe(check));
afterAll(() => void traffic.unsubscribe(check));

afterEach(async () => {
  await Promise.all(running.splice(0).map((server) => server.close()));
  const seen = takeMismatches();
  if (seen.length > 0) throw new Error(`The traffic differs from the vendor's description:\n${seen.join("\n")}`);
});

/** Closes a server after the current test. */
export function closeAfterTest<Server extends { close(): Promise<void> }>(server: Server): Server {
  running.push(server);
  return server;
}

export async function useSim(options?: SimOptions) {
  return closeAfterTest(await startSimArray(options));
}

export async function useSimFleet(count: number, options?: SimOptions) {
  return closeAfterTest(await startSimFleet(count, options));
}

export async function useSimDirectory(options?: SimDirectoryOptions) {
  return closeAfterTest(await startSimDirectory(options));
}

/** RSA keys are slow to make, so the tests of a file reuse them. The IdPs of one test still get different keys. */
const signingCredentials: Promise<Credential>[] = [];
let identityProvidersInTest = 0;
afterEach(() => void (identityProvidersInTest = 0));

async function makeSigningCredential(): Promise<Credential> {
  const key = await takeRsaKey();
  return createSigningCredential("Simulated IdP", {
    publicKey: createPublicKey(key).export({ type: "spki", format: "der" }),
    privateKey: key.export({ type: "pkcs8", format: "pem" }).toString(),
  });
}

export async function useSimIdentityProvider(options?: SimIdentityProviderOptions) {
  if (options?.stateFile) return closeAfterTest(await startSimIdentityProvider(options));
  const signing = await (signingCredentials[identityProvidersInTest++] ??= makeSigningCredential());
  const folder = mkdtempSync(join(tmpdir(), "sim-idp-"));
  const stateFile = join(folder, "state.json");
  try {
    writeState(stateFile, { identityProvider: { port: 0, signing } });
    return closeAfterTest(await startSimIdentityProvider({ ...options, stateFile }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
