import { open } from "../../provider/engine/session.js";
import { desiredFor, everything, expectApplied, writes } from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

const twoSettings = { sessions: { idleMinutes: 20 }, loginBanner: { text: "Authorized use only." } };

function frozen(value) {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

async function planned(sim, access, purpose = "apply") {
  const targets = await desiredFor(sim, access);
  const session = open({ purpose });
  const [plan] = await session.plan(targets);
  return { session, targets, plan };
}

const logouts = (sim) => sim.requests.filter(({ method, path }) => method === "DELETE" && path.endsWith("/login"));

test("a plan of every kind holds no secret, and a frozen copy from JSON is applied in full", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory, firmware: "11.9" });
  const access = everything(directory, await useSimIdentityProvider());
  const { session, targets, plan } = await planned(sim, access);

  const text = JSON.stringify(plan);
  expect(JSON.parse(text)).toEqual(plan);
  for (const secret of [sim.adminPassword, directory.bindPassword, access.localUsers.monitor.password])
    expect(text).not.toContain(secret);

  const [result] = await session.apply([frozen(JSON.parse(text))], targets);
  await session.close();
  expectApplied(result);
  expect(JSON.stringify(plan)).toBe(text);
  expect(sim.snapshot()).toMatchObject({
    passwords: { monitor: access.localUsers.monitor.password },
    directoryServers: [{ id: "corp" }],
    loginBanner: access.loginBanner.text,
  });
});

test("a step that the plan does not list is not written", async () => {
  const sim = await useSim();
  const { session, targets, plan } = await planned(sim, twoSettings);
  const steps = plan.steps.filter(({ kind }) => kind !== "sessions");
  const [result] = await session.apply([{ ...plan, steps }], targets);
  expect(sim.snapshot()).toMatchObject({ sessionInactivePeriod: 1800, loginBanner: "Authorized use only." });
  expect(result).toMatchObject({ status: "failed", errors: [{ code: "not-applied", resource: "sessions" }] });
});

test("a difference that the plan does not approve is not written", async () => {
  const sim = await useSim();
  const { session, targets, plan } = await planned(sim, twoSettings);
  const steps = plan.steps.map((step) => ({ ...step, approved: [] }));
  const [result] = await session.apply([{ ...plan, steps }], targets);
  expect(result.status).toBe("failed");
  expect(writes(sim)).toEqual([]);
});

test("another session applies a plan only if it has arrived at the same one", async () => {
  const sim = await useSim();
  const { plan } = await planned(sim, twoSettings, "plan");

  const other = await planned(sim, { sessions: { idleMinutes: 25 } });
  await expect(other.session.apply([plan], other.targets)).rejects.toThrow("Plan again.");
  await other.session.close();
  expect(writes(sim)).toEqual([]);

  const same = await planned(sim, twoSettings);
  expectApplied((await same.session.apply([plan], same.targets))[0]);
  expect(sim.snapshot().sessionInactivePeriod).toBe(1200);
});

test("a session that was not opened to apply writes nothing", async () => {
  const sim = await useSim();
  const { session, targets, plan } = await planned(sim, twoSettings, "plan");
  await expect(session.apply([plan], targets)).rejects.toThrow("Plan again.");
  expect(writes(sim)).toEqual([]);
  expect(logouts(sim)).toHaveLength(1);
});

test("closing a session ends the login that it kept for a plan", async () => {
  const sim = await useSim();
  const { session } = await planned(sim, twoSettings);
  expect(logouts(sim)).toEqual([]);
  await session.close();
  expect(logouts(sim)).toHaveLength(1);
});
