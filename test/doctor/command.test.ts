import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { makeCa } from "../helpers/certificates.js";
import { entryFor, run, useDocument, useFolder } from "../helpers/command.js";
import { apply, corp, expectApplied, failedLogins, logins } from "../helpers/planning.js";
import { closeAfterTest, traffic, useSim, useSimFleet } from "../helpers/sim.js";

test("it exits 0 until something needs mending, and --only leaves the ailing array out", async () => {
  const { arrays } = await useSimFleet(2);
  const cwd = useDocument(arrays, { sessions: { idleMinutes: 20 } });
  const brief = await run(["doctor"], { cwd });
  expect(brief.stdout).toMatch(/^ {2}ok: sim-01 .*\n {2}ok: sim-02 .*\n\n2 arrays: nothing needs mending.\n$/);
  const well = await run(["doctor", "--details"], { cwd });
  expect(well).toMatchObject({ code: 0, stderr: "" });
  expect(well.stdout).toMatch(/^sim-01\n {2}controller A https:\S+\n {4}ok +reachable +It answers.\n/);
  expect(well.stdout).toContain("It supports 15 of 15. The document manages 1.");
  expect(well.stdout).toMatch(/\n2 arrays: nothing needs mending.\n$/);

  arrays[1].faults.down("b");
  const ailing = await run(["doctor", "--format", "json"], { cwd });
  expect(ailing.code).toBe(1);
  expect(JSON.parse(ailing.stdout)).toMatchObject({ version: 1, healthy: false, arrays: [{}, { name: "sim-02" }] });
  expect((await run(["doctor", "--only", "sim-01"], { cwd })).code).toBe(0);
  const { stdout } = await run(["doctor", "--format", "markdown"], { cwd });
  expect(stdout).toMatch(/### sim-02\n[^]*\*\*problem\*\* reachable[^]*\n- \*\*ok\*\* sim-01 .*\n$/);
});

test("a warning of healthy arrays is shown once", async () => {
  const { stdout } = await run(["doctor"], { cwd: useDocument((await useSimFleet(2)).arrays) });
  expect(stdout.match(/.*With no section managed/g)).toEqual(["  warning: sim-01, sim-02: With no section managed"]);
});

test("unset secrets of sections are named, stop nothing, and cost no failed login", async () => {
  const sim = await useSim();
  const cwd = useDocument(sim, {
    localUsers: { admin: { password: { env: "UNSET_ADMIN" } } },
    directoryServers: { corp: corp({ bind: { user: "CN=bind,DC=corp", password: { file: "missing.txt" } } }) },
  });
  const { code, stdout, stderr } = await run(["doctor", "--details"], { cwd });
  expect(stderr).toMatch(/warning: .*UNSET_ADMIN[^]*warning: .*missing.txt/);
  expect(stdout).toContain("The document manages 2.");
  expect(code).toBe(0);
  expect(failedLogins(sim)).toEqual([]);
});

test("an unset password or a section's missing file needs mending, and hides no other check", async () => {
  const [first, second] = (await useSimFleet(2)).arrays;
  const arrays = {
    first: entryFor(first, {}, { auth: { password: { env: "UNSET" } } }),
    second: entryFor(second, { loginBanner: { text: { file: "missing.txt" } } }),
  };
  const cwd = useFolder({ "access.yaml": { version: 1, arrays } });
  const withoutPassword = await run(["doctor", "--only", "first"], { cwd });
  expect(withoutPassword).toMatchObject({ code: 1, stdout: expect.stringMatching(/ok +clock[^]*no login was tried/) });
  expect(logins(first)).toEqual([]);
  expect(await run(["doctor", "--only", "second", "--details"], { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("The document manages 1."),
    stderr: expect.stringMatching(/error: .*missing.txt/),
  });
});

describe("--share", () => {
  test.each([
    ["access.yaml", "never overwritten"],
    ["no-folder/doctor.json", "cannot write"],
  ])("refuses %s before any array is asked", async (file, cause) => {
    const sim = await useSim();
    const cwd = useDocument(sim);
    const document = readFileSync(join(cwd, "access.yaml"), "utf8");
    expect(await run(["doctor", "--share", file], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(cause),
    });
    expect(readFileSync(join(cwd, "access.yaml"), "utf8")).toBe(document);
    expect(existsSync(join(cwd, "no-folder"))).toBe(false);
    expect(sim.requests).toEqual([]);
  });

  test("holds what was settled and the shapes of replies, and none of the values planted everywhere", async () => {
    const sim = await useSim({ name: "planted-array", adminPassword: "planted-password", reloadMs: 20 });
    const ca = await makeCa({ name: "Planted CA", notAfter: new Date(Date.now() + 86_400_000) });
    const roles = ["security.admin", "storage.monitor"];
    const access = {
      trustedCertificates: { "planted-alias": { pem: ca.pem } },
      directoryServers: {
        plantedServer: {
          url: "ldap://planted.example.com:389",
          domains: ["planted.example.com"],
          bind: { user: "CN=planted,DC=example", password: "planted-bind-password" },
          searchBase: "DC=planted",
          groupAttributes: ["plantedOf"],
          testConnection: false,
          roleMappings: [{ group: "CN=Planted,DC=example", roles }],
        },
      },
      saml: {
        identityProvider: {
          entityId: "urn:planted",
          signOnUrl: "https://planted.example.com",
          signingCertificates: ca.pem,
        },
        serviceProviders: { a: "planted-a.example.com" },
        roleMappings: [{ attribute: "planted", value: "planted", roles }],
      },
      syslogTargets: [{ address: "192.0.2.77", port: 31514, protocol: "udp" }],
      loginBanner: { text: '{ "plantedKey": "Planted banner" }' },
    };
    const connection = { auth: { password: "planted-password" } };
    expectApplied(await apply(sim, access, { connection }));
    sim.auditLog.fill(5);

    // Controller B plays firmware that also has names where we expect none: in keys, versions, roles and error texts.
    const plant = ({ call, answer }) => {
      if (call.controller.id !== "b" || typeof answer?.body !== "object") return;
      if (call.path.endsWith("/syslog"))
        Object.assign(answer, { status: 422, body: { errorMessage: "planted error" } });
      answer.body = structuredClone(answer.body);
      for (const object of [answer.body].flat()) {
        Object.assign(object, { plantedHost: { "CN=planted": ["planted"], id: { "192.0.2.77": 31514 } } });
        for (const field of ["version", "fwVersion"]) if (field in object) object[field] = "12.00.planted";
        object.userRoles?.push("planted.role");
      }
    };
    traffic.subscribe(plant);
    closeAfterTest({ close: async () => void traffic.unsubscribe(plant) });

    const cwd = useDocument(sim, access, connection);
    const { code, stdout } = await run(["doctor", "--share", "doctor.json"], { cwd });
    expect(code).toBe(1);
    for (const shown of ["planted error", "planted.role", "12.00.planted", "Planted CA"])
      expect(stdout).toContain(shown);
    expect(stdout).not.toMatch(/planted-(bind-)?password/);

    const text = readFileSync(join(cwd, "doctor.json"), "utf8");
    const ports = sim.controllers.map((url) => new URL(url).port);
    const values = [
      "planted",
      "example",
      "127.0.0.1",
      "192.0.2",
      "31514",
      "CN=",
      sim.wwn.slice(-12),
      ca.sha256,
      ...ports,
    ];
    expect(values.filter((value) => text.toLowerCase().includes(value.toLowerCase()))).toEqual([]);

    const [a, b] = JSON.parse(text).arrays[0].controllers;
    expect(a).toMatchObject({ firmware: "12.00", assumptions: { auditOrder: "oldestFirst", caseFlagKept: "yes" } });
    const fieldsOf = ({ replies }, path) => replies.find(({ request }) => request.endsWith(path)).fields;
    expect(fieldsOf(a, "/ldap")["$.ldapDomains[].roleMapCollection[].ignoreCase"]).toBe("boolean");
    expect(b.sections.syslogTargets).toBe("unreadable");
    expect(fieldsOf(b, "/syslog")).toMatchObject({ "$.errorMessage": "string", "$.*.id.*": "number" });
  });
});
