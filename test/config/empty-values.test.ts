import { join } from "node:path";
import { stringify } from "yaml";
import { loadFile } from "../../provider/config/load.js";
import { makeCa } from "../helpers/certificates.js";
import { entryFor, run, useFolder } from "../helpers/command.js";
import { apply, applyTo, corp, expectApplied, writes } from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";

/** Stands for a key that has nothing after its colon. */
const blank = "(blank)";
const server = corp({ testConnection: false, usernameAttribute: "uid", groupAttributes: ["isMemberOf"] });
const dr = { ...server, domains: ["dr.example.com"] };
const servers = (entries) => ({ directoryServers: entries });
const corpWith = (fields) => servers({ corp: { ...server, ...fields }, dr });
const both = corpWith({});

function folderFor(sim, profile, access) {
  const arrays = { lab: entryFor(sim, access, { profiles: ["baseline"] }) };
  const text = stringify({ version: 1, profiles: { baseline: profile }, arrays }, { aliasDuplicateObjects: false });
  return useFolder({ "access.yaml": text.replaceAll(` ${blank}`, "") });
}

/** Applies a document of one profile and one array, with a harmless change that shows whether anything was written. */
async function applyLayers(sim, profile, access) {
  const file = join(folderFor(sim, profile, access), "access.yaml");
  const { arrays, problems } = await loadFile(file, { env: { ARRAY_PASSWORD: sim.adminPassword } });
  if (arrays.length === 0) return { problems };
  arrays[0].access.passwordPolicy = { minimumLength: 12 };
  const [result] = await applyTo(arrays);
  return { result, problems: problems.filter(({ message }) => message.includes("has no value")) };
}

async function useArrayWith(access) {
  const sim = await useSim();
  expectApplied(await apply(sim, access));
  sim.requests.clear();
  return sim;
}

async function expectRefused(sim, profile, access, place) {
  const before = sim.snapshot();
  const { result, problems } = await applyLayers(sim, profile, access);
  expect([writes(sim), sim.snapshot()]).toEqual([[], before]);
  expect(result.refusals[0].message).toMatch(new RegExp(`${place} \\(.*access.yaml:\\d+\\) has no value.* Give it`));
  expect(problems).toMatchObject([{ severity: "warning" }]);
}

const serverOn = (sim, id) => sim.snapshot().directoryServers.find((each) => each.id === id);

test.each([
  ["the mappings", {}, corpWith({ roleMappings: blank }), "corp.roleMappings"],
  ["null for the mappings", {}, corpWith({ roleMappings: null }), "corp.roleMappings"],
  ["a server", {}, servers({ corp: server, DR: blank }), "directoryServers.DR"],
  ["null for a server that is not inherited", {}, servers({ corp: server, dr: null }), "directoryServers.dr"],
  ["a server's only field", {}, servers({ corp: server, dr: { url: blank } }), "dr.url"],
  ["the bind account", {}, corpWith({ bind: blank }), "corp.bind"],
  ["the bind account's only field", {}, corpWith({ bind: { user: blank } }), "corp.bind.user"],
  ["the group attributes", {}, corpWith({ groupAttributes: blank }), "corp.groupAttributes"],
  ["the username attribute", {}, corpWith({ usernameAttribute: blank }), "corp.usernameAttribute"],
  ["an inherited server", both, servers({ dr: blank }), "access.directoryServers.dr"],
  ["an inherited bind account", both, servers({ dr: { bind: blank } }), "dr.bind"],
  ["inherited mappings", both, servers({ dr: { roleMappings: blank } }), "dr.roleMappings"],
  ["null for inherited mappings", both, servers({ dr: { roleMappings: null } }), "dr.roleMappings"],
  ["a profile's servers", servers(blank), servers({ corp: server }), "profiles.baseline.directoryServers"],
  ["a whole profile", blank, servers({ corp: server }), "profiles.baseline"],
  ["an array's access", servers({ corp: server }), blank, "arrays.lab.access"],
])("an empty value removes nothing and stops the whole plan: %s", async (_name, profile, access, place) => {
  await expectRefused(await useArrayWith(both), profile, access, place);
});

test("an empty access removes no syslog target that it may have held", async () => {
  const sim = await useArrayWith({ syslogTargets: [{ address: "127.0.0.1", port: 9 }] });
  await expectRefused(sim, { syslogTargets: [] }, blank, "arrays.lab.access");
});

