import { Client } from "ldapts";
import { matchesAny } from "../../sim-array/array/patterns.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";
import { logIn, reload, system, upload } from "./calls.js";

const ldap = `${system}/ldap`;
const groups = "OU=Groups,DC=corp,DC=example,DC=com";
const secureUrl = "ldaps://directory.sim.test:636";

async function setUp(options = {}, directoryOptions = {}) {
  const directory = await useSimDirectory(directoryOptions);
  const sim = await useSim({ directory, reloadMs: 10, ...options });
  const domain = {
    id: "corp",
    ldapUrl: "ldap://directory.sim.test:389",
    names: ["corp.example.com"],
    bindLookupUser: { user: directory.bindUser, password: directory.bindPassword },
    searchBase: directory.searchBase,
    groupAttributes: ["memberOf"],
    roleMapCollection: [
      { groupRegex: `CN\\=Storage Admins \\(EU\\),${groups}`, ignorecase: false, name: "storage.monitor" },
      { groupRegex: "cn=security.*", ignorecase: true, name: "security.admin" },
      { groupRegex: "CN=ops-.*", ignorecase: false, name: "support.admin" },
    ],
  };
  const add = (changes = {}, query = "") => sim.request("POST", `${ldap}/addDomain${query}`, { ...domain, ...changes });
  const results = async () => Object.values((await sim.request("POST", `${ldap}/test`)).body[0].result);
  async function rolesOf(name, password = `${name}-password`) {
    const { status, body } = await sim.request("GET", `${ldap}/roles`, undefined, {
      user: `${name}@CORP.example.com`,
      password,
    });
    return status === 200 ? body.userRoles.toSorted() : status;
  }
  return { sim, directory, domain, add, results, rolesOf };
}

