import fc from "fast-check";
import { parse } from "yaml";
import { loadObject } from "../../provider/config/load.js";
import { splitObject } from "../../provider/engine/program-documents.js";
import { sameSections } from "../../provider/import/layers.js";
import { arrangeProfiles } from "../../provider/import/profiles.js";
import { entryFor, run, useFolder, writeFiles } from "../helpers/command.js";
import { apply, applyTo, corp, expectApplied, group, writes } from "../helpers/planning.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const monitor = ["storage.monitor"];
const mapping = (name) => ({ group: group(name), roles: monitor });
const claim = (value) => ({ attribute: "memberOf", value, roles: monitor });
const servers = (entries) => ({ directoryServers: entries });
const extra = (...names) => ({ extraRoleMappings: names.map(mapping) });
const [admins] = corp().roleMappings;
const second = { sameAs: "corp", url: "ldap://directory.sim.test:3268", testConnection: false };
const useArray = async (assumptions?) => useSim({ assumptions, directory: await useSimDirectory() });

function documentOf(profiles, access, entry = { controllers: ["a.example.com"], auth: { password: "x" } }) {
  return { version: 1, profiles, arrays: { lab: { ...entry, profiles: Object.keys(profiles), access } } };
}

async function load(profiles, access?, entry?) {
  const env = { ARRAY_PASSWORD: "sim-admin-password" };
  const { arrays, problems } = await loadObject(documentOf(profiles, access, entry), { env });
  const said = problems.map(({ severity, path, message }) => `${severity} ${path.join(".")}: ${message}`);
  return { arrays, access: arrays[0]?.access, said };
}

describe("extra role mappings", () => {
  const base = { ...servers({ corp: corp() }), saml: { roleMappings: [claim("admins")] } };
  const dba = { ...servers({ corp: extra("DBA") }), saml: { extraRoleMappings: [claim("dba")] } };

  test("add up across profiles and the array, whichever profile comes first", async () => {
    for (const profiles of [
      { base, dba },
      { dba, base },
    ]) {
      const { access, said } = await load(profiles, servers({ corp: extra("Ops") }));
      expect(said).toEqual([]);
      expect(access.directoryServers.corp).toEqual(corp({ roleMappings: [admins, mapping("DBA"), mapping("Ops")] }));
      expect(access.saml).toEqual({ roleMappings: [claim("admins"), claim("dba")] });
    }
  });

  test("are taken out by null, and not by []", async () => {
    const own = (extraRoleMappings) => load({ base, dba }, servers({ corp: { extraRoleMappings } }));
    expect((await own(null)).access.directoryServers.corp.roleMappings).toEqual([admins]);
    expect((await own([])).said).toEqual([expect.stringMatching(/^warning .*write null/)]);
  });

  test("are checked where they were written", async () => {
    const { said } = await load({ base }, servers({ corp: { extraRoleMappings: [{ roles: monitor }] } }));
    expect(said).toEqual([expect.stringMatching(/^error arrays.lab.*corp.extraRoleMappings.0: Give either/)]);
  });

  test("do not turn SAML's unmanaged mappings into a complete list", async () => {
    expect((await load({}, { saml: dba.saml })).said).toEqual([expect.stringMatching(/^error .*no `roleMappings`/)]);
  });

  test("are recommended when a profile replaces another's list, but not when an array does", async () => {
    const team = { ...servers({ corp: { roleMappings: [mapping("DBA")] } }), saml: { roleMappings: [] } };
    const warning = expect.stringMatching(/^warning profiles.team.*roleMappings: .*"base".*`extraRoleMappings`/);
    expect((await load({ base, team })).said).toEqual([warning, warning]);
    expect((await load({ base }, team)).said).toEqual([]);
  });

  test("are recommended with the right profile's name when its list comes from an anchor", async () => {
    const cwd = useFolder({
      "access.yaml": `version: 1
x-list: &list ${JSON.stringify([claim("admins")])}
profiles: { base: { saml: { roleMappings: *list } }, team: { saml: { roleMappings: [] } } }
arrays: { lab: { controllers: a.example.com, auth: { password: { env: P } }, profiles: [base, team] } }`,
    });
    const { stderr } = await run(["validate"], { cwd, env: { P: "x" } });
    expect(stderr).toMatch(/profiles.team.saml.roleMappings: .* of the profile "base".*extraRoleMappings/);
  });

  test("add up when a Pulumi program knows a list or a sameAs only later", async () => {
    class Later {
      constructor(readonly value) {}
      toJSON() {
        return this.value;
      }
    }
    const later = { corp: { extraRoleMappings: new Later([mapping("Ops")]) } };
    for (const sameAs of ["corp", new Later("corp")]) {
      const document = documentOf({ base, dba }, servers({ ...later, two: { ...second, sameAs, ...extra("Two") } }));
      const { arrays, problems } = splitObject(document, (value) => value instanceof Later);
      expect(problems).toEqual([]);
      const { access } = await load({}, JSON.parse(JSON.stringify(arrays.get("lab").access)));
      expect(access.directoryServers.two.roleMappings).toEqual([admins, ...["DBA", "Ops", "Two"].map(mapping)]);
    }
  });

  test("that lost their value remove nothing, from a server or from its copy", async () => {
    const sim = await useArray();
    expectApplied(await apply(sim, servers({ corp: corp(extra("DBA")), two: second })));
    sim.requests.clear();
    const cut = servers({ corp: corp({ extraRoleMappings: null }), two: second });
    const [result] = await applyTo((await load({ cut }, servers({ corp: extra("Ops") }), entryFor(sim))).arrays);
    expect(result.refusals.filter(({ message }) => /extraRoleMappings has no value/.test(message))).toHaveLength(2);
    expect(writes(sim)).toEqual([]);
  });
});

