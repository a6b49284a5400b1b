import { kinds } from "../../provider/resources/kinds.js";
import { defaultAssumptions } from "../../sim-array/array/assumptions.js";
import { makeCa } from "../helpers/certificates.js";
import {
  actions,
  apply,
  corp,
  desiredFor,
  drift,
  expectApplied,
  expectInSync,
  file,
  group,
  meddle,
  plan,
  setPassword,
  system,
  wireServer,
  writes,
} from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";
import { publicKeyOf } from "../helpers/ssh-keys.js";

const [ca1, ca2, ca3] = (await Promise.all([makeCa(), makeCa(), makeCa()])).map(({ pem }) => pem);
const samlMapping = (value) => ({ attribute: "memberOf", value, roles: ["security.admin", "storage.monitor"] });
const post = (path, body) => (sim) => meddle(sim, "POST", path, body);

/*
 * One row for each kind. The test applies a first value (n = 0) and then a second (n = 1).
 *
 * kind     The kind's name.
 * firmware Optional: the release to play, if the newest lacks the kind.
 * prepare  Optional: what must be on the array beforehand.
 * declare  Gives the sections that declare value n.
 * seen     Reads the value from the simulator's own state.
 * values   What `seen` must give for the first and the second value.
 * meddle   Changes the array behind the tool's back, so that the second value has drifted.
 * removed  Optional: what `seen` gives once Pulumi stops managing the kind. Without it, the second value must stay.
 * without  Optional: sections that remove the entry through a document.
 * cleared  What `seen` gives after `without`, in a row that has no `removed`.
 */
