import { setTimeout as sleep } from "node:timers/promises";
import { makeCa } from "../helpers/certificates.js";
import { apply, drift, expectApplied, expectInSync, failedLogins, plan, writes } from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";
import { call, logIn } from "../sim-array/calls.js";

const settings = { lockout: { minutes: 15 }, accessTokens: { maxDays: 30 } };
const useArray = (restartStatus, options = {}) => useSim({ reloadMs: 150, assumptions: { restartStatus }, ...options });
const sawStatus = (sim, wanted) => sim.requests.some(({ status }) => status === wanted);

/** Not by `sim.request`, which would wait until the restart is over. */
async function reload(sim) {
  const { cookie } = await logIn(sim);
  await call(sim, "POST", "/certificates/reload?reloadBoth=true", { headers: { cookie } });
}

let trustedCertificates;
beforeAll(async () => {
  trustedCertificates = { root: { pem: (await makeCa()).pem } };
});

describe.each([503, 404])("a web server that answers %s while it restarts", (status) => {
  test("is waited for after our own reload", async () => {
    const sim = await useArray(status);
    expectApplied(await apply(sim, { trustedCertificates, ...settings }));
    expect([sawStatus(sim, status), sim.snapshot().inEffect.a.certificates.length]).toEqual([true, 1]);
  });

  test.each([
    ["the first contact", "GET", /utils\/about$/],
    ["the question of its WWN", "GET", /1\/about$/],
    ["the login", "POST", /utils\/login$/],
    ["a read", "GET", /remote-server$/],
  ])("is not taken for old firmware when someone else's reload meets %s", async (_name, method, path) => {
    const sim = await useArray(status);
    const stop = sim.faults.onRequest(async (request) => {
      if (request.method !== method || !path.test(request.path)) return;
      stop();
      await reload(sim);
    });
    const result = await plan(sim, { trustedCertificates, ...settings });
    expect(result).toMatchObject({ status: "differs", errors: [], wwn: sim.wwn });
    expect([result.changes.length, sawStatus(sim, status)]).toEqual([3, true]);
    expect(failedLogins(sim).filter((login) => login.status === 401)).toEqual([]);
  });
});

test("a write that meets someone else's restart is sent again afterwards", async () => {
  const sim = await useArray(404);
  const stop = sim.faults.onRequest(async ({ method, path }) => {
    if (method !== "POST" || !path.endsWith("/lockout")) return;
    stop();
    await reload(sim);
  });
  expectApplied(await apply(sim, settings));
  expect(sim.snapshot().lockout.lockoutTime).toBe(15);
});

test("a restart that ends just after its 404 is not taken for old firmware", async () => {
  const sim = await useSim();
  sim.faults.inject({ fault: 404, path: "/settings/lockout" });
  expect((await plan(sim, settings)).errors).toEqual([]);
});

test("an API that is back later than the login is waited for", async () => {
  const sim = await useSim({ simplex: true });
  sim.faults.inject({ fault: 404, path: "/devmgr/v2/", times: Infinity });
  const [result] = await Promise.all([plan(sim, settings), sleep(300).then(() => sim.faults.clear())]);
  expect(result).toMatchObject({ errors: [], wwn: sim.wwn });
});

test("a trust store that is back later than the rest does not turn a run to the old paths", async () => {
  const sim = await useArray(404, { reloadMs: 0 });
  const stop = sim.faults.onRequest(({ path }) => {
    if (!path.endsWith("/reload")) return;
    stop();
    sim.faults.inject({ fault: 404, path: "/certificates/remote-server", times: 6 });
  });
  expectApplied(await apply(sim, { trustedCertificates }));
  expect(writes(sim)).toEqual(["POST certificates/remote-server", "POST certificates/reload"]);
  expectInSync(await drift(sim, { trustedCertificates }));
});

test("an address that only ever answers 404 is no controller, and gets no password", async () => {
  const sim = await useSim({ simplex: true });
  sim.faults.inject({ fault: 404, times: Infinity });
  expect((await plan(sim, settings)).errors).toMatchObject([
    { code: "wrong-array", message: expect.stringContaining("may be restarting") },
  ]);
  const readsWithoutLogin = [
    "GET /devmgr/utils/about",
    "GET /devmgr/v2/storage-systems/1/about",
    "GET /devmgr/v2/storage-systems/1/local-users/info",
  ];
  expect(new Set(sim.requests.map(({ method, path }) => `${method} ${path}`))).toEqual(new Set(readsWithoutLogin));
});
