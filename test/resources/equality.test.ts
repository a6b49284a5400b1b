import { reportOf } from "../../provider/engine/plan.js";
import { makeCa } from "../helpers/certificates.js";
import {
  actions,
  apply,
  base,
  corp,
  drift,
  expectApplied,
  expectInSync,
  file,
  group,
  meddle,
  plan,
  system,
  wireServer,
  writes,
} from "../helpers/planning.js";
import { admins, monitors, rolesOf } from "../helpers/roles.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

const people = [
  { name: "kim", groups: ["ops"] },
  { name: "eva", groups: ["Ärzte"] },
  { name: "lee", groups: ["Contractors"] },
];

async function useArray(options = {}) {
  const directory = await useSimDirectory({ people });
  return { directory, sim: await useSim({ directory, reloadMs: 20, ...options }) };
}

const onWire = (groupRegex, roles = monitors) => roles.map((name) => ({ groupRegex, ignorecase: true, name }));
const spaced = (dn) => dn.replaceAll(",", ", ");
const declaring = (roleMappings, fields = {}) => ({
  directoryServers: { corp: corp({ bind: undefined, roleMappings, ...fields }) },
});
const store = (sim, path, roleMapCollection, fields = {}) =>
  meddle(sim, "POST", `${system}/ldap/${path}?skipTest=true`, wireServer("corp", { roleMapCollection, ...fields }));

test.each([
  ["spaces after commas", "kim", spaced(group("ops")), { group: group("ops") }],
  ["a space around =", "kim", group("ops").replace("CN=", "CN = "), { group: group("ops") }],
  ["semicolons", "kim", group("ops").replaceAll(",", ";"), { group: group("ops") }],
  ["quotes", "kim", group('"ops"'), { group: group("ops") }],
  ["a space at the end", "kim", `${group("ops")} `, { group: group("ops") }],
  ["another case beyond ASCII", "eva", group("ärzte"), { group: group("Ärzte") }],
  ["that case in a pattern", "eva", "CN=ärzte,.*", { groupPattern: "CN=Ärzte,.*" }],
  ["another case where a flag heeds it", "kim", "(?-i)cn=ops,.*", { groupPattern: "(?-i)CN=ops,.*" }],
])("a mapping with %s matches nobody, is drift, and is corrected", async (_name, person, stored, mapping) => {
  const { sim } = await useArray();
  await store(sim, "addDomain", onWire(stored));
  const access = declaring([{ ...mapping, roles: monitors }]);
  expect([await rolesOf(sim, person), actions(await drift(sim, access))]).toEqual([
    [],
    ["update directoryServers.corp"],
  ]);
  expectApplied(await apply(sim, access));
  expect(await rolesOf(sim, person)).toEqual(monitors);
});

test.each([
  ["cn=OPS,.*", "CN=ops,.*", "in-sync"],
  ["CN\\=ops\\,.*", "CN=ops,.*", "in-sync"],
  ["CN=[A-z]+", "CN=[a-z]+", "differs"],
  ["CN=\\p{L}", "CN=\\P{L}", "differs"],
])("the pattern %s against %s: %s", async (stored, groupPattern, status) => {
  const { sim } = await useArray();
  await store(sim, "addDomain", onWire(stored));
  expect((await drift(sim, declaring([{ groupPattern, roles: monitors }]))).status).toBe(status);
});

test.each([
  { searchBase: base.replaceAll(",", ";") },
  { userAttribute: "sAMAccountName " },
  { groupAttributes: [" memberOf"] },
])("a server with %j lets nobody in, is drift, and is corrected", async (fields) => {
  const { sim } = await useArray();
  await store(sim, "addDomain", onWire(group("ops")), fields);
  expect(await rolesOf(sim, "kim")).toEqual([]);
  expectApplied(await apply(sim, declaring([{ group: group("ops"), roles: monitors }])));
  expect(await rolesOf(sim, "kim")).toEqual(monitors);
});

test("a SAML attribute in another case is drift, and is corrected", async () => {
  const [sim, idp] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const withAttribute = (attribute) => ({
    saml: {
      identityProvider: { metadata: idp.metadata },
      serviceProviders: { a: "127.0.0.1" },
      roleMappings: [{ attribute, value: "array-security", roles: admins }],
    },
  });
  await apply(sim, withAttribute("memberof"));
  expect(await sim.saml.test("jo")).toBe("missingRequiredRoles");
  expectApplied(await apply(sim, withAttribute("memberOf")));
  expect(await sim.saml.test("jo")).toBe("ok");
});