const table = [
  {
    kind: "passwordPolicy",
    declare: (n) => ({ passwordPolicy: { minimumLength: [15, 12][n] } }),
    seen: (state) => state.minimumPasswordLength,
    values: [15, 12],
    meddle: post(`${system}/local-users/password-length`, { minimumPasswordLength: 0 }),
  },
  {
    kind: "localUsers",
    declare: (n) => ({ localUsers: { monitor: { password: ["first password", "second password"][n] } } }),
    seen: (state) => state.passwords.monitor,
    values: ["first password", "second password"],
    meddle: (sim) => setPassword(sim, "monitor", "someone else's"),
  },
  {
    kind: "trustedCertificates",
    declare: (n) => ({ trustedCertificates: { "Corp-Root": { pem: [ca1, ca2][n] } } }),
    seen: ({ inEffect }) =>
      [inEffect.a, inEffect.b].flatMap(({ certificates }) => certificates.map(({ pem }) => pem.trim())),
    values: [ca1, ca2].map((pem) => [pem.trim(), pem.trim()]),
    meddle: post("/certificates/remote-server?alias=Corp-Root", file("file", ca3)),
    removed: [],
    without: { trustedCertificates: { "Corp-Root": { absent: true } } },
  },
  {
    kind: "certificateRevocation",
    declare: (n) => ({ certificateRevocation: { enabled: true, ocspResponder: `http://ocsp${n}.example.com` } }),
    seen: ({ inEffect }) => [inEffect.b.revocation.revocationChecking, inEffect.b.revocation.ocspResponderAddress],
    values: [0, 1].map((n) => [true, `http://ocsp${n}.example.com`]),
    meddle: post("/certificates/settings", { revocationChecking: false }),
  },
  {
    kind: "directoryServers",
    declare: (n) => ({
      directoryServers: {
        corp: corp({
          domains: ["Corp.example.com", "example.com"],
          roleMappings: [{ group: group(["Storage Admins (EU)", "ops-day"][n]), roles: ["storage.monitor"] }],
        }),
      },
    }),
    seen: (state) =>
      state.directoryServers.map((each) => [
        each.bindLookupUser.password,
        ...each.roleMapCollection.map((m) => m.groupRegex),
      ]),
    values: ["Storage Admins \\(EU\\)", "ops\\-day"].map((name) => [
      ["sim-bind-password", `CN\\=${name},OU\\=Groups,DC\\=corp,DC\\=example,DC\\=com`],
    ]),
    meddle: post(`${system}/ldap/corp`, wireServer("corp")),
    removed: [],
    without: { directoryServers: {} },
  },
  {
    kind: "saml.identityProvider",
    declare: (n, idps) => ({ saml: { identityProvider: { metadata: idps[n].metadata } } }),
    seen: (state) => state.saml.identityProvider?.entityId ?? null,
    values: ["urn:idp:0", "urn:idp:1"],
    meddle: (sim, idps) => meddle(sim, "POST", "/saml/identity-provider", file("idpMetadata", idps[0].metadata)),
    removed: null,
  },
  {
    kind: "saml.serviceProviders",
    declare: (n) => ({ saml: { serviceProviders: { b: `lab-${n}.example.com` } } }),
    seen: (state) => state.saml.serviceProviders,
    values: [{ b: "lab-0.example.com" }, { b: "lab-1.example.com" }],
    meddle: post("/saml/export", { domainName: "elsewhere.example.com", controllerPosition: 2 }),
  },
  {
    kind: "saml.roleMappings",
    prepare: (sim, idps) => meddle(sim, "POST", "/saml/identity-provider", file("idpMetadata", idps[0].metadata)),
    declare: (n) => ({ saml: { roleMappings: [samlMapping(["a.b", "c"][n])] } }),
    seen: (state) => state.saml.identityProvider.roles.map(({ match }) => match),
    values: [["a\\.b"], ["c"]],
    meddle: (sim) =>
      meddle(sim, "POST", `/saml/identity-provider/${sim.snapshot().saml.identityProvider.id}/roles`, {
        roles: [{ attribute: "memberOf", match: ".*", roles: ["security.admin"] }],
      }),
    without: { saml: { roleMappings: [] } },
    cleared: [],
  },
  {
    kind: "syslogTargets",
    declare: (n) => ({ syslogTargets: [{ address: "SIEM.example.com", port: [514, 1514][n], protocol: "tcp" }] }),
    seen: (state) => state.syslogTargets.map(({ port, protocol }) => [port, protocol]),
    values: [[[514, "tcp"]], [[1514, "tcp"]]],
    meddle: post(`${system}/syslog`, {
      serverAddress: "siem.example.com",
      port: 1514,
      protocol: "tcp",
      components: [{ type: "auditLog" }],
    }),
    removed: [],
    without: { syslogTargets: [] },
  },
  {
    kind: "auditLog",
    prepare: post(`${system}/audit-log/config`, { auditLogWarningThresholdPct: 65 }),
    declare: (n) => ({ auditLog: { level: "all", maxRecords: [1000, 2000][n] } }),
    seen: ({ auditLog }) => [auditLog.auditLogLevel, auditLog.auditLogMaxRecords, auditLog.auditLogWarningThresholdPct],
    values: [1000, 2000].map((records) => ["all", records, 65]),
    meddle: post(`${system}/audit-log/config`, { auditLogLevel: "writeOnly", auditLogWarningThresholdPct: 65 }),
  },
  {
    kind: "lockout",
    declare: (n) => ({ lockout: { mode: "user", maxAttempts: [3, 4][n], minutes: 20 } }),
    seen: (state) => state.lockout,
    values: [3, 4].map((attempts) => ({ lockoutMode: "user", maximumLoginAttempts: attempts, lockoutTime: 20 })),
    meddle: post(`${system}/settings/lockout`, { lockoutMode: "ip", maximumLoginAttempts: 99, lockoutTime: 1 }),
  },
  {
    kind: "sessions",
    declare: (n) => ({ sessions: { idleMinutes: [15, 60][n] } }),
    seen: (state) => state.sessionInactivePeriod,
    values: [900, 3600],
    meddle: post(`${system}/settings/sessions`, { sessionInactivePeriod: 0 }),
  },
  {
    kind: "loginBanner",
    declare: (n) => ({ loginBanner: { text: ["Nur für Befugte.\n", "Two\nlines"][n] } }),
    seen: (state) => state.loginBanner,
    values: ["Nur für Befugte.\n", "Two\nlines"],
    meddle: (sim) => meddle(sim, "DELETE", `${system}/login-banner`),
    without: { loginBanner: { absent: true } },
    cleared: null,
  },
  {
    kind: "basicAuthentication",
    declare: (n) => ({ basicAuthentication: { enabled: [false, true][n] } }),
    seen: (state) => state.disableBasicAuthentication,
    values: [true, false],
    meddle: post(`${system}/settings/authentication`, { disableBasicAuthentication: true }),
  },
  {
    kind: "accessTokens",
    declare: (n) => ({ accessTokens: { maxDays: [90, 0.5][n] } }),
    seen: (state) => state.accessTokens.maxDuration,
    values: [7_776_000, 43_200],
    meddle: post("/access-token/settings", { maxDuration: 31_622_400 }),
  },
  {
    kind: "legacyInterface",
    firmware: "11.9",
    declare: (n) => ({ legacyInterface: { enabled: [false, true][n] } }),
    seen: (state) => state.symbolEnabled,
    values: [false, true],
    meddle: post(`${system}/symbol-port`, { enable: false }),
  },
  {
    kind: "ssh",
    declare: (n) => ({ ssh: { enabled: true, requireKeyAndPassword: n === 1, authorizedKeys: publicKeyOf(`${n}`) } }),
    seen: ({ ssh }) => [ssh.a, ssh.b, ssh.authorizedKeys.trim()],
    values: [0, 1].map((n) => [
      ...Array(2).fill({ enabled: true, requireKeyAndPassword: n === 1 }),
      publicKeyOf(`${n}`),
    ]),
    meddle: post("/ssh/enable-ssh-mfa", { authorizedKeys: publicKeyOf("someone else") }),
  },
];

