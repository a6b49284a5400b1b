import { makeCa } from "../helpers/certificates.js";
import {
  actions,
  apply,
  corp,
  drift,
  expectApplied,
  file,
  logins,
  meddle,
  plan,
  setPassword,
} from "../helpers/planning.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const sessions = { sessions: { idleMinutes: 30 } };

function expectUnchecked(result, resource, reason) {
  const entry = { ...(resource && { resource }), reason: expect.stringContaining(reason) };
  expect(result).toMatchObject({ status: "in-sync", unchecked: [entry] });
}

test("nothing is unchecked where all was compared", async () => {
  const sim = await useSim({ directory: await useSimDirectory(), reloadMs: 20 });
  const access = {
    directoryServers: { corp: corp() },
    trustedCertificates: { ca: { pem: sim.ca } },
    localUsers: { monitor: { password: "monitor's password" } },
  };
  expect(await apply(sim, access)).toMatchObject({ status: "applied", unchecked: [] });
  expect(await drift(sim, access)).toMatchObject({ status: "in-sync", unchecked: [] });
});

test.each([{}, { auditLog: {} }, { trustedCertificates: {}, saml: {} }, { trustStore: { exclusive: false } }])(
  "%j manages nothing",
  async (access) => {
    expectUnchecked(await drift(await useSim(), access), undefined, "declares nothing");
  },
);

test.each([corp(), corp({ bind: undefined })])("a directory that the array cannot reach (%#)", async (server) => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  await apply(sim, { directoryServers: { corp: server } });
  await directory.close();
  expectUnchecked(
    await drift(sim, { directoryServers: { corp: server } }),
    "directoryServers.corp",
    "fails at connect",
  );
});

test("a server that is not to be tested, also just after it was written", async () => {
  const sim = await useSim();
  const access = { directoryServers: { corp: corp({ testConnection: false }) } };
  expect((await apply(sim, access)).unchecked).toHaveLength(1);
  expectUnchecked(await drift(sim, access), "directoryServers.corp", "testConnection is false");
});

test("a failover from a dead controller", async () => {
  const sim = await useSim();
  sim.faults.down("a");
  expectUnchecked(await drift(sim, sessions), undefined, sim.controllers[0]);
});

test("a token that holds only on the second controller is no dead controller", async () => {
  const sim = await useSim();
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
  const { accessToken: token } = await meddle(sim, "POST", "/access-token", { duration: 3600 }, { controller: "b" });
  expect(await drift(sim, sessions, { connection: { auth: { token } } })).toMatchObject({
    status: "in-sync",
    unchecked: [],
  });
});

test.each(["directoryServers", "syslogTargets"])("the section %s without a value", async (section) => {
  expectUnchecked(await drift(await useSim(), { ...sessions, [section]: null }), section, "has no value");
});

test("a full audit log that shuts people out", async () => {
  const sim = await useSim();
  const access = { auditLog: { maxRecords: 500, fullPolicy: "preventSystemAccess" } };
  expect((await apply(sim, access)).unchecked).toEqual([]);
  sim.auditLog.fill(500);
  expectUnchecked(await drift(sim, access), "auditLog", "shuts out");
});

describe("an audit log that is about to shut people out", () => {
  const auditLog = { maxRecords: 500, fullPolicy: "preventSystemAccess" };
  async function useArrayWithRoomFor(records) {
    const sim = await useSim();
    expectApplied(await apply(sim, { auditLog }));
    sim.auditLog.fill(500 - records - sim.auditLog.records().length);
    return sim;
  }

  test("is not made to record reads as well", async () => {
    const sim = await useArrayWithRoomFor(15);
    const { refusals } = await apply(sim, { auditLog: { ...auditLog, level: "all" }, sessions: { idleMinutes: 15 } });
    expect(refusals).toMatchObject([{ resource: "auditLog", message: expect.stringContaining("audit prune") }]);
    expect(sim.auditLog.records().length).toBeLessThan(500);
  });

  test("gets a warning, and is reported if the run's own writes fill it", async () => {
    const sim = await useArrayWithRoomFor(3);
    const more = { sessions: { idleMinutes: 15 }, loginBanner: { text: "Keep out" }, accessTokens: { maxDays: 90 } };
    const result = await apply(sim, { auditLog, ...more });
    expect(sim.auditLog.records()).toHaveLength(500);
    expect(result.warnings).toEqual([expect.stringMatching(/has room for only \d record/)]);
    expect(result.unchecked).toMatchObject([{ resource: "auditLog", reason: expect.stringContaining("shuts out") }]);
  });
});

test("data that may be stale", async () => {
  const sim = await useSim();
  sim.faults.inject({ fault: "stale", path: "/sessions", times: Infinity });
  expectUnchecked(await drift(sim, sessions), undefined, "stale");
});

test("a password whose check is turned off", async () => {
  const sim = await useSim();
  await setPassword(sim, "monitor", "some other password");
  const access = { localUsers: { monitor: { password: "monitor's password" } } };
  expectUnchecked(await drift(sim, access, { checkPasswords: false }), "localUsers.monitor", "not checked");
});

test.each(["admin", "security"])("an admin without a password, seen by %s", async (username) => {
  const sim = await useSim({ adminPassword: "" });
  await setPassword(sim, "security", "security's password");
  const connection = { auth: { username, password: "security's password" } };
  expectUnchecked(await drift(sim, sessions, { connection }), "localUsers.admin", "admin has no password");
});

describe("a CA that is gone from the store and still in effect", () => {
  const removal = { trustedCertificates: { old: { absent: true } } };

  async function useTrustingArray() {
    const sim = await useSim({ reloadMs: 20 });
    await apply(sim, { trustedCertificates: { old: { pem: (await makeCa()).pem } } });
    return sim;
  }

  test("is drift after a reload that failed, until apply reloads", async () => {
    const sim = await useTrustingArray();
    sim.faults.inject({ fault: 403, path: "/certificates/reload" });
    expect((await apply(sim, removal)).status).toBe("failed");
    expect(sim.snapshot().inEffect.a.certificates).toHaveLength(1);

    const found = await drift(sim, removal);
    expect([actions(found), found.unchecked.length]).toEqual([["update trustedCertificates.reload"], 1]);
    const repaired = await apply(sim, removal);
    expectApplied(repaired);
    expect([repaired.unchecked, sim.snapshot().inEffect.a.certificates]).toEqual([[], []]);
  });

  test("is unchecked where someone else removed it, until they reload", async () => {
    const sim = await useTrustingArray();
    await meddle(sim, "DELETE", "/certificates/remote-server/old");
    expectUnchecked(await drift(sim, removal), "trustedCertificates.reload", "no sure reload");
    await meddle(sim, "POST", "/certificates/reload?reloadBoth=true");
    expect((await drift(sim, removal)).unchecked).toEqual([]);
  });

  test("is unchecked where the audit log cannot be read", async () => {
    const sim = await useSim();
    await meddle(sim, "POST", "/certificates/remote-server?alias=other", file("file", sim.ca));
    sim.faults.inject({ fault: 404, path: "/audit-log", times: Infinity });
    expectUnchecked(await drift(sim, removal), "trustedCertificates.reload", "could not be read");
  });
});

test("another array than the one with the declared WWN gets no password", async () => {
  const [sim, other] = await Promise.all([useSim(), useSim()]);
  expect((await plan(sim, sessions, { connection: { wwn: sim.wwn } })).status).toBe("in-sync");
  const { errors } = await plan(other, sessions, { connection: { wwn: sim.wwn } });
  expect([errors[0].code, logins(other)]).toEqual(["wrong-array", []]);
});