describe("directory servers", () => {
  test("a member logs in with just the mapped roles, and nobody without Monitor does", async () => {
    const { add, rolesOf } = await setUp();
    await add();
    expect(await rolesOf("jo")).toEqual(["security.admin", "storage.monitor"]);
    expect(await rolesOf("sam")).toEqual(["storage.monitor"]);
    expect([await rolesOf("kim"), await rolesOf("lee")]).toEqual([401, 401]);
  });

  test("a wrong or empty password is refused, and filter characters in a name stay text", async () => {
    const { add, rolesOf } = await setUp(
      {},
      { people: ["jo", "a*(b)\\"].map((name) => ({ name, groups: ["Storage Admins (EU)"] })) },
    );
    await add();
    expect([await rolesOf("jo", "wrong"), await rolesOf("jo", ""), await rolesOf("j*", "jo-password")]).toEqual([
      401, 401, 401,
    ]);
    expect(await rolesOf("a*(b)\\")).toEqual(["storage.monitor"]);
  });

  test("two servers may share a domain name, but not an id", async () => {
    const { add, rolesOf } = await setUp();
    await add({ id: "unreachable", ldapUrl: "ldap://dc.sim.test:389" }, "?skipTest=true");
    expect((await add()).status).toBe(200);
    expect((await add()).status).toBe(422);
    expect(await rolesOf("sam")).toEqual(["storage.monitor"]);
  });

  test.each([
    [{ ldapUrl: "ldap://dc.sim.test:389" }, /connect failed: the simulator connects only to loopback/],
    [{ ldapUrl: secureUrl }, /handshake failed/],
    [{ ldapUrl: "ldap://directory.sim.test" }, /host:port/],
    [{ bindLookupUser: { user: "CN=nobody", password: "wrong" } }, /bind failed/],
    [{ searchBase: "DC=elsewhere" }, /search failed/],
  ])("adding %j gets 422 and changes nothing", async (changes, message) => {
    const { sim, add } = await setUp();
    const before = sim.snapshot();
    expect(await add(changes)).toMatchObject({ status: 422, body: { errorMessage: expect.stringMatching(message) } });
    expect(sim.snapshot()).toEqual(before);
  });

  test("the test reports each step inside a 200, and local users outlive the directory", async () => {
    const { add, directory, results } = await setUp();
    await add();
    expect(await results()).toEqual(["ok", "ok", "ok"]);
    directory.bindPassword = "rotated";
    expect(await results()).toEqual(["ok", "failed", "notRun"]);
    await directory.close();
    expect(await results()).toEqual(["failed", "notRun", "notRun"]);
  });

  test("without a bind account only the connection is tested, and logins search anonymously", async () => {
    const { add, directory, results, rolesOf } = await setUp();
    await add({ bindLookupUser: undefined, ldapUrl: directory.url });
    expect(await results()).toEqual(["ok", "notRun", "notRun"]);
    expect(await rolesOf("sam")).toEqual(["storage.monitor"]);
  });

  test("ldaps trusts the store as of the last reload", async () => {
    const { sim, add, directory, results } = await setUp();
    await upload(sim, "corp", directory.ca);
    expect((await add({ ldapUrl: secureUrl })).status).toBe(422);
    await reload(sim);
    expect((await add({ ldapUrl: secureUrl })).status).toBe(200);
    await sim.request("DELETE", "/certificates/remote-server/corp");
    expect(await results()).toEqual(["ok", "ok", "ok"]);
    await reload(sim);
    expect(await results()).toEqual(["failed", "notRun", "notRun"]);
  });

  test("with revocation checking on, an unreachable OCSP responder stops ldaps", async () => {
    const { sim, add, directory } = await setUp();
    await upload(sim, "corp", directory.ca);
    const check = (ocspResponderAddress) =>
      sim.request("POST", "/certificates/settings", { revocationChecking: true, ocspResponderAddress });
    await check("http://ocsp.sim.test");
    expect((await add({ ldapUrl: secureUrl })).body.errorMessage).toMatch(/OCSP/);
    expect((await sim.request("POST", "/certificates/settings/testOcspUrl")).status).toBe(422);
    await check(sim.controllers[1]);
    expect((await add({ ldapUrl: secureUrl })).status).toBe(200);
    expect((await sim.request("POST", "/certificates/settings/testOcspUrl")).body).toBe(true);
  });

  test("reads mask the password, and by default change order, case and spelling", async () => {
    const { sim, add } = await setUp();
    await add({ names: ["One", "two"] });
    const { body } = await sim.request("GET", `${ldap}/corp`);
    expect(body).toMatchObject({
      names: ["two", "one"],
      searchBase: "dc=corp,dc=example,dc=com",
      bindLookupUser: { password: "***" },
    });
    expect(body.roleMapCollection[0]).toEqual({ groupRegex: "CN=ops-.*", ignoreCase: false, name: "support.admin" });
  });

  test("a friendly array reads back what was written", async () => {
    const { add, domain } = await setUp({
      assumptions: { keepsOrder: true, keepsCase: true, repliesAsDescribed: true },
    });
    const bindLookupUser = { ...domain.bindLookupUser, password: "***" };
    expect((await add()).body).toEqual({
      ldapDomains: [{ ...domain, bindLookupUser, userAttribute: "sAMAccountName" }],
    });
  });

  test.each([
    [false, 422],
    [true, 200],
  ])("with updateKeepsBindPassword %s, sending the mask back gets %i", async (updateKeepsBindPassword, status) => {
    const { sim, add } = await setUp({ assumptions: { updateKeepsBindPassword } });
    const [stored] = (await add()).body.ldapDomains;
    expect((await sim.request("POST", `${ldap}/corp`, stored)).status).toBe(status);
  });

  test.each([true, false])(
    "with directoryTurnsOffSymbol %s, adding a server sets SYMbol accordingly",
    async (directoryTurnsOffSymbol) => {
      const { sim, add } = await setUp({ assumptions: { directoryTurnsOffSymbol } });
      await add();
      expect(sim.snapshot().symbolEnabled).toBe(!directoryTurnsOffSymbol);
    },
  );

  test.each([
    [true, 401],
    [false, ["storage.monitor"]],
  ])("with patternsMatchWholeValue %s, a partial match gives %j", async (patternsMatchWholeValue, outcome) => {
    const { add, rolesOf } = await setUp({ assumptions: { patternsMatchWholeValue } });
    await add({ roleMapCollection: [{ groupRegex: "ops-day", name: "storage.monitor" }] });
    expect(await rolesOf("kim")).toEqual(outcome);
  });

  test.each([
    ["POST", "/corp", (domain) => domain, ["corp"]],
    ["POST", "", (domain) => ({ ldapDomains: [{ ...domain, id: "other" }] }), ["other"]],
    ["DELETE", "/corp", () => undefined, []],
    ["DELETE", "", () => undefined, []],
  ])("%s ldap%s ends all other logins, which adding does not", async (method, path, body, remaining) => {
    const { sim, add, domain } = await setUp();
    const [own, other] = [await logIn(sim), await logIn(sim, "admin", sim.adminPassword, 1)];
    await add();
    expect(await other.isLive()).toBe(true);
    await own.send(method, ldap + path, body(domain));
    expect([await own.isLive(), await other.isLive()]).toEqual([true, false]);
    expect(sim.snapshot().directoryServers.map(({ id }) => id)).toEqual(remaining);
  });
});