const flipped = Object.entries(defaultAssumptions).flatMap(([name, value]) =>
  typeof value === "boolean" ? [[name, !value]] : [],
);
const sides = [
  { side: "the default side", assumptions: {} },
  { side: "the other side", assumptions: Object.fromEntries(flipped) },
];

test("the table has a row for every kind that can be changed back and forth", () => {
  const oneWay = ["saml.enabled", "trustedCertificates.reload"];
  // A controller's certificate is in no snapshot and changes whom the tool trusts, so it has a test file of its own.
  const tested = [...table.map(({ kind }) => kind), "serverCertificates"];
  expect([...tested, ...oneWay].sort()).toEqual(kinds.map(({ name }) => name).sort());
});

describe.each(sides)("on $side of every assumption", ({ assumptions }) => {
  test.each(table)("$kind is created, left alone, updated, found drifted, repaired and removed", async (row) => {
    const sim = await useSim({ assumptions, firmware: row.firmware, directory: await useSimDirectory(), reloadMs: 50 });
    const idps = row.kind.startsWith("saml")
      ? await Promise.all([0, 1].map((n) => useSimIdentityProvider({ entityId: `urn:idp:${n}` })))
      : [];
    await row.prepare?.(sim, idps);
    const [first, second] = [row.declare(0, idps), row.declare(1, idps)];
    const resourcesIn = ({ changes }) => [...new Set(changes.map(({ resource }) => resource))];

    const before = sim.snapshot();
    expect(resourcesIn(await plan(sim, first))).toEqual([row.kind]);
    expect([writes(sim), sim.snapshot()]).toEqual([[], before]);
    expectApplied(await apply(sim, first));
    expect(row.seen(sim.snapshot())).toEqual(row.values[0]);

    sim.requests.clear();
    expectInSync(await apply(sim, first));
    expect(writes(sim)).toEqual([]);

    expectApplied(await apply(sim, second));
    expect(row.seen(sim.snapshot())).toEqual(row.values[1]);

    await row.meddle(sim, idps);
    const drifted = await drift(sim, second);
    expect([drifted.status, resourcesIn(drifted)]).toEqual(["differs", [row.kind]]);
    expect(drifted.changes[0].cause).toMatchObject({ user: "admin", address: "127.0.0.1" });
    expectApplied(await apply(sim, second));
    expect(row.seen(sim.snapshot())).toEqual(row.values[1]);
    expectInSync(await drift(sim, second));

    const [{ access: previouslyManaged }] = await desiredFor(sim, second);
    expect((await apply(sim, {}, { previouslyManaged })).errors).toEqual([]);
    expect(row.seen(sim.snapshot())).toEqual("removed" in row ? row.removed : row.values[1]);

    await apply(sim, second);
    const last = row.without ?? second;
    await apply(sim, last);
    expect(row.seen(sim.snapshot())).toEqual(row.without ? (row.removed ?? row.cleared) : row.values[1]);
    expect(actions(await plan(sim, last))).toEqual([]);
    expect(sim.logins()).toEqual([]);
  });
});
