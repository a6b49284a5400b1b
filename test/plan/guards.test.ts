import {
  apply,
  corp,
  desiredFor,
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
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

/** Applies with a harmless change in front, which must not be written either. */
async function expectRefused(sim, access, options, refusal, times = 1) {
  sim.requests.clear();
  const result = await apply(sim, { loginBanner: { text: "Harmless" }, ...access }, options);
  expect(result).toMatchObject({ status: "refused", errors: [], refusals: Array(times).fill(refusal) });
  expect(writes(sim)).toEqual([]);
}

const saying = (text, guard?) => ({ ...(guard && { guard }), message: expect.stringContaining(text) });

test("an empty password needs the guard lifted", async () => {
  const sim = await useSim();
  const access = { passwordPolicy: { minimumLength: 0 }, localUsers: { monitor: { password: "" } } };
  await expectRefused(sim, access, {}, saying("--allow empty-password", "empty-password"));
  expectApplied(await apply(sim, access, { allow: ["empty-password"] }));
});

test.each(["${SECURITY_PASSWORD}", "from a variable\n"])("the password %j needs the guard lifted", async (password) => {
  const sim = await useSim({ directory: await useSimDirectory() });
  const access = { localUsers: { security: { password } } };
  await expectRefused(sim, access, {}, saying("--allow suspect-password", "suspect-password"));
  const server = corp({ bind: { ...corp().bind, password }, testConnection: false });
  await expectRefused(sim, { directoryServers: { corp: server } }, {}, saying("bind account", "suspect-password"));

  expectApplied(await apply(sim, access, { allow: ["suspect-password"] }));
  expect((await drift(sim, access)).warnings).toEqual([expect.stringContaining("Declare a real one")]);
});

describe("the last syslog target of a log that may not overwrite", () => {
  const target = (port) => ({ address: "127.0.0.1", port });
  const auditLog = { maxRecords: 500, fullPolicy: "preventSystemAccess" };

  async function useFullLog(records = 500) {
    const sim = await useSim();
    expectApplied(await apply(sim, { auditLog, syslogTargets: [target(9), target(19)] }));
    sim.auditLog.fill(records);
    return sim;
  }

  test.each([500, 470])("stays while the log has %i more records", async (records) => {
    const sim = await useFullLog(records);
    await expectRefused(sim, { syslogTargets: [] }, {}, saying("audit prune"), 2);
    expect(sim.auditLog.state()).toBe("ok");
  });

  test("stays if the other target went while the plan waited", async () => {
    const sim = await useFullLog();
    const meanwhile = () => meddle(sim, "DELETE", `${system}/syslog/${sim.snapshot().syslogTargets[0].id}`);
    expect((await apply(sim, { syslogTargets: [target(9)] }, { meanwhile })).status).toBe("refused");
    expect(sim.auditLog.state()).toBe("ok");
  });

  test("may be replaced, and may go with the policy or from a log with room", async () => {
    const sim = await useFullLog();
    expectApplied(await apply(sim, { syslogTargets: [target(29)] }));
    expectApplied(await apply(sim, { syslogTargets: [], auditLog: { fullPolicy: "overWrite" } }));
    expectApplied(await apply(await useFullLog(100), { syslogTargets: [] }));
  });
});

test("a plan tells of revived tokens, Unified Manager, and a responder that the array cannot reach", async () => {
  const sim = await useSim();
  const effects = async (access) => (await plan(sim, access)).changes[0].effects.join();
  expect(await effects({ accessTokens: { maxDays: 1 } })).toContain("revives tokens");
  expect(await effects({ localUsers: { admin: { password: "a new admin password" } } })).toContain("Unified Manager");
  const checking = (ocspResponder) => effects({ certificateRevocation: { enabled: true, ocspResponder } });
  expect(await checking("http://127.0.0.1:1")).toMatch(/cannot reach .* external key server would stop at once/);
  expect(await checking(sim.controllers[1])).toContain("the array reaches");
});

test("a password in a responder's URL is written, but is neither shown nor sent in a URL", async () => {
  const sim = await useSim();
  const using = (password) => ({
    certificateRevocation: { enabled: true, ocspResponder: sim.controllers[1].replace("//", `//ocsp:${password}@`) },
  });
  const first = await apply(sim, using("first-secret"));
  expectApplied(first);
  const second = await apply(sim, using("second@secret"));
  expectApplied(second);
  expect(JSON.stringify(sim.snapshot())).toContain("//ocsp:second@secret@");
  expect(JSON.stringify([first, second, sim.requests])).not.toMatch(/(first-|@|%40)secret/);
});

test("a password must meet the minimum that will be in force", async () => {
  const sim = await useSim();
  const localUsers = { monitor: { password: "ten chars!" } };
  await expectRefused(sim, { passwordPolicy: { minimumLength: 11 }, localUsers }, {}, saying("minimum of 11"));
  await expectRefused(sim, { localUsers: { monitor: { password: "short" } } }, {}, saying("minimum of 8"));
});

test("passwords and their policy need admin itself", async () => {
  const sim = await useSim();
  await setPassword(sim, "security", "security's password");
  const security = { connection: { auth: { username: "security", password: "security's password" } } };
  await expectRefused(sim, { passwordPolicy: { minimumLength: 11 } }, security, saying("Only admin itself"));
  await expectRefused(
    sim,
    { localUsers: { monitor: { password: "long enough" } } },
    security,
    saying("Only admin itself"),
  );
  expectApplied(await apply(sim, { sessions: { idleMinutes: 15 } }, security));
});

test("someone without Security admin is refused before the first write", async () => {
  const sim = await useSim();
  await setPassword(sim, "monitor", "monitor's password");
  await expectRefused(
    sim,
    {},
    { connection: { auth: { username: "monitor", password: "monitor's password" } } },
    saying("Security admin"),
  );
});

test("mappings of which none gives Monitor are refused", async () => {
  const sim = await useSim();
  const roleMappings = [{ group: "CN=x", roles: ["security.admin"] }];
  await expectRefused(
    sim,
    { directoryServers: { corp: corp({ roleMappings }) } },
    {},
    saying("None of these mappings gives Monitor"),
  );
});

test("SAML mappings need an identity provider", async () => {
  const roleMappings = [{ attribute: "a", value: "b", roles: ["storage.monitor"] }];
  await expectRefused(await useSim(), { saml: { roleMappings } }, {}, saying("no identity provider"));
});

test("audit records are never deleted to make a setting fit", async () => {
  const sim = await useSim({ assumptions: { shrinkingDropsAuditRecords: true } });
  sim.auditLog.fill(900);
  await expectRefused(sim, { auditLog: { maxRecords: 500 } }, {}, saying("audit prune"));
  await expectRefused(
    sim,
    { auditLog: { maxRecords: 1000, fullPolicy: "preventSystemAccess" } },
    {},
    saying("threshold of 800"),
  );
  expect(sim.auditLog.records().length).toBeGreaterThan(900);
});

test("a token may not turn tokens off unless that is allowed", async () => {
  const sim = await useSim({ assumptions: { tokensPerController: false } });
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
  const connection = { auth: { token: (await meddle(sim, "POST", "/access-token", { duration: 3600 })).accessToken } };
  const access = { accessTokens: { maxDays: 0 }, sessions: { idleMinutes: 15 } };
  await expectRefused(sim, access, { connection }, saying("stops the token", "own-access"));
  const result = await apply(sim, access, { connection, allow: ["own-access"] });
  expectApplied(result);
  expect([result.warnings, sim.snapshot().sessionInactivePeriod]).toEqual([
    [expect.stringContaining("not read back")],
    900,
  ]);
});

test("a directory user may not remove their own directory server", async () => {
  const sim = await useSim({ directory: await useSimDirectory() });
  await apply(sim, { directoryServers: { corp: corp() } });
  const jo = { connection: { auth: { username: "jo@corp.example.com", password: "jo-password" } } };
  await expectRefused(sim, { directoryServers: {} }, jo, saying("no directory server would be left", "own-access"));
  expectApplied(
    await apply(sim, { directoryServers: { corp: corp(), other: corp({ domains: ["other.example.com"] }) } }, jo),
  );
});

describe("enabling SAML", () => {
  const allow = ["saml-enable"];

  async function useReadyArray() {
    const [sim, idp] = await Promise.all([useSim(), useSimIdentityProvider()]);
    const saml = { ...everything({}, idp).saml, serviceProviders: { a: "127.0.0.1", b: "127.0.0.1" } };
    expectApplied(await apply(sim, { saml, accessTokens: { maxDays: 1 } }));
    return { sim, saml: { ...saml, enabled: true } };
  }

  async function useEnabledArray() {
    const { sim, saml } = await useReadyArray();
    await sim.saml.test();
    expectApplied(await apply(sim, { saml }, { allow }));
    return { sim, saml, token: { connection: { auth: { token: await sim.saml.token() } } } };
  }

  test("needs the guard lifted, and then still a passed test, both roles and tokens", async () => {
    const { sim, saml } = await useReadyArray();
    await expectRefused(sim, { saml }, { allow }, saying("no login test has passed", "saml-enable"));
    await sim.saml.test("sam");
    await expectRefused(sim, { saml }, { allow }, saying("missingRequiredRoles"));
    await sim.saml.test("jo");
    await expectRefused(sim, { saml }, {}, saying("--allow saml-enable", "saml-enable"));
    await expectRefused(sim, { saml, accessTokens: { maxDays: 0 } }, { allow }, saying("access tokens are off"));
    const roleMappings = [{ attribute: "memberOf", value: "x", roles: ["storage.monitor"] }];
    const { refusals } = await plan(sim, { saml: { ...saml, roleMappings } }, { allow });
    expect(refusals).toMatchObject([saying("changes what the login test"), saying("gives security.admin")]);
  });

  test("does not count a test that passed before the mappings were narrowed", async () => {
    const { sim, saml } = await useReadyArray();
    await sim.saml.test();
    const roleMappings = [{ ...saml.roleMappings[0], value: "a-typo" }];
    expectApplied(await apply(sim, { saml: { roleMappings } }));
    await expectRefused(sim, { saml: { enabled: true } }, { allow }, saying("no login test has passed"));
  });

  test.each([undefined, "lostReply"])("is the last write (fault: %s)", async (fault) => {
    const { sim, saml } = await useReadyArray();
    await sim.saml.test();
    await meddle(sim, "POST", `${system}/syslog`, {
      serverAddress: "old.example.com",
      components: [{ type: "auditLog" }],
    });
    if (fault) sim.faults.inject({ fault, path: "/saml/enable" });
    sim.requests.clear();
    expectApplied(await apply(sim, { saml, syslogTargets: [], accessTokens: { maxDays: 2 } }, { allow }));
    expect([writes(sim).length, writes(sim).at(-1), sim.snapshot().saml.enabled]).toEqual([
      3,
      "POST saml/enable",
      true,
    ]);
  });

  test("turns a password login into advice, without trying it", async () => {
    const { sim, saml } = await useEnabledArray();
    sim.requests.clear();
    expect((await plan(sim, { saml })).errors).toMatchObject([saying("Use an access token")]);
    expect(sim.requests.filter(({ method }) => method === "POST")).toEqual([]);
  });

  test("leaves the mappings editable, and nothing else", async () => {
    const { sim, saml, token } = await useEnabledArray();
    const other = await useSimIdentityProvider({ entityId: "urn:other" });
    const monitors = { attribute: "memberOf", value: "ops-day", roles: ["storage.monitor"] };
    expectInSync(await drift(sim, { saml, localUsers: { monitor: { password: "out of use" } } }, token));
    await expectRefused(sim, { saml: { enabled: false } }, token, saying("only NetApp Support can turn it off"));
    await expectRefused(
      sim,
      { saml: { identityProvider: { metadata: other.metadata } } },
      token,
      saying("only NetApp Support"),
    );
    await expectRefused(sim, { saml: { roleMappings: [monitors] } }, token, saying("Security admin", "own-access"));
    await expectRefused(
      sim,
      { saml: { serviceProviders: { a: "x.example.com" } } },
      token,
      saying("renamed", "own-access"),
    );
    expectApplied(await apply(sim, { saml: { ...saml, roleMappings: [...saml.roleMappings, monitors] } }, token));

    const [{ access: previouslyManaged }] = await desiredFor(sim, { saml });
    expectInSync(await apply(sim, {}, { ...token, previouslyManaged }));
  });
});