describe("group patterns", () => {
  test.each([
    ["\\QCN=a (b)\\E", "CN=a (b)", true],
    ["CN\\=\\<a\\>\\!", "CN=<a>!", true],
    ["(?i)cn=(?!guest).*", "CN=admin", true],
    ["CN=(?!guest).*", "CN=guest", false],
    ["a|b", "ab", false],
    ["a)|(.*", "b", false],
    ["[a-z&&[^b]]+", "b]", false],
    ["(?=.)\\h", "h", false],
    ["(a+)+b", "a".repeat(5000), false],
    ["(?=a)(a+)+b", "a".repeat(5000), false],
  ])("%s gives its answer without hanging", (pattern, value, expected) => {
    expect(matchesAny(pattern, [value], { ignoreCase: false, wholeValue: true })).toBe(expected);
  });
});

describe("the built-in directory", () => {
  async function search(base, options, directoryOptions = {}) {
    const directory = await useSimDirectory(directoryOptions);
    const client = new Client({ url: directory.secureUrl, tlsOptions: { ca: directory.ca } });
    try {
      return (await client.search(base ?? directory.searchBase, options)).searchEntries;
    } finally {
      await client.unbind();
    }
  }

  test.each([
    ["(&(objectClass=person)(!(uid=JO)))", ["sam", "kim", "lee"]],
    ["(|(sAMAccountName=lee)(cn=s*adm*s))", ["lee", "Security Admins"]],
    [`(memberOf=cn=storage admins \\28eu\\29, ${groups})`, ["jo", "sam"]],
    ["(&(member=*)(cn=*-day))", ["ops-day"]],
  ])("%s finds %j", async (filter, names) => {
    expect((await search(undefined, { filter, paged: true })).map(({ cn }) => cn)).toEqual(names);
  });

  test("a search keeps to its scope and attributes", async () => {
    expect(await search(undefined, { scope: "one" })).toHaveLength(3);
    const dn = `CN=Contractors,${groups}`;
    expect(await search(dn, { scope: "base", attributes: ["member"] })).toEqual([
      { dn, member: "CN=lee,OU=People,DC=corp,DC=example,DC=com" },
    ]);
  });

  test("when anonymous searches are off, only the root DSE can be read without a bind", async () => {
    const closed = { allowAnonymous: false };
    expect(await search("", { scope: "base" }, closed)).toMatchObject([
      { namingContexts: "DC=corp,DC=example,DC=com" },
    ]);
    await expect(search(undefined, {}, closed)).rejects.toMatchObject({ code: 50 });
  });
});