describe("sameAs", () => {
  test("gives a server all of another as merged, but for its own fields", async () => {
    const base = servers({ three: { sameAs: "two", bind: null, ...extra("Three") }, two: second, corp: corp() });
    const { access, said } = await load({ base }, servers({ corp: { usernameAttribute: "uid", ...extra("DBA") } }));
    const { corp: first, two, three } = access.directoryServers;
    expect(said).toEqual([]);
    expect(two).toEqual({ ...first, url: second.url, testConnection: false });
    expect(three).toEqual({ ...two, bind: undefined, roleMappings: [admins, mapping("DBA"), mapping("Three")] });
  });

  test.each([
    [{ corp: corp(), two: { sameAs: "crop" } }, /no directory server "crop". Did you mean "corp"/],
    [{ two: { sameAs: "two" } }, /circle/],
    [{ a: { sameAs: "b" }, b: { sameAs: "c" }, c: { sameAs: "b" } }, /circle/],
  ])("that leads nowhere is one error", async (entries, message) => {
    expect((await load({}, servers(entries))).said).toEqual([expect.stringMatching(message)]);
  });

  test("is explained if the array refuses a second server for a domain", async () => {
    const access = servers({ corp: corp(), two: { sameAs: "corp" } });
    expectApplied(await apply(await useArray(), access));
    const sim = await useArray({ serversShareDomain: false });
    const { errors } = await apply(sim, access);
    expect(JSON.stringify(errors)).toMatch(/corp already has the domain corp.example.com.*second server/);
    expect(sim.snapshot().directoryServers.map(({ id }) => id)).toEqual(["corp"]);
  });
});

describe("import", () => {
  test("writes one added mapping as an extra, once, and the array keeps following its profile", async () => {
    const sim = await useArray();
    const env = { BIND: "sim-bind-password" };
    const bind = { ...corp().bind, password: { env: "BIND" } };
    const roleMappings = [mapping("Zoo"), { ...admins, group: admins.group.toLowerCase() }];
    const document = documentOf(
      { base: servers({ corp: corp({ bind, roleMappings }), two: second }) },
      undefined,
      entryFor(sim),
    );
    expectApplied(await apply(sim, servers({ corp: corp(extra("Zoo", "DBA")), two: second })));
    const cwd = useFolder({ "access.yaml": document });

    const { stdout } = await run(["import"], { cwd, env });
    expect(parse(stdout).arrays.lab.access.directoryServers).toEqual({ corp: extra("DBA") });
    writeFiles(cwd, { "access.yaml": stdout });
    expect(await run(["drift", "--section", "directoryServers"], { cwd, env })).toMatchObject({
      stdout: expect.stringMatching(/in sync/),
    });
    expect(await run(["import"], { cwd, env })).toMatchObject({ code: 0, stdout });
  });

  test("reaches what each array holds from any layers, and then changes nothing more", () => {
    const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
    const list = fc.subarray(["A", "B", "C"].map(mapping));
    const fields = { url: fc.constantFrom("a", "b"), roleMappings: list };
    const part = (more = {}) => some({ ...fields, extraRoleMappings: fc.option(list), ...more });
    const copyOf = (name) => fc.option(part({ sameAs: fc.constantFrom(name, name, null) }));
    const layer = some({ one: part(), two: copyOf("one"), three: copyOf("two") }).map(servers);
    const held = fc.record(fields, { noNullPrototype: true });
    const target = some({ one: held, two: held, three: held }).map(servers);
    const fleet = fc.array(fc.record({ access: fc.option(layer, { nil: undefined }), site: fc.nat(1) }), {
      maxLength: 4,
    });
    const property = fc.property(layer, fc.tuple(target, target), fleet, (team, targets, entries) => {
      const existing = new Map(Object.entries({ base: servers({ one: { url: "a" }, two: { sameAs: "one" } }), team }));
      const profiles = [...existing.keys()];
      const arrays = entries.map(({ access, site }, at) => [`a${at}`, { profiles, access, target: targets[site] }]);
      const arranged = arrangeProfiles(new Map(arrays), existing);
      const all = new Map([...existing, ...arranged.newProfiles]);
      const split = splitObject({ profiles: Object.fromEntries(all), arrays: Object.fromEntries(arranged.arrays) });
      for (const [name, { target }] of arrays) expect(sameSections(split.arrays.get(name).access, target)).toBe(true);
      const again = arrays.map(([name, { target }]) => [name, { ...arranged.arrays.get(name), target }]);
      expect(arrangeProfiles(new Map(again), all)).toEqual({ arrays: arranged.arrays, newProfiles: new Map() });
    });
    fc.assert(property, { seed: 22, numRuns: 300 });
  });
});
