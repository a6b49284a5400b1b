import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { defaultAssumptions } from "../../sim-array/array/assumptions.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";
import { call, logIn, reload, setPassword, system, upload } from "./calls.js";

let folder, stateFile;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "sim-state-"));
  stateFile = join(folder, "state.json");
});
afterEach(() => rmSync(folder, { recursive: true }));

const portsOf = (sim) => sim.controllers.map((url) => Number(new URL(url).port));

test("a fleet's arrays share a CA and nothing else", async () => {
  const { arrays } = await useSimFleet(3);
  await setPassword(arrays[0], "admin", "only-the-first");
  expect(arrays.map(({ name }) => name)).toEqual(["sim-01", "sim-02", "sim-03"]);
  expect(new Set(arrays.flatMap(({ wwn, fingerprints }) => [wwn, ...fingerprints])).size).toBe(9);
  expect((await logIn({ ...arrays[2], ca: arrays[0].ca }, "admin", "sim-admin-password")).status).toBe(200);
});

test("one private state file brings back arrays, directory and IdP as they were", async () => {
  async function start() {
    const [directory, idp, fleet] = await Promise.all([
      useSimDirectory({ stateFile }),
      useSimIdentityProvider({ stateFile }),
      useSimFleet(2, { stateFile, reloadMs: 0 }),
    ]);
    const close = () => Promise.all([directory, idp, fleet].map((server) => server.close()));
    const sim = fleet.arrays[1];
    return {
      sim,
      close,
      facts: () => [directory.ca, idp.metadata, sim.ca, sim.wwn, sim.controllers, sim.fingerprints, sim.snapshot()],
    };
  }
  const first = await start();
  await setPassword(first.sim, "admin", "kept-password");
  await first.sim.request("POST", "/access-token/settings", { maxDuration: 600 });
  const token = (await first.sim.request("POST", "/access-token", { duration: 600 })).body.accessToken;
  await upload(first.sim, "corp", first.sim.ca);
  await reload(first.sim);
  await first.close();

  const second = await start();
  expect(second.facts()).toEqual(first.facts());
  expect((await second.sim.request("GET", "/saml", undefined, { token })).status).toBe(200);
  expect([readdirSync(folder), statSync(stateFile).mode & 0o777]).toEqual([["state.json"], 0o600]);
});

test("a stored port that is taken is replaced, but a requested one is an error", async () => {
  const first = await useSim({ stateFile });
  await first.close();
  const squatter = await useSim({ ports: portsOf(first) });
  const second = await useSim({ stateFile });
  expect((await call(second, "GET", `${system}/about`)).body.wwn).toBe(first.wwn);
  await expect(useSim({ ports: [0, portsOf(squatter)[1]] })).rejects.toThrow(
    /Cannot listen on 127.0.0.1:\d+.*Choose another port/,
  );
});

test.each([
  ["password: hunter2", /not JSON\)/],
  ['{"version":2}', /version 2.*Upgrade/],
  ['{"version":1,"fleet":{}}', /\/fleet\/authority/],
])("the state file %s is refused and left alone", async (content, message) => {
  writeFileSync(stateFile, content);
  await expect(useSim({ stateFile })).rejects.toThrow(message);
  expect(readFileSync(stateFile, "utf8")).toBe(content);
});

test("bad options are refused by name", async () => {
  await expect(useSim({ assumptions: { keepOrder: true } })).rejects.toThrow(/"keepOrder".*keepsOrder/);
  await expect(useSim({ latencyMs: NaN })).rejects.toThrow(/latencyMs/);
  await expect(useSimFleet(0)).rejects.toThrow(/1 or more/);
});

test("the manual lists every assumption with its default", () => {
  const rows = readFileSync("docs/simulator.md", "utf8").matchAll(/^\| `(\w+)` +\| `(.+?)`/gm);
  const listed = Object.fromEntries([...rows].map(([, name, value]) => [name, value]));
  expect(listed).toMatchObject(
    Object.fromEntries(Object.entries(defaultAssumptions).map(([name, value]) => [name, JSON.stringify(value)])),
  );
});
