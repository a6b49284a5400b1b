import { loadObject } from "../../provider/config/load.js";
import { open } from "../../provider/engine/session.js";
import { groupPeople, readPeople, sectionsForPeople } from "../../provider/review/people.js";
import { entryFor } from "../helpers/command.js";
import { apply, expectApplied, meddle, setPassword, system, writes } from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";
import { admins, corp, dnOf, enableSaml, env, mapping, samlFor, storage, useRelay } from "../who/fixtures.js";
import { inCorp, logIn } from "../who/logins.js";

const usual = [mapping("Security Admins", admins), mapping("Storage Admins (EU)", storage)];
const withPassword = (directory, mappings = usual) =>
  corp(directory, mappings, { bind: { user: directory.bindUser, password: directory.bindPassword } });

async function reviewPeople(sims, access = {}, variables = {}, connection = {}) {
  const entries = [sims].flat().map((sim) => [sim.name, entryFor(sim, access, connection)]);
  const { arrays, problems } = await loadObject(
    { version: 1, arrays: Object.fromEntries(entries) },
    { sections: [], optionalSections: sectionsForPeople, env: { ARRAY_PASSWORD: "sim-admin-password", ...variables } },
  );
  const { fleet } = open({ purpose: "look", concurrency: 64 });
  const read = await fleet.run(arrays, async (desired, clientFor) => ({
    name: desired.name,
    people: await readPeople(clientFor(desired), desired, arrays),
  }));
  return { groups: await groupPeople(read, fleet.directories), problems };
}

async function useArrayWithDirectory() {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  expectApplied(await apply(sim, withPassword(directory)));
  return { sim, directory };
}

const mappingRows = ({ people }) => people.filter(({ isMapping }) => isMapping);

test("the people are those who really get in, whatever the document declares, and Security admins come first", async () => {
  const directory = await useSimDirectory();
  const { arrays } = await useSimFleet(3, { directory });
  for (const sim of arrays) {
    const contractors = sim === arrays[1] ? [mapping("Contractors", admins)] : [];
    expectApplied(await apply(sim, withPassword(directory, [...usual, ...contractors])));
    await setPassword(sim, "security", "a password for security");
    sim.requests.clear();
  }
  const { groups } = await reviewPeople(arrays, corp(directory, usual), env);
  expect(arrays.flatMap(writes)).toEqual([]);
  expect(groups.map((group) => group.arrays)).toEqual([[arrays[0].name, arrays[2].name], [arrays[1].name]]);
  for (const [index, { people, unknown }] of groups.entries()) {
    const admitted = Object.entries(await logIn(arrays[index])).filter(([, roles]) => roles.length > 0);
    const listed = people.filter(({ canLogIn }) => canLogIn).map(({ name, roles }) => [name, roles]);
    expect({ unknown, ...Object.fromEntries(listed) }).toEqual({ unknown: [], ...Object.fromEntries(admitted) });
  }
  const first = groups[1].people.slice(0, 4).map(({ name }) => name);
  expect(first).toEqual(["admin", "security", inCorp("jo"), inCorp("lee")]);
});

test("with connections alone, the mapped groups stand for the people, and the list says that it is incomplete", async () => {
  const { sim } = await useArrayWithDirectory();
  const [group] = (await reviewPeople(sim)).groups;
  expect(group.unknown).toEqual([expect.stringContaining("its bind password is not declared")]);
  expect(mappingRows(group)).toMatchObject([
    { name: `anyone in ${dnOf("Security Admins")}`, server: "corp", roles: admins, canLogIn: null },
    { name: `anyone in ${dnOf("Storage Admins (EU)")}`, server: "corp", roles: storage, canLogIn: null },
  ]);
});

test.each([
  ["unset", {}, "BIND_PASSWORD is not set"],
  ["empty", { BIND_PASSWORD: "" }, "empty"],
])("a bind password whose variable is %s is a warning, and a reason in the answer", async (_, variables, cause) => {
  const { sim, directory } = await useArrayWithDirectory();
  const { groups, problems } = await reviewPeople(sim, corp(directory, usual), variables);
  expect(problems).toContainEqual(
    expect.objectContaining({ severity: "warning", message: expect.stringContaining(cause) }),
  );
  expect(groups[0].unknown).toContainEqual(expect.stringMatching(`^directoryServers.corp .*${cause}`));
  expect(mappingRows(groups[0])).toHaveLength(2);
  expect(directory.failedBinds(directory.bindUser)).toBe(0);
});

test("a server that someone has pointed elsewhere is not sent the document's bind password", async () => {
  const { sim, directory } = await useArrayWithDirectory();
  const relay = await useRelay(directory);
  const [server] = sim.snapshot().directoryServers;
  const moved = { ...server, ldapUrl: relay.url, bindLookupUser: { user: directory.bindUser, password: "another" } };
  await meddle(sim, "POST", `${system}/ldap/corp?skipTest=true`, moved);
  const [group] = (await reviewPeople(sim, corp(directory, usual), env)).groups;
  expect(relay.received).not.toContain(directory.bindPassword);
  expect(group.unknown).toContainEqual(expect.stringContaining("could not be asked"));
});

test("a fleet whose bind password is wrong everywhere does not lock the account", async () => {
  const directory = await useSimDirectory({ lockAfter: 5 });
  const { arrays } = await useSimFleet(6, { directory });
  for (const sim of arrays) expectApplied(await apply(sim, withPassword(directory)));
  directory.bindPassword = "rotated";
  const { groups } = await reviewPeople(arrays, corp(directory, usual), env);
  expect(directory.failedBinds(directory.bindUser)).toBeLessThanOrEqual(3);
  expect(groups.filter(({ unknown }) => unknown.length === 0)).toEqual([]);
  expect(groups.flatMap(mappingRows).filter(({ canLogIn }) => canLogIn)).toEqual([]);
});

test("SAML mappings are shown before SAML is enabled, and are the only way in afterwards", async () => {
  const [sim, identityProvider] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const row = { name: "anyone with memberOf = array-security", source: "saml", isMapping: true, roles: admins };
  expectApplied(await apply(sim, samlFor(identityProvider)));
  expect(mappingRows((await reviewPeople(sim)).groups[0])).toMatchObject([{ ...row, canLogIn: false }]);

  const connection = await enableSaml(sim, identityProvider);
  const [{ people }] = (await reviewPeople(sim, {}, {}, connection)).groups;
  expect(people.filter(({ canLogIn }) => canLogIn !== false)).toMatchObject([{ ...row, canLogIn: true }]);
  expect(people[0]).toMatchObject(row);
  expect(await logIn(sim, ["admin"])).toEqual({ admin: [] });
});

test.each([
  ["/ldap", 403],
  ["/saml", 403],
  ["/local-users", "stale"],
])("a list is never complete if GET %s gets the fault %s", async (ending, fault) => {
  const sim = await useSim();
  sim.faults.inject({ method: "GET", path: new RegExp(`${ending}$`), fault, times: 9 });
  expect((await reviewPeople(sim)).groups[0].unknown).toHaveLength(1);
});
