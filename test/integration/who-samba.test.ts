// What `who`, `--impact` and the guards say of Active Directory's accounts and groups, held against real logins.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { run, useDocument } from "../helpers/command.js";
import { groupDn, personDn, startSamba } from "../helpers/samba.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";

const admins = ["security.admin", "storage.monitor"];
const asJson = ["--format", "json"];
const map = (group, roles = admins) => ({ group: group.includes("=") ? group : groupDn(group), roles });
const builtIn = (name) => `CN=${name},CN=Users,${samba.searchBase}`;
const firstArray = ({ stdout }) => JSON.parse(stdout).arrays[0];
const password = "a-password";

/** Each is in the group `accounts`, with these changes to their entry. */
const accounts = [
  ["plain", {}, true, ""],
  ["fresh", { pwdLastSet: "0" }, false, "must be changed"],
  ["lasting", { pwdLastSet: "0", userAccountControl: String(0x10200) }, true, ""],
  ["carded", { pwdLastSet: "0", userAccountControl: String(0x40200) }, null, "smart card"],
  ["tied", { userWorkstations: "desk-01" }, null, "certain computers"],
  ["guarded", {}, false, "Protected Users"],
  ["shielded", {}, false, "Protected Users"],
];

let samba, sim;
beforeAll(async () => {
  samba = await startSamba({
    people: [
      ...accounts.map(([username]) => ({ username, password, groups: ["accounts"] })),
      { username: "jo", password, groups: ["inner"] },
      { username: "al", password, groups: ["outer"] },
    ],
  });
  for (const [name, changes] of accounts) await samba.change(personDn(name), "replace", changes);
  await samba.change(personDn("al"), "replace", { displayName: "Al Öst" });
  await samba.add(groupDn("tier0"), { objectClass: "group", member: personDn("shielded") });
  await samba.change(builtIn("Protected Users"), "add", { member: [personDn("guarded"), groupDn("tier0")] });
  // These three hold each other in a circle.
  await samba.add(groupDn("middle"), { objectClass: "group", member: groupDn("inner") });
  await samba.change(groupDn("outer"), "add", { member: groupDn("middle") });
  await samba.change(groupDn("middle"), "add", { member: groupDn("outer") });
  await samba.add(groupDn("staff"), { objectClass: "group", member: builtIn("Domain Users") });
}, 600_000);
afterAll(() => samba?.close());
beforeEach(async () => {
  sim = await useSim();
});

function command(args, roleMappings, fields = {}, connection = {}) {
  const corp = {
    url: samba.secureUrl,
    domains: ["corp"],
    bind: { user: samba.bind.user, password: { env: "BIND_PASSWORD" } },
    // The groups lie outside it.
    searchBase: `OU=People,${samba.searchBase}`,
    roleMappings,
    ...fields,
  };
  const access = { trustedCertificates: { root: { pem: samba.ca.pem } }, directoryServers: { corp } };
  return run(args, { cwd: useDocument(sim, access, connection), env: { BIND_PASSWORD: samba.bind.password } });
}

const ask = async (args, ...rest) => firstArray(await command([...args, ...asJson], ...rest));
const apply = async (...settings) => expect((await command(["apply", "--yes"], ...settings)).code).toBe(0);
const rowOf = ({ people }, name) => people.find((row) => row.name === `${name}@corp`);
async function logsIn(name) {
  const { status } = await sim.request("GET", "storage-systems/1/ldap/roles", undefined, {
    user: `${name}@corp`,
    password,
  });
  return status === 200;
}

test("an account that cannot bind with a password is never said to log in", async () => {
  const mappings = [map("accounts")];
  await apply(mappings);
  const table = await ask(["who"], mappings);
  for (const [name, , canLogIn, reason] of accounts) {
    const row = rowOf(table, name);
    expect([name, row.canLogIn, row.reason ?? ""]).toEqual([name, canLogIn, expect.stringContaining(reason)]);
    expect(rowOf(await ask(["who", `${name}@corp`], mappings), name)).toMatchObject(row);
  }
  for (const [name, , canLogIn] of accounts.filter((account) => account[2] !== null)) {
    expect([name, await logsIn(name)]).toEqual([name, canLogIn]);
  }
  const { impact } = await ask(["plan", "--impact"], []);
  expect(impact.roles[0]).toMatchObject({
    lose: ["lasting@corp", "plain@corp"],
    mayLose: ["carded@corp", "tied@corp"],
  });
  expect(impact.unknown).toContainEqual(expect.stringMatching(/smart card.*: carded@corp$/));
});

