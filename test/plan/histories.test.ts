import fc from "fast-check";
import { startSimArray } from "../../sim-array/index.js";
import { makeCa } from "../helpers/certificates.js";
import { apply, corp, expectInSync, file, plan, setPassword, system, wireServer } from "../helpers/planning.js";
import { useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

const numRuns = Number(process.env.HISTORIES ?? 20);
const seed = Number(process.env.SEED ?? 1);

const some = (fields) => fc.record(fields, { requiredKeys: [] });
const map = (keys, value) => some(Object.fromEntries(keys.map((key) => [key, value])));
const text = fc.string({ unit: fc.constantFrom(..."aB1 ,=.()[]\\*+-|$^é"), minLength: 1, maxLength: 8 });
const password = fc.constantFrom("one long password", "another & long £ one ", "a third long password");
const roles = fc.subarray(["security.admin", "storage.admin", "none"]).map((chosen) => [...chosen, "storage.monitor"]);
const pattern = fc.constantFrom("CN=ops-.*", "cn=OPS-.*", "CN=(?!x)\\d+", "a");
const target = fc.record({
  address: fc.constantFrom("siem.example.com", "SIEM.example.com", "2001:db8::1"),
  port: fc.constantFrom(514, 6514),
  protocol: fc.constantFrom("udp", "tls"),
});

function documents(pems, metadata) {
  const groupMapping = fc.oneof(
    fc.record({ group: text.map((name) => `CN=${name}`), ignoreCase: fc.boolean(), roles }),
    fc.record({ groupPattern: pattern, roles }),
  );
  const server = fc.record({
    domains: fc.subarray(["corp.example.com", "EU.example.com"], { minLength: 1 }),
    roleMappings: fc.array(groupMapping, { maxLength: 3 }),
    anonymous: fc.boolean(),
  });
  return some({
    passwordPolicy: fc.record({ minimumLength: fc.integer({ min: 0, max: 15 }) }),
    localUsers: map(["admin", "monitor", "storage"], fc.record({ password })),
    trustedCertificates: map(
      ["root", "Other"],
      fc.constantFrom({ absent: true }, ...[...pems, pems.join("\n")].map((pem) => ({ pem }))),
    ),
    directoryServers: map(
      ["corp", "EU"],
      server.map(({ anonymous, ...fields }) => corp({ ...fields, ...(anonymous && { bind: undefined }) })),
    ),
    saml: fc.record({
      identityProvider: fc.record({ metadata: fc.constantFrom(...metadata) }),
      roleMappings: fc.array(fc.record({ attribute: fc.constantFrom("memberOf", "MEMBEROF"), value: text, roles }), {
        maxLength: 3,
      }),
    }),
    auditLog: some({ level: fc.constantFrom("all", "writeOnly"), maxRecords: fc.integer({ min: 5000, max: 50_000 }) }),
    syslogTargets: fc.array(target, { maxLength: 3 }),
    lockout: some({ mode: fc.constantFrom("ip", "user"), minutes: fc.integer({ min: 1, max: 30 }) }),
    sessions: some({ idleMinutes: fc.constantFrom(0, 15, 20.5) }),
    loginBanner: fc.oneof(fc.constant({ absent: true }), fc.record({ text: text.map((words) => `Notice: ${words}`) })),
    accessTokens: some({ maxDays: fc.constantFrom(0, 1, 366) }),
    basicAuthentication: fc.constant({ enabled: true }),
  });
}

/** Requests by someone else. One that the array refuses is simply no change. */
function outsideChanges(pems, metadata) {
  const id = fc.constantFrom("corp", "eu", "rogue");
  return fc.oneof(
    id.map((name) => ["POST", `${system}/ldap/addDomain`, wireServer(name)]),
    id.map((name) => ["POST", `${system}/ldap/${name}`, wireServer(name)]),
    id.map((name) => ["DELETE", `${system}/ldap/${name}`]),
    target.map(({ address, ...rest }) => [
      "POST",
      `${system}/syslog`,
      { serverAddress: address, ...rest, components: [{ type: "auditLog" }] },
    ]),
    fc.constantFrom(...pems).map((pem) => ["POST", "/certificates/remote-server?alias=root", file("file", pem)]),
    fc.constantFrom(...metadata).map((xml) => ["POST", "/saml/identity-provider", file("idpMetadata", xml)]),
    fc.constant(["DELETE", "/certificates/remote-server/other"]),
    fc.constant(["DELETE", `${system}/login-banner`]),
    fc.constant(["POST", `${system}/settings/sessions`, { sessionInactivePeriod: 1000 }]),
    fc.constant(["password", "monitor"]),
  );
}

test(
  "after any history of documents and outside changes, an apply leaves an empty plan",
  async () => {
    const directory = await useSimDirectory();
    const pems = (await Promise.all([makeCa(), makeCa()])).map(({ pem }) => pem);
    const idps = await Promise.all(["urn:one", "urn:two"].map((entityId) => useSimIdentityProvider({ entityId })));
    const metadata = idps.map((idp) => idp.metadata);
    const round = fc.record({
      outside: fc.array(outsideChanges(pems, metadata), { maxLength: 4 }),
      access: documents(pems, metadata),
    });
    const switches = [
      "keepsOrder",
      "keepsCase",
      "repliesAsDescribed",
      "importKeepsSamlMappings",
      "updateKeepsBindPassword",
      "loginResetsFailures",
    ];

    const history = fc.asyncProperty(
      map(switches, fc.boolean()),
      fc.array(round, { minLength: 1, maxLength: 3 }),
      async (assumptions, rounds) => {
        const sim = await startSimArray({ assumptions, directory, reloadMs: 20 });
        try {
          for (const { outside, access } of rounds) {
            for (const [method, path, body] of outside) {
              await (method === "password"
                ? setPassword(sim, path, "set by someone else")
                : sim.request(method, path, body));
            }
            const connection = { auth: { password: sim.adminPassword } };
            expect(await apply(sim, access, { connection })).toMatchObject({ errors: [], refusals: [] });
            expectInSync(await plan(sim, access, { connection }));
            const { syslogTargets, directoryServers } = sim.snapshot();
            expect(syslogTargets).toHaveLength((access.syslogTargets ?? syslogTargets).length);
            expect(directoryServers).toHaveLength(Object.keys(access.directoryServers ?? directoryServers).length);
            sim.clock.advance(60 * 60_000);
          }
        } finally {
          await sim.close();
        }
      },
    );
    // A history mostly waits, for the rate limit and for reloads, so several run side by side, each lane with its seed.
    const lanes = Array.from({ length: 5 }, (_, lane) => ({ seed: seed + lane, numRuns: Math.ceil(numRuns / 5) }));
    await Promise.all(lanes.map((lane) => fc.assert(history, lane)));
  },
  numRuns * 30_000,
);
