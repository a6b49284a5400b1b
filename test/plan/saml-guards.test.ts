import { makeCa } from "../helpers/certificates.js";
import { apply, expectApplied, meddle, plan, system } from "../helpers/planning.js";
import { admins, monitors } from "../helpers/roles.js";
import { useSim, useSimIdentityProvider } from "../helpers/sim.js";

const allow = ["saml-enable"];
const day = 86_400_000;
const by = (value, roles) => ({ attribute: "memberOf", value, roles });
const security = by("array-security", admins);
const typo = by("array-secuirty", admins);

async function useTestedArray({
  roleMappings = [security],
  metadata = (xml) => xml,
  access = {},
  before = undefined,
} = {}) {
  const [sim, idp] = await Promise.all([
    useSim({ assumptions: { tokensPerController: false } }),
    useSimIdentityProvider(),
  ]);
  const identityProvider = { metadata: metadata(idp.metadata) };
  const saml = { identityProvider, serviceProviders: { a: "127.0.0.1", b: "127.0.0.1" }, roleMappings };
  expectApplied(await apply(sim, { saml, accessTokens: { maxDays: 1 }, ...access }));
  await before?.(sim);
  await sim.saml.test();
  return { sim, saml };
}

function mistypeOutside(sim) {
  const { id } = sim.snapshot().saml.identityProvider;
  return meddle(sim, "POST", `/saml/identity-provider/${id}/roles`, {
    roles: [{ attribute: "memberOf", match: "array-secuirty", roles: admins }],
  });
}

async function expectNotEnabled(sim, access, reason, options = {}) {
  const { status, refusals, errors } = await apply(
    sim,
    { ...access, saml: { ...access.saml, enabled: true } },
    { allow, ...options },
  );
  expect([...refusals, ...errors].map(({ message }) => message).join()).toContain(reason);
  expect(["refused", "failed"]).toContain(status);
  expect(sim.snapshot().saml.enabled).toBe(false);
}

describe("SAML is not enabled", () => {
  test("on a mapping that was applied while a controller was down", async () => {
    const { sim, saml } = await useTestedArray();
    sim.faults.down("b");
    const mistyped = { saml: { ...saml, roleMappings: [typo] } };
    expectApplied(await apply(sim, mistyped));
    await sim.faults.up("b");
    await expectNotEnabled(sim, mistyped, "after the test began");
  });

  test("on mappings that were edited outside after the test", async () => {
    const { sim } = await useTestedArray();
    await mistypeOutside(sim);
    await expectNotEnabled(sim, {}, "admin sent POST saml/identity-provider/");
  });

  test("on a controller that was renamed outside after the test", async () => {
    const { sim } = await useTestedArray();
    await meddle(sim, "POST", "/saml/export", { domainName: "elsewhere.example.com", controllerPosition: 1 });
    await expectNotEnabled(sim, {}, "POST saml/export");
  });

  test("on mappings that changed while the plan waited", async () => {
    const { sim } = await useTestedArray();
    await expectNotEnabled(sim, {}, "after the test began", { meanwhile: () => mistypeOutside(sim) });
  });

  test("on mappings that changed during an earlier write of the same run", async () => {
    const { sim } = await useTestedArray();
    sim.faults.onRequest(
      ({ method, path }) => method === "POST" && path.endsWith("/sessions") && mistypeOutside(sim),
      "after",
    );
    await expectNotEnabled(sim, { sessions: { idleMinutes: 15 } }, "after the test began");
  });

  test.each(["a", "b"])("while controller %s is down, also if it went after the plan", async (id) => {
    const { sim } = await useTestedArray();
    await expectNotEnabled(sim, {}, "is not answering", { meanwhile: () => sim.faults.down(id) });
    await expectNotEnabled(sim, {}, "is not answering");
  });

  test("while a controller that the document does not list is down", async () => {
    const { sim } = await useTestedArray();
    sim.faults.down("b");
    await expectNotEnabled(sim, {}, "cannot be confirmed", { connection: { controllers: [sim.controllers[0]] } });
  });

  test("when the audit log cannot be read, or was cleared", async () => {
    const { sim } = await useTestedArray();
    sim.faults.inject({ fault: 404, path: "/audit-log/messages", times: Infinity });
    await expectNotEnabled(sim, {}, "cannot be confirmed");
    await sim.faults.clear();
    await mistypeOutside(sim);
    await meddle(sim, "DELETE", `${system}/audit-log?clearAll=true`);
    await expectNotEnabled(sim, {}, "may lack other changes");
  });

  test("when a full audit log did not record an edit, also once it has room again", async () => {
    const auditLog = { maxRecords: 500, fullPolicy: "preventSystemAccess" };
    const { sim } = await useTestedArray({ access: { auditLog } });
    sim.auditLog.fill(500);
    await mistypeOutside(sim);
    await expectNotEnabled(sim, {}, "audit log is full");
    await meddle(sim, "POST", `${system}/audit-log/config`, { auditLogMaxRecords: 5000 });
    await expectNotEnabled(sim, {}, "may lack other changes");
  });

  test("when every signing certificate expires within 30 days", async () => {
    const { der } = await makeCa({ keyType: "rsa", notAfter: new Date(Date.now() + 29 * day) });
    const { sim } = await useTestedArray({
      metadata: (xml) => xml.replace(/(X509Certificate>)[^<]+/, `$1${der.toString("base64")}`),
    });
    await expectNotEnabled(sim, {}, "expire within 30 days");
  });
});