test("a member of a nested group may have its roles, and surely has those of their own groups", async () => {
  const maybe = { roles: [], possibleRoles: admins, canLogIn: null, reason: expect.stringContaining("nested") };
  for (const args of [["who"], ["who", "jo@corp"]]) {
    expect(rowOf(await ask(args, [map("outer")]), "jo")).toMatchObject(maybe);
    const answer = await ask(args, [map("outer"), map("inner", ["storage.monitor"])]);
    expect(rowOf(answer, "jo")).toMatchObject({ possibleRoles: ["security.admin"], canLogIn: true });
    expect(answer.notes).toContainEqual(expect.stringContaining("a role of jo depends on"));
  }
  const { impact } = await ask(["plan", "--impact"], [map("outer")]);
  expect(impact.roles[0]).toEqual({ role: "security.admin", gain: ["al@corp"], lose: [], mayGain: ["jo@corp"] });
  expect(impact.unknown).toEqual([expect.stringMatching(/nested group.*: jo@corp$/)]);
});

test("a review names the person, and the group that gives the role or may", async () => {
  await apply([map("outer")]);
  const [access] = JSON.parse((await command(["review", ...asJson], [map("outer")])).stdout).access;
  expect(rowOf(access, "al")).toMatchObject({ displayName: "Al Öst", grantedBy: [groupDn("outer")] });
  expect(rowOf(access, "jo")).toMatchObject({ canLogIn: null, grantedBy: [groupDn("outer")] });
});

test("the guards do not rely on a nested group", async () => {
  await apply([map("inner")]);
  const asJo = { auth: { username: "jo@corp", password } };
  const { refusals } = await ask(["plan"], [map("outer")], {}, asJo);
  expect(refusals).toMatchObject([{ message: expect.stringContaining("nested group") }]);

  await samba.add(groupDn("top"), { objectClass: "group", member: groupDn("inner") });
  const { stdout } = await command(["plan"], [map("top")]);
  expect(stdout).toContain("no directory or SAML user is Security admin, unless the array follows nested groups");
});

test("a mapping to a primary group is warned of, and lets nobody in", async () => {
  const mappings = [map(builtIn("Domain Users")), map("staff")];
  await apply(mappings);
  expect(await logsIn("jo")).toBe(false);
  const warnings = ({ findings }) => findings.filter(({ kind }) => kind !== "only-groups");
  const expected = mappings.map(() => ({ kind: "primary-group", message: expect.stringMatching(/\bjo\b/) }));
  expect(warnings(await ask(["who"], mappings))).toMatchObject(expected);
  const one = await ask(["who", "jo@corp"], mappings);
  expect([one.people[0].canLogIn, one.findings]).toMatchObject([false, expected]);
  expect(warnings((await ask(["plan", "--impact"], [...mappings, map("inner")])).impact)).toMatchObject(expected);
});

test("a move to a new URL shows who may lose a role, though the former server cannot be asked", async () => {
  const { hostname, port } = new URL(samba.secureUrl);
  const relay = createServer((socket) => {
    const onward = connect(Number(port), hostname);
    for (const each of [socket, onward]) each.on("error", () => each.destroy());
    socket.pipe(onward).pipe(socket);
  });
  await once(relay.listen(0, hostname), "listening");
  closeAfterTest({ close: async () => void relay.close() });
  const before = [map("inner"), map("outer", ["storage.admin", "storage.monitor"])];
  await apply(before, { url: `ldaps://${hostname}:${relay.address().port}` });
  const moved = (await ask(["plan", "--impact"], before)).impact;
  expect(moved.unknown).toContainEqual(expect.stringMatching(/only in the former directory.*no role changes$/));

  const { impact } = await ask(["plan", "--impact"], [before[1]]);
  expect(impact.roles[0]).toEqual({ role: "security.admin", gain: [], lose: [], mayLose: ["jo@corp"] });
  expect(impact.unknown).toContainEqual(expect.stringMatching(/roles change for jo@corp$/));
});
