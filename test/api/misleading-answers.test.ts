// Answers that say something else than what happened, and records that leave out who sent a request.
import { run, useDocument } from "../helpers/command.js";
import {
  apply,
  corp,
  drift,
  everything,
  expectApplied,
  expectInSync,
  meddle,
  plan,
  setPassword,
  system,
  writes,
} from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";

const syslogTargets = [{ address: "siem.example.com", port: 514, protocol: "udp" }];
const always = { times: Infinity };

describe("a write that is answered with 429", () => {
  test("is sent once if it took effect, whatever its kind", async () => {
    const [directory, identityProvider] = [await useSimDirectory(), await useSimIdentityProvider()];
    const [calm, busy] = [await useSim({ directory }), await useSim({ directory })];
    const access = everything(directory, identityProvider);
    // Exports and tests are made for their replies. Passwords and reloads have tests of their own.
    const path = /^(?!.*\/(login|test|export|testOcspUrl|reload|local-users)$)/;
    busy.faults.inject({ fault: 429, afterWork: true, method: "POST", path, ...always });
    for (const result of await Promise.all([apply(calm, access), apply(busy, access)])) expectApplied(result);
    const withoutIds = (sim) => writes(sim).map((write) => write.replace(/identity-provider\/[^/]+/, "idp"));
    expect(withoutIds(busy)).toEqual(withoutIds(calm));
  }, 60_000);

  test("is sent once if it removed something, or carried a secret beside other fields", async () => {
    const sim = await useSim({ directory: await useSimDirectory() });
    expectApplied(await apply(sim, { syslogTargets, directoryServers: { corp: corp() } }));
    const earlier = writes(sim).length;
    sim.faults.inject({ fault: 429, afterWork: true, path: /\/(syslog\/.+|ldap\/corp)$/, ...always });
    const access = { syslogTargets: [], directoryServers: { corp: corp({ domains: ["other.example.com"] }) } };
    expectApplied(await apply(sim, access, { resendSecrets: true }));
    expect(writes(sim).slice(earlier)).toEqual(["POST ldap/corp", expect.stringMatching(/^DELETE syslog/)]);
  });

  test("costs a fleet's bind account nothing if it took effect", async () => {
    const { arrays } = await useSimFleet(4, { directory: await useSimDirectory() });
    for (const sim of arrays) sim.faults.inject({ fault: 429, afterWork: true, path: "/addDomain" });
    const cwd = useDocument(arrays, { directoryServers: { corp: corp() } });
    expect((await run(["apply", "--yes"], { cwd })).code).toBe(0);
  });

  test("sets a password again, where a login to read it back could lock out", async () => {
    const sim = await useSim();
    sim.faults.inject({ fault: 429, afterWork: true, method: "POST", path: "/local-users" });
    const access = { localUsers: { monitor: { password: "a new monitor password" } } };
    expectApplied(await apply(sim, access));
    expectInSync(await plan(sim, access));
  });

  test("reloads certificates once", async () => {
    const sim = await useSim();
    sim.faults.inject({ fault: 429, afterWork: true, path: "/reload" });
    expectApplied(await apply(sim, { trustedCertificates: { root: { pem: (await useSimDirectory()).ca } } }));
    expect(writes(sim).filter((write) => write.includes("reload"))).toHaveLength(1);
  });

  test.each(["/syslog", "/addDomain"])("is repeated if it did not take effect: %s", async (path) => {
    const sim = await useSim({ directory: await useSimDirectory() });
    sim.faults.inject({ fault: 429, method: "POST", path });
    const access = { syslogTargets, directoryServers: { corp: corp() } };
    expectApplied(await apply(sim, access));
    expectInSync(await plan(sim, access));
  });
});

describe("a 404 is a failed read, and not old firmware,", () => {
  const failedRead = expect.stringContaining("although it has this feature");

  test.each([/\/ldap$/, /\/syslog$/, /\/local-users$/])("at %s, so import leaves nothing out", async (path) => {
    const sim = await useSim();
    sim.faults.inject({ fault: 404, path, ...always });
    expect(await run(["import"], { cwd: useDocument(sim) })).toMatchObject({ code: 1, stderr: failedRead });
  });

  test("for the records of a log that can be counted", async () => {
    const sim = await useSim();
    sim.faults.inject({ fault: 404, path: "/audit-log/messages", ...always });
    expect(await run(["audit", "export"], { cwd: useDocument(sim) })).toMatchObject({ code: 1, stderr: failedRead });
  });

  test("at a path that has answered before", async () => {
    const sim = await useSim();
    const meanwhile = () => sim.faults.inject({ fault: 404, path: "/settings/lockout", ...always });
    const { errors } = await apply(sim, { lockout: { minutes: 15 } }, { meanwhile });
    expect(errors[0]).toMatchObject({ code: "refused", resource: "lockout", message: failedRead });
  });
});

describe("where audit records have no user agent", () => {
  const useArray = (more = {}) => useSim({ assumptions: { auditRecordsHaveUserAgent: false, ...more } });

  test("the simulator leaves the field out", async () => {
    const sim = await useArray();
    await setPassword(sim, "monitor", "some password");
    const { logRecords } = await meddle(sim, "GET", `${system}/audit-log/messages`);
    expect(new Set(logRecords.map((record) => "userAgent" in record))).toEqual(new Set([false]));
  });

  test.each(["user", "ip"])("nightly checks lock nobody out by %s, though the user logs in", async (mode) => {
    const sim = await useArray({ loginResetsFailures: false });
    const access = { lockout: { mode, maxAttempts: 3 }, localUsers: { security: { password: "as declared" } } };
    expectApplied(await apply(sim, access));
    await setPassword(sim, "security", "changed by hand");
    for (let night = 0; night < 4; night++) {
      sim.clock.advance(86_400_000);
      expect((await drift(sim, access)).status).toBe("differs");
      const login = await sim.request("POST", "/devmgr/utils/login", {
        userId: "security",
        password: "changed by hand",
      });
      expect(login.status).toBe(200);
    }
    expectApplied(await apply(sim, access));
    expect(await drift(sim, access)).toMatchObject({ status: "in-sync", unchecked: [] });
  });

  test("a reload that did not happen fails the run, and stays unchecked", async () => {
    const sim = await useArray();
    const access = { trustedCertificates: { root: { pem: (await useSimDirectory()).ca } } };
    sim.faults.inject({ fault: 422, path: "/reload", ...always });
    const { errors } = await apply(sim, access, { connection: { timeoutSeconds: 2 } });
    expect(errors).toMatchObject([{ code: "not-applied" }]);
    expect((await drift(sim, access)).unchecked).toMatchObject([{ resource: "trustedCertificates.reload" }]);
  });
});
