import { run, useDocument } from "../helpers/command.js";
import { findProgram } from "../helpers/programs.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";
import { AWKWARD_GROUP, AWKWARD_USERNAME, groupDn, startSlapd } from "../helpers/slapd.js";
import { logIn, system } from "../sim-array/calls.js";

const roleMappings = [
  { group: groupDn("security"), roles: ["security.admin", "storage.monitor"] },
  { group: groupDn(AWKWARD_GROUP), roles: ["storage.admin", "storage.monitor"] },
  { groupPattern: "cn=ops-.*", roles: ["support.admin", "storage.monitor"] },
];

beforeAll(() => void findProgram("slapd", "slapd"));

async function setUp(options = {}) {
  const [slapd, sim] = await Promise.all([startSlapd(options).then(closeAfterTest), useSim({ reloadMs: 0 })]);
  const trust = { trustedCertificates: { corp: { pem: slapd.ca.pem } } };
  const server = (fields = {}) => ({
    url: slapd.url,
    domains: ["corp.example.com"],
    bind: slapd.bind,
    searchBase: slapd.searchBase,
    usernameAttribute: "uid",
    roleMappings,
    ...fields,
  });
  const apply = (access) => run(["apply", "--yes"], { cwd: useDocument(sim, access) });

  /** The roles that a login really has, or its status if it is refused. */
  async function rolesOf(name, password = `${name}-password`) {
    const login = await logIn(sim, `${name}@corp.example.com`, password);
    if (login.status !== 200) return login.status;
    return (await login.send("GET", `${system}/ldap/roles`)).body.userRoles.toSorted();
  }

  /** The exit code of `test`, and for each server "ok" or the step that failed. */
  async function verdicts(access = {}) {
    const { code, stdout } = await run(["test", "--format", "json"], { cwd: useDocument(sim, access) });
    const { tests } = JSON.parse(stdout).arrays[0];
    return { code, ...Object.fromEntries(tests.map(({ entry, passed, step }) => [entry, passed ? "ok" : step])) };
  }
  return { slapd, sim, trust, server, apply, rolesOf, verdicts };
}

test.each([
  ["ldap", "a bind account"],
  ["ldap", "no account"],
  ["ldaps", "a bind account"],
  ["ldaps", "no account"],
])("over %s with %s, members log in with just their roles, and others do not", async (scheme, account) => {
  const anonymous = account === "no account";
  const { slapd, trust, server, apply, rolesOf, verdicts } = await setUp({ anonymousReads: anonymous });
  const corp = server({ url: scheme === "ldaps" ? slapd.secureUrl : slapd.url, ...(anonymous && { bind: undefined }) });
  expect(await rolesOf("jo")).toBe(401);
  expect(await apply({ ...(scheme === "ldaps" && trust), directoryServers: { corp } })).toMatchObject({ code: 0 });

  expect(await verdicts()).toEqual({ code: 0, corp: "ok" });
  expect(await rolesOf("jo")).toEqual(["security.admin", "storage.monitor"]);
  expect(await rolesOf("kim")).toEqual(["storage.admin", "storage.monitor"]);
  expect(await rolesOf("lee")).toBe(401);
  expect(await rolesOf("jo", "wrong")).toBe(401);
  expect(await rolesOf("jo", "")).toBe(401);
  expect((await slapd.binds(slapd.bind.user)) === 0).toBe(anonymous);
});

test("filter characters in a username are text, and a locked account stays out", async () => {
  const { server, apply, rolesOf } = await setUp();
  await apply({ directoryServers: { corp: server() } });
  expect(await rolesOf("j*", "jo-password")).toBe(401);
  expect(await rolesOf("jo)(uid=*", "jo-password")).toBe(401);
  expect(await rolesOf(AWKWARD_USERNAME, "pat-password")).toEqual(["storage.monitor", "support.admin"]);
  expect(await rolesOf("max")).toBe(401);
});

test("taking a group's mapping out of the document shuts its members out", async () => {
  const { sim, server, apply, rolesOf } = await setUp();
  await apply({ directoryServers: { corp: server() } });
  const earlier = await logIn(sim, "kim@corp.example.com", "kim-password");
  expect(await earlier.isLive()).toBe(true);
  await apply({ directoryServers: { corp: server({ roleMappings: [roleMappings[0]] }) } });
  expect([await earlier.isLive(), await rolesOf("kim")]).toEqual([false, 401]);
  expect(await rolesOf("jo")).toContain("security.admin");
});

test("without a bind account, nobody logs in through a directory that hides its people", async () => {
  const { sim, server, apply, rolesOf } = await setUp();
  expect(await apply({ directoryServers: { corp: server({ bind: undefined }) } })).toMatchObject({ code: 0 });
  expect((await run(["test"], { cwd: useDocument(sim) })).stdout).toContain("only the connection is tested");
  expect(await rolesOf("jo")).toBe(401);
});

test("an untrusted CA fails at the handshake, and lets nobody in until it is trusted", async () => {
  const { slapd, sim, trust, server, apply, rolesOf, verdicts } = await setUp();
  const corp = server({ url: slapd.secureUrl });
  const refused = await apply({ directoryServers: { corp } });
  expect([refused.code, refused.stdout + refused.stderr]).toEqual([1, expect.stringContaining("handshake failed")]);
  expect(sim.snapshot().directoryServers).toEqual([]);

  await apply({ directoryServers: { corp: { ...corp, testConnection: false } } });
  expect(await verdicts()).toEqual({ code: 1, corp: "handshake" });
  expect(await rolesOf("jo")).toBe(401);
  expect(await slapd.binds(slapd.bind.user)).toBe(0);

  await apply(trust);
  expect(await verdicts()).toEqual({ code: 0, corp: "ok" });
  expect(await rolesOf("jo")).toContain("security.admin");
});

test("while the directory is down, test says connect and only local users log in", async () => {
  const { slapd, sim, trust, server, apply, rolesOf, verdicts } = await setUp();
  const secure = server({ url: slapd.secureUrl, domains: ["secure.example.com"] });
  await apply({ ...trust, directoryServers: { corp: server(), secure } });
  await slapd.stop();
  expect(await verdicts()).toEqual({ code: 1, corp: "connect", secure: "connect" });
  expect([await rolesOf("jo"), (await logIn(sim)).status]).toEqual([401, 200]);
  await slapd.restart();
  expect(await rolesOf("jo")).toContain("security.admin");
});

test("each server's own failing step is named by test", async () => {
  const { slapd, server, apply, verdicts } = await setUp();
  // The array binds for all servers in one call, and three of them share this account.
  const bind = { ...slapd.bind, lockoutThreshold: 0 };
  const untested = (name, fields) =>
    server({ domains: [`${name}.example.com`], testConnection: false, bind, ...fields });
  const directoryServers = {
    good: untested("good"),
    password: untested("password", { bind: { ...bind, password: "wrong" } }),
    base: untested("base", { searchBase: `ou=Nowhere,${slapd.searchBase}` }),
    ca: untested("ca", { url: slapd.secureUrl, bind: { user: "cn=another", password: "never-sent" } }),
  };
  expect(await apply({ directoryServers })).toMatchObject({ code: 0 });
  expect(await verdicts({ directoryServers })).toEqual({
    code: 1,
    good: "ok",
    password: "bind",
    base: "search",
    ca: "handshake",
  });
});