test("SAML is enabled after a test that followed the last edit, however long the log has grown since", async () => {
  const { sim, saml } = await useTestedArray({ before: (array) => array.auditLog.fill(3000) });
  sim.clock.advance(30_000);
  await meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 900 });
  expectApplied(await apply(sim, { saml: { ...saml, enabled: true }, auditLog: { level: "all" } }, { allow }));
  expect(await sim.saml.roles("jo")).toEqual(expect.arrayContaining(admins));
});

test("a plan that enables SAML names a controller on which nobody could log in", async () => {
  const [sim, { metadata }] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const saml = { identityProvider: { metadata }, serviceProviders: { a: "127.0.0.1" }, roleMappings: [security] };
  await apply(sim, { saml, accessTokens: { maxDays: 1 } });
  await sim.saml.test();
  const { changes } = await plan(sim, { saml: { enabled: true } }, { allow });
  expect(changes[0].effects.at(-1)).toContain("nobody can log in on controller b");
});

describe("under SAML", () => {
  async function useEnabledArray(roleMappings) {
    const { sim } = await useTestedArray({ roleMappings });
    expectApplied(await apply(sim, { saml: { enabled: true } }, { allow }));
    return { sim, connection: { auth: { token: await sim.saml.token() } } };
  }

  const split = [by("array-security", ["security.admin"]), by("array-storage", monitors)];
  const pattern = (valuePattern) => ({ attribute: "memberOf", valuePattern, roles: admins });

  test.each([
    ["a misspelt value", [security], [typo]],
    ["a misspelt attribute", [security], [{ ...security, attribute: "memberof" }]],
    ["only a value that nobody may have", [security, typo], [typo]],
    ["Monitor from another value", [security], [split[0], by("ops-day", monitors)]],
    ["a misspelt Monitor value that admins need", split, [split[0], by("array-storag", monitors)]],
    ["another pattern", [pattern("array-sec.*")], [pattern("array-sek.*")]],
  ])("own-access stops %s", async (_name, before, roleMappings) => {
    const { sim, connection } = await useEnabledArray(before);
    const { refusals } = await apply(sim, { saml: { roleMappings } }, { connection });
    expect(refusals).toMatchObject([{ guard: "own-access" }]);
    expect(await sim.saml.roles("jo")).toEqual(expect.arrayContaining(admins));
  });

  test.each([
    ["a further mapping", [security], [security, by("ops-day", admins)]],
    ["the removal of people who were no admins", [security, by("ops-day", monitors)], [security]],
    ["a pattern that takes in the value", [security], [pattern("array-(security|audit)")]],
    ["both roles from one of two values", split, [security]],
  ])("own-access passes %s", async (_name, before, roleMappings) => {
    const { sim, connection } = await useEnabledArray(before);
    expect((await plan(sim, { saml: { roleMappings } }, { connection })).refusals).toEqual([]);
    expectApplied(await apply(sim, { saml: { roleMappings } }, { connection }));
    expect(await sim.saml.roles("jo")).toEqual(expect.arrayContaining(admins));
  });
});