test.each([
  ["[] for the mappings", {}, corpWith({ roleMappings: [] }), (sim) => serverOn(sim, "corp").roleMapCollection, []],
  ["{} for the servers", {}, servers({}), (sim) => sim.snapshot().directoryServers, []],
  ["null for an inherited server", both, servers({ dr: null }), (sim) => serverOn(sim, "dr"), undefined],
  [
    "null for an inherited bind account",
    both,
    servers({ dr: { bind: null } }),
    (sim) => serverOn(sim, "dr").bindLookupUser,
    undefined,
  ],
  [
    "[] over a profile's empty value",
    corpWith({ roleMappings: blank }),
    servers({ corp: { roleMappings: [] } }),
    (sim) => serverOn(sim, "corp").roleMapCollection,
    [],
  ],
  [
    "a server left out beside an empty section",
    {},
    { ...servers({ corp: server }), sessions: blank },
    (sim) => serverOn(sim, "dr"),
    undefined,
  ],
])("what is spelt out still removes: %s", async (_name, profile, access, look, expected) => {
  const sim = await useArrayWith(both);
  expectApplied((await applyLayers(sim, profile, access)).result);
  expect(look(sim)).toEqual(expected);
});

test.each([
  ["a section", both, { directoryServers: blank }],
  ["SAML's mappings", {}, { saml: { roleMappings: blank } }],
  ["a server that the array does not have", both, servers({ old: blank })],
  ["access", both, blank],
])("an empty value that costs nothing is only a warning: %s", async (_name, profile, access) => {
  const sim = await useArrayWith(both);
  const before = sim.snapshot();
  const { result, problems } = await applyLayers(sim, profile, access);
  expectApplied(result);
  expect([problems.length, sim.snapshot()]).toEqual([1, { ...before, minimumPasswordLength: 12 }]);
});

test.each([
  { syslogTargets: [blank] },
  { syslogTargets: [{ address: "siem", port: blank }] },
  { trustStore: { exclusive: true, keep: [blank] } },
  { trustedCertificates: { root: { pem: blank } } },
  corpWith({ roleMappings: [blank] }),
  corpWith({ roleMappings: [{ group: "CN=a", roles: blank }] }),
  corpWith({ groupAttributes: "" }),
])("an empty value inside a list or a certificate is an error (%#)", async (access) => {
  const { result, problems } = await applyLayers(await useSim(), {}, access);
  expect([result, problems]).toEqual([
    undefined,
    expect.arrayContaining([expect.objectContaining({ severity: "error" })]),
  ]);
});

test("an exclusive trust store loses no CA to an empty value, and does to a null that takes one out", async () => {
  const root = { trustedCertificates: { root: { pem: (await makeCa()).pem } } };
  const sim = await useArrayWith(root);
  const exclusive = { trustStore: { exclusive: true } };
  const keeping = { trustStore: { exclusive: true, keep: ["root"] } };
  await expectRefused(sim, exclusive, { trustedCertificates: { root: blank } }, "trustedCertificates.root");
  await expectRefused(sim, exclusive, { trustedCertificates: blank }, "access.trustedCertificates");
  await expectRefused(sim, { ...exclusive, ...root }, { trustedCertificates: null }, "access.trustedCertificates");
  await expectRefused(sim, exclusive, { trustStore: { keep: blank } }, "trustStore.keep");
  await expectRefused(sim, keeping, { trustStore: { keep: null } }, "trustStore.keep");

  expectApplied((await applyLayers(sim, { ...exclusive, ...root }, { trustedCertificates: { root: null } })).result);
  expect(sim.snapshot().certificates).toEqual([]);
});

test("the command refuses a null in JSON, and drift says that it would", async () => {
  const sim = await useArrayWith(both);
  const document = { version: 1, arrays: { lab: entryFor(sim, servers({ corp: server, dr: null })) } };
  const cwd = useFolder({ "access.yaml": JSON.stringify(document) });
  const [applied, drifted] = [await run(["apply", "--yes"], { cwd }), await run(["drift"], { cwd })];
  expect([applied.code, drifted.code, writes(sim)]).toEqual([1, 2, []]);
  expect(drifted.stderr).toContain(
    "apply would refuse: arrays.lab.access.directoryServers.dr (access.yaml:1) has no value",
  );
});

test("{} over a profile's servers removes none, and a warning says how to", async () => {
  const sim = await useArrayWith(both);
  const cwd = folderFor(sim, both, servers({}));
  const { code, stderr } = await run(["apply", "--yes"], { cwd });
  expect([code, writes(sim)]).toEqual([0, []]);
  expect(stderr).toMatch(/access\.directoryServers: \{\} takes nothing out.* write \{ corp: null, dr: null \}/);
});