test("two spellings of one DN keep their own roles through a write", async () => {
  const { sim } = await useArray();
  const roleMappings = [
    { group: group("Contractors"), roles: monitors },
    { group: spaced(group("Contractors")), roles: admins },
  ];
  expectApplied(await apply(sim, declaring(roleMappings)));
  expect(await rolesOf(sim, "lee")).toEqual(monitors);
});

test("plans that give other people a role have other digests", async () => {
  const { sim } = await useArray();
  const mappings = [
    { group: group("ops") },
    { group: spaced(group("ops")) },
    { groupPattern: ".*" },
    { group: "pattern .*" },
    { group: "CN=x", ignoreCase: false },
    { group: "CN=x (case-sensitive)" },
  ];
  const digests = new Set();
  for (const mapping of mappings)
    digests.add(reportOf("plan", [await plan(sim, declaring([{ ...mapping, roles: admins }]))]).digest);
  expect(digests.size).toBe(mappings.length);
});

test("a value that changed only in case after the plan is not overwritten", async () => {
  const sim = await useSim();
  const setBanner = (text) => meddle(sim, "POST", `${system}/login-banner`, file("file", text));
  await setBanner("keep out");
  const { errors } = await apply(sim, { loginBanner: { text: "Welcome" } }, { meanwhile: () => setBanner("KEEP OUT") });
  expect([errors[0].message, sim.snapshot().loginBanner]).toEqual([
    expect.stringContaining("after the plan"),
    "KEEP OUT",
  ]);
});

test.each([true, false])(
  "with testConnection: %s, a plan shows the bind password that travels with a change",
  async (testConnection) => {
    const { sim } = await useArray();
    await apply(sim, { directoryServers: { corp: corp() } });
    const access = { directoryServers: { corp: corp({ testConnection, domains: ["corp.example.com", "corp"] }) } };
    const fields = ({ changes }) => changes[0].differences.map(({ field }) => field);
    const planned = await plan(sim, access);
    expect(fields(planned)).toEqual(["domains", "bind.password"]);
    expect(planned.changes[0].effects.join().includes("stored untested")).toBe(!testConnection);
    expect(fields(await drift(sim, access))).toEqual(["domains"]);
  },
);

describe("trusted certificates", () => {
  const stored = (sim) =>
    Object.fromEntries(sim.snapshot().inEffect.b.certificates.map(({ alias, pem }) => [alias, pem.trim()]));
  const bundle = (...cas) => ({ trustedCertificates: { corp: { pem: cas.map(({ pem }) => pem).join("") } } });

  test("in another order are in sync, and a new one in a bundle is the only write", async () => {
    const { sim } = await useArray();
    const [one, two, three] = await Promise.all([makeCa(), makeCa(), makeCa()]);
    await apply(sim, bundle(one, two));
    sim.requests.clear();
    expectInSync(await apply(sim, bundle(two, one)));
    expect(writes(sim)).toEqual([]);

    expect(actions(await apply(sim, bundle(three, two, one)))).toEqual(["add trustedCertificates.corp.part3"]);
    expect(stored(sim)).toEqual({ corp: one.pem.trim(), "corp.part2": two.pem.trim(), "corp.part3": three.pem.trim() });
  });

  test("that nobody named are removed from an exclusive store, also one that hides behind an alias's case", async () => {
    const { sim } = await useArray({ assumptions: { keepsCase: true } });
    const [ours, stranger] = await Promise.all([makeCa(), makeCa()]);
    await apply(sim, bundle(ours));
    for (const alias of ["rogue", "CORP", "key-server"]) {
      await meddle(sim, "POST", `/certificates/remote-server?alias=${alias}`, file("file", stranger.pem));
    }
    const access = { ...bundle(ours), trustStore: { exclusive: true, keep: ["Key-Server"] } };
    expect((await drift(sim, access)).changes).toMatchObject([{ widensAccess: true }, { widensAccess: true }]);
    expectApplied(await apply(sim, access));
    expect(stored(sim)).toEqual({ corp: ours.pem.trim(), "key-server": stranger.pem.trim() });
  });
});