describe("assumptions about who is admitted", () => {
  test.each([
    [false, 401],
    [true, ["storage.monitor"]],
  ])("with caseFlagFoldsUnicode %s, cn=ärzte gives a member of Ärzte %j", async (caseFlagFoldsUnicode, expected) => {
    const { add, rolesOf } = await setUp(
      { assumptions: { caseFlagFoldsUnicode } },
      { people: [{ name: "jo", groups: ["Ärzte"] }] },
    );
    await add({ roleMapCollection: [{ groupRegex: "cn=ärzte,.*", ignorecase: true, name: "storage.monitor" }] });
    expect(await rolesOf("jo")).toEqual(expected);
  });

  test.each([
    ["ÄRZTE", true],
    ["ärzte", false],
    ["[À-Ö]RZTE", true],
    ["[à-ö]rzte", false],
    ["[^ä]rzte", true],
    ["\\xc4RZTE", true],
    ["\\u00c4RZTE", true],
    ["\\x{e4}rzte", false],
    ["\\p{L}+", true],
    ["(?!x).RZTE", true],
    ["(?!x)ärzte", false],
  ])("folding only A to Z, by the flag or inline, %s matches Ärzte: %s", (pattern, expected) => {
    expect(matchesAny(pattern, ["Ärzte"], { ignoreCase: true, wholeValue: true })).toBe(expected);
    expect(matchesAny(`(?i)${pattern}`, ["Ärzte"], { ignoreCase: false, wholeValue: true })).toBe(expected);
  });

  test("with apiNeedsMonitor off, any role admits, and no role still does not", async () => {
    const { add, rolesOf } = await setUp({ assumptions: { apiNeedsMonitor: false } });
    await add();
    expect([await rolesOf("kim"), await rolesOf("lee")]).toEqual([["support.admin"], 401]);
  });
});

describe("locking accounts in the directory", () => {
  async function binds(directory, dn, passwords) {
    const client = new Client({ url: directory.url });
    const outcomes = [];
    for (const password of passwords)
      outcomes.push(
        await client.bind(dn, password).then(
          () => true,
          () => false,
        ),
      );
    await client.unbind();
    return outcomes;
  }

  test("failed binds in a row lock an account, however its DN is spelt, until it is unlocked", async () => {
    const directory = await useSimDirectory({ lockAfter: 2 });
    const { bindUser, bindPassword: right } = directory;
    expect(await binds(directory, bindUser, ["x", right, "x", right, "x"])).toEqual([false, true, false, true, false]);
    expect(directory.lockedAccounts()).toEqual([]);

    expect(await binds(directory, bindUser.toLowerCase(), ["x", right])).toEqual([false, false]);
    expect(directory.lockedAccounts()).toEqual([bindUser]);
    expect(await binds(directory, `CN=jo,OU=People,${directory.searchBase}`, ["jo-password"])).toEqual([true]);

    directory.unlock(bindUser);
    expect(await binds(directory, bindUser, [right])).toEqual([true]);
    expect(directory.failedBinds(bindUser)).toBe(5);
  });

  test("binds in a rehearsal neither lock an account nor clear its failures", async () => {
    const directory = await useSimDirectory({ lockAfter: 2 });
    const { bindUser, bindPassword } = directory;
    await binds(directory, bindUser, ["x"]);
    await directory.rehearse(() => binds(directory, bindUser, [bindPassword, "x", "x"]));
    expect([directory.failedBinds(bindUser), directory.lockedAccounts()]).toEqual([1, []]);
    await binds(directory, bindUser, ["x"]);
    expect(directory.lockedAccounts()).toEqual([bindUser]);
  });

  test("no account locks unless that is asked for", async () => {
    const directory = await useSimDirectory();
    const passwords = [...Array(20).fill("x"), directory.bindPassword];
    expect((await binds(directory, directory.bindUser, passwords)).at(-1)).toBe(true);
    await expect(useSimDirectory({ lockAfter: 0 })).rejects.toThrow("lockAfter is 0");
  });
});
