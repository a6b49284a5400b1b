import { useSim } from "../helpers/sim.js";
import { call, eventually, loginPath, logIn, system } from "./calls.js";

const about = "/devmgr/utils/about";
const length = `${system}/local-users/password-length`;
const outcome = (reply) =>
  reply.then(
    ({ status }) => status,
    ({ code }) => code,
  );

test.each([
  [500, 500, 8],
  [429, 429, 8],
  ["refuse", "ECONNRESET", 8],
  ["down", "ECONNRESET", 8],
  ["lostReply", "ECONNRESET", 15],
])("after the fault %s a client sees %s, and the array has the value %i", async (fault, seen, value) => {
  const sim = await useSim();
  sim.faults.inject({ fault, method: "POST", path: "password-length" });
  const login = await logIn(sim);
  expect(await outcome(login.send("POST", length, { minimumPasswordLength: 15 }))).toBe(seen);
  expect(sim.snapshot().minimumPasswordLength).toBe(value);
  expect(await outcome(call(sim, "GET", about))).toBe(fault === "down" ? "ECONNREFUSED" : 200);
});

test("skip and times count only matching requests, and never the array's own", async () => {
  const sim = await useSim();
  sim.faults.inject({ fault: "stale", path: /about$/g, controller: "a", skip: 1, times: 2 });
  const statuses = [];
  for (const controller of [0, 1, 0, 0, 0]) {
    await sim.request("GET", about);
    statuses.push((await call(sim, "GET", about, { controller })).status);
  }
  expect(statuses).toEqual([200, 200, 203, 203, 200]);
  expect(() => sim.faults.inject({ fault: "lost" })).toThrow(/lostReply/);
});

test("a controller that was down comes back on its port without its logins", async () => {
  const sim = await useSim();
  const login = await logIn(sim);
  sim.faults.down("a");
  expect([await outcome(call(sim, "GET", about)), await outcome(call(sim, "GET", about, { controller: 1 }))]).toEqual([
    "ECONNREFUSED",
    200,
  ]);
  expect((await sim.request("GET", "/saml")).status).toBe(200);
  await sim.faults.up("a");
  expect(await login.isLive()).toBe(false);
});

test.each([
  ["a hanging controller", (faults) => faults.hang("a")],
  ["an injected hang", (faults) => faults.inject({ fault: "hang" })],
])("%s does no work and gives no answer until the faults are cleared", async (_, cause) => {
  const sim = await useSim();
  const login = await logIn(sim);
  cause(sim.faults);
  const pending = outcome(login.send("POST", length, { minimumPasswordLength: 15 }));
  await eventually(() => sim.requests.length === 2);
  await sim.faults.clear();
  expect([await pending, sim.snapshot().minimumPasswordLength, await login.isLive()]).toEqual(["ECONNRESET", 8, true]);
});

test("latency delays a request, and a full controller takes no further connection", async () => {
  const sim = await useSim({ maxConnections: 1 });
  sim.faults.latency(600_000);
  const slow = outcome(call(sim, "GET", about));
  await eventually(() => sim.requests.length === 1);
  await expect(call(sim, "GET", about)).rejects.toMatchObject({ code: expect.stringMatching(/ECONNRESET|EPIPE/) });
  await sim.close();
  expect(await slow).toBe("ECONNRESET");
});

test("hooks are awaited before and after the work, until they are stopped", async () => {
  const sim = await useSim();
  const login = await logIn(sim);
  const seen = [];
  const look = async ({ status }) =>
    seen.push([status, (await sim.request("GET", `${system}/local-users/info`)).body.minimumPasswordLength]);
  const stops = [sim.faults.onRequest(look), sim.faults.onRequest(look, "after")];
  await login.send("POST", length, { minimumPasswordLength: 15 });
  stops.forEach((stop) => stop());
  await login.isLive();
  expect(seen).toEqual([
    [0, 8],
    [204, 15],
  ]);
});

test("the request log holds clients' requests without their queries, and can be cleared", async () => {
  const sim = await useSim();
  await sim.request("GET", "/saml");
  await call(sim, "GET", `${loginPath}?uid=monitor&pwd=secret`, { controller: 1 });
  expect(sim.requests).toEqual([{ controller: "b", method: "GET", path: loginPath, status: 401, user: "monitor" }]);
  sim.requests.clear();
  expect(sim.requests).toEqual([]);
});
