import { BerReader, ProtocolOperation } from "ldapts";
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BindBudget } from "../../provider/directory/bind-budget.js";
import { createDirectoryReader, DirectoryError } from "../../provider/directory/reader.js";
import { makeCa } from "../helpers/certificates.js";
import { AWKWARD_GROUP, AWKWARD_USERNAME, groupDn, PEOPLE, personDn, startSlapd } from "../helpers/slapd.js";

const crowd = (count) => Array.from({ length: count }, (_, index) => ({ username: `user${index}`, groups: ["staff"] }));
const usernames = ({ people }) => people.map(({ username }) => username).sort();
const queryOf = (server, changes = {}) => ({
  url: server.secureUrl,
  bind: server.bind,
  searchBase: server.searchBase,
  usernameAttribute: "uid",
  groupAttributes: ["memberOf"],
  trustedCertificates: [server.ca.pem],
  ...changes,
});

let slapd;
const cleanUps = [];
const query = (changes) => queryOf(slapd, changes);
const people = (changes, limits) => createDirectoryReader(limits).people(query(changes));
const person = (username, changes) => createDirectoryReader().person(query(changes), username);

const fingerprintOf = ({ pem }, field = "fingerprint256") =>
  new X509Certificate(pem)[field].replaceAll(":", "").toLowerCase();

/** Makes this machine trust a CA, until the function that it gives is called. */
async function trustOnThisMachine(ca) {
  const folder = await mkdtemp(join(tmpdir(), "system-cas-"));
  cleanUps.push(() => rm(folder, { recursive: true }));
  const before = process.env;
  process.env = { ...before, SSL_CERT_FILE: join(folder, "bundle.pem") };
  await writeFile(process.env.SSL_CERT_FILE, ca.pem);
  return () => (process.env = before);
}

async function start(options) {
  const server = await startSlapd(options);
  cleanUps.push(server.close);
  return server;
}

/** A network between us and slapd. `pass` sees each LDAP reply, and says whether it arrives. */
async function relay(pass) {
  const server = createServer((client) => {
    const upstream = connect(Number(new URL(slapd.url).port), "127.0.0.1");
    for (const socket of [client, upstream]) socket.on("error", () => undefined);
    client.pipe(upstream);
    client.on("close", () => upstream.destroy());
    let pending = Buffer.alloc(0);
    upstream.on("data", (data) => {
      pending = Buffer.concat([pending, data]);
      for (;;) {
        const reader = new BerReader(pending);
        if (reader.readSequence() === null || reader.remain < reader.length) return;
        const end = reader.offset + reader.length;
        reader.readInt();
        if (pass(reader.peek(), client)) client.write(pending.subarray(0, end));
        pending = pending.subarray(end);
      }
    });
  });
  return `ldap://${await listen(server)}`;
}

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUps.push(() => server.close());
  return `127.0.0.1:${server.address().port}`;
}

beforeAll(async () => {
  slapd = await startSlapd({ groups: ["empty"] });
});
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));
afterAll(() => slapd?.close());

describe("listing people", () => {
  test.each(["url", "secureUrl"])("everyone is listed with their groups, through the %s", async (url) => {
    expect(await people({ url: slapd[url] })).toEqual({
      people: PEOPLE.map(({ username, groups = [], disabled = false }) => {
        return { username, dn: personDn(username), groups: groups.map(groupDn), disabled };
      }),
      groups: [AWKWARD_GROUP, "empty", "monitors", "ops-emea", "security"].map(groupDn),
    });
  });

  test("groups outside the search base are known through their members", async () => {
    const { groups } = await people({ searchBase: `ou=People,${slapd.searchBase}` });
    expect(groups).toEqual([AWKWARD_GROUP, "monitors", "ops-emea", "security"].map(groupDn));
  });

  test("groups are not people, although they have a cn", async () => {
    const expected = [...PEOPLE.map(({ username }) => username), "array-bind"].sort();
    expect(usernames(await people({ usernameAttribute: "CN" }))).toEqual(expected);
  });

  test("several group attributes are read together, in any case", async () => {
    expect((await person("kim", { groupAttributes: ["MEMBEROF", "sn"] })).groups).toEqual([
      groupDn(AWKWARD_GROUP),
      "kim",
    ]);
  });

  test("people whose names the server does not give are reported, not dropped", async () => {
    const listing = await people({ usernameAttribute: "userid" });
    expect(listing.people).toHaveLength(PEOPLE.length);
    expect(listing.incomplete).toContain("no userid for 6 people");
  });

  test.each([
    "size.soft=500 size.hard=500 size.prtotal=unlimited",
    "unlimited size.pr=200",
    "unlimited size.prtotal=disabled",
  ])("more people than fit a page are all read, with the limits %s", async (sizeLimit) => {
    const server = await start({ people: crowd(2100), sizeLimit });
    const listing = await createDirectoryReader().people(queryOf(server));
    expect(usernames(listing)).toEqual(usernames({ people: crowd(2100) }));
    expect(listing.incomplete).toBeUndefined();
  });

  test.each([5, 1000, 1500])(
    "a size limit of %i is reported, with the people who came before it",
    async (sizeLimit) => {
      const server = await start({ people: crowd(1600), sizeLimit });
      const listing = await createDirectoryReader().people(queryOf(server));
      expect(listing.people).toHaveLength(sizeLimit);
      expect(listing.incomplete).toContain(`size limit was reached after ${sizeLimit} people`);
    },
  );

  test("a size limit that cuts only the groups is reported too", async () => {
    const server = await start({ people: crowd(1), groups: ["a", "b", "c"], sizeLimit: 2 });
    expect((await createDirectoryReader().people(queryOf(server))).incomplete).toContain("while listing groups");
  });

  test("a search that outlasts our time limit is reported", async () => {
    expect((await people({}, { pageSize: 2, searchMs: -1 })).incomplete).toContain("took more than");
  });

  test("an empty page is not taken for the last", async () => {
    let entries = 0;
    // The first two entries are the server's root and its naming context, and the next two are a page of people.
    const isPassedOn = () => ![3, 4].includes(++entries);
    const url = await relay((operation) => operation !== ProtocolOperation.LDAP_RES_SEARCH_ENTRY || isPassedOn());
    expect(usernames(await people({ url }, { pageSize: 2 }))).toEqual(usernames({ people: PEOPLE.slice(2) }));
  });

  test("referrals are not followed", async () => {
    let visits = 0;
    const elsewhere = await listen(createServer((socket) => (visits += 1) && socket.destroy()));
    const branch = `ou=Branch,${slapd.searchBase}`;
    const classes = "objectClass: referral\nobjectClass: extensibleObject";
    const server = await start({ ldif: `dn: ${branch}\n${classes}\nou: Branch\nref: ldap://${elsewhere}/${branch}\n` });
    const reader = createDirectoryReader();
    expect((await reader.people(queryOf(server))).people).toHaveLength(PEOPLE.length);
    await expect(reader.people(queryOf(server, { searchBase: branch }))).rejects.toThrow("referrals are not followed");
    expect(visits).toBe(0);
  });
});

describe("finding one person", () => {
  test("a name is found in any case, and given as the directory has it", async () => {
    expect(await person("MAX")).toEqual({
      username: "max",
      dn: personDn("max"),
      groups: ["security", "monitors"].map(groupDn),
      disabled: true,
    });
  });

  test("a name with filter characters finds its owner", async () => {
    expect((await person(AWKWARD_USERNAME)).dn).toBe(personDn(AWKWARD_USERNAME));
  });

  test.each(["nobody", "", "*", "j*", "jo)(uid=*", "\\6ao"])("%j finds nobody", async (username) => {
    expect(await person(username)).toBeUndefined();
  });

  test.each([
    ["unlimited", "several entries"],
    [1, "size limit"],
  ])("a name that two entries share is an error, with a size limit of %s", async (sizeLimit, cause) => {
    const server = await start({ sizeLimit, ldif: `dn: uid=jo,${slapd.searchBase}\nobjectClass: account\nuid: jo\n` });
    await expect(createDirectoryReader().person(queryOf(server), "jo")).rejects.toThrow(cause);
  });
});

describe("a fleet", () => {
  test("a directory is asked once, however its arrays spell it", async () => {
    const reader = createDirectoryReader();
    const before = await slapd.binds(slapd.bind.user);
    const respelt = query({ searchBase: "DC=corp, DC=example, DC=com", groupAttributes: ["memberof"] });
    const answers = await Promise.all([query(), respelt, query()].map((one) => reader.people(one)));
    expect(answers.map((answer) => answer.people.length)).toEqual([6, 6, 6]);
    expect(await slapd.binds(slapd.bind.user)).toBe(before + 1);
  });

  test("a wrong bind password is tried once, whatever is asked", async () => {
    const reader = createDirectoryReader();
    const before = await slapd.binds(slapd.bind.user);
    const wrong = query({ bind: { ...slapd.bind, password: "planted-secret" } });
    const asked = [
      reader.people(wrong),
      reader.person(wrong, "jo"),
      reader.people({ ...wrong, usernameAttribute: "cn" }),
    ];
    for (const { reason } of await Promise.allSettled(asked)) {
      expect(reason).toMatchObject({ step: "bind", message: expect.stringContaining("password is wrong") });
      expect(JSON.stringify(reason, Object.getOwnPropertyNames(reason))).not.toContain("planted-secret");
    }
    expect(await slapd.binds(slapd.bind.user)).toBe(before + 1);
    expect((await reader.people(query())).people).toHaveLength(PEOPLE.length);
  });

  test("different wrong passwords together cost the account no more than the run's budget", async () => {
    const reader = createDirectoryReader({}, new BindBudget());
    const before = await slapd.binds(slapd.bind.user);
    const asked = ["a", "b", "c", "d", "e"].map((password) =>
      reader.people(query({ bind: { ...slapd.bind, password } })),
    );
    const outcomes = await Promise.allSettled(asked);
    expect(outcomes.at(-1)).toMatchObject({
      reason: { step: "bind", message: expect.stringContaining("not to lock it") },
    });
    expect(await slapd.binds(slapd.bind.user)).toBe(before + 2);
  });

  test("trust stores that differ only in certificates that are not at hand share one query", async () => {
    const reader = createDirectoryReader();
    const before = await slapd.binds(slapd.bind.user);
    const withStore = (...arrayTrusts) => reader.people(query({ arrayTrusts }));
    await Promise.all(["aa", "bb"].map((other) => withStore(fingerprintOf(slapd.ca), other.repeat(32))));
    await expect(withStore("aa".repeat(32))).rejects.toMatchObject({ step: "handshake" });
    expect(await slapd.binds(slapd.bind.user)).toBe(before + 1);
  });

  test("one array's lack of the CA does not fail another that has it", async () => {
    const reader = createDirectoryReader();
    const other = query({ trustedCertificates: [(await makeCa()).pem] });
    await expect(reader.people(other)).rejects.toMatchObject({ step: "handshake" });
    expect((await reader.people(query())).people).toHaveLength(PEOPLE.length);
  });
});

describe("trust and failures", () => {
  test("an issuing CA is enough, without its root", async () => {
    const server = await start({ ca: await makeCa({ name: "Issuing CA", issuer: await makeCa() }) });
    expect((await createDirectoryReader().people(queryOf(server))).people).toHaveLength(PEOPLE.length);
  });

  test("without trusted certificates, the system's decide", async () => {
    await expect(people({ trustedCertificates: [] })).rejects.toMatchObject({ step: "handshake" });
    const forget = await trustOnThisMachine(slapd.ca);
    expect((await people({ trustedCertificates: [] }).finally(forget)).people).toHaveLength(PEOPLE.length);
  });

  test.each(["fingerprint256", "fingerprint"])("a declared CA counts if the array lists its %s", async (field) => {
    expect((await people({ arrayTrusts: [fingerprintOf(slapd.ca, field)] })).people).toHaveLength(PEOPLE.length);
  });

  test("a CA of this machine counts only if the array has it too, and no password is sent without it", async () => {
    const forget = await trustOnThisMachine(slapd.ca);
    const before = await slapd.binds(slapd.bind.user);
    const [lacking, having] = await Promise.allSettled([
      people({ trustedCertificates: [], arrayTrusts: [] }),
      people({ trustedCertificates: [(await makeCa()).pem], arrayTrusts: [fingerprintOf(slapd.ca)] }),
    ]).finally(forget);
    expect(lacking).toMatchObject({ reason: { message: expect.stringContaining("not in the array's trust store") } });
    expect(having).toMatchObject({ value: { people: { length: PEOPLE.length } } });
    expect(await slapd.binds(slapd.bind.user)).toBe(before + 1);
  });

  test("a CA that is not at hand is not said to be missing from the array", async () => {
    const failure = people({ trustedCertificates: [], arrayTrusts: [fingerprintOf(slapd.ca)] });
    await expect(failure).rejects.toThrow("that the document or this machine has");
  });

  test("anonymous reads work where allowed, but an empty password never becomes one", async () => {
    const server = await start({ anonymousReads: true });
    const reader = createDirectoryReader();
    expect((await reader.people(queryOf(server, { bind: undefined }))).people).toHaveLength(PEOPLE.length);
    const empty = queryOf(server, { bind: { ...server.bind, password: "" } });
    await expect(reader.people(empty)).rejects.toMatchObject({ step: "bind" });
    expect(await server.binds(server.bind.user)).toBe(0);
  });

  test.each([
    ["no bind account where one is needed", () => ({ bind: undefined }), "search", "bind account"],
    ["a missing search base", () => ({ searchBase: `ou=None,${slapd.searchBase}` }), "search", "search base"],
    ["a filter as an attribute", () => ({ usernameAttribute: "uid)(cn" }), "search", "no attribute name"],
    ["a wildcard as an attribute", () => ({ groupAttributes: ["*"] }), "search", "no attribute name"],
    ["a bind user that is no DN", () => ({ bind: { user: "jo", password: "x-x" } }), "bind", "full DN"],
    ["ldaps on the plain port", () => ({ url: slapd.url.replace("ldap", "ldaps") }), "handshake", "speaks LDAPS"],
    ["ldap on the TLS port", () => ({ url: slapd.secureUrl.replace("ldaps", "ldap") }), "bind", "right scheme"],
    ["a URL with a password", () => ({ url: slapd.url.replace("//", "//a:b@") }), "connect", "not of the form"],
  ])("%s fails at its step, with the fix", async (_fault, changes, step, fix) => {
    const failure = people(changes());
    await expect(failure).rejects.toThrow(DirectoryError);
    await expect(failure).rejects.toMatchObject({ step, message: expect.stringContaining(fix) });
  });

  test("a server that is down fails to connect, and is read once it is back", async () => {
    await slapd.stop();
    await expect(people()).rejects.toMatchObject({ step: "connect" });
    await slapd.restart();
    expect((await people()).people).toHaveLength(PEOPLE.length);
  });

  test.each([
    ["handshake", "ldaps", true],
    ["bind", "ldap", true],
    ["search", "ldap", false],
  ])("a server that goes silent in the %s runs into a time limit", async (step, scheme, binds) => {
    const url = `${scheme}://${await listen(createServer((socket) => socket.resume()))}`;
    const failure = people({ url, bind: binds ? slapd.bind : undefined }, { connectMs: 500, pageMs: 500 });
    await expect(failure).rejects.toMatchObject({ step, message: expect.stringContaining("no answer in 0.5 s") });
  });

  test("a connection lost between pages is an error, not a short list or an anonymous read", async () => {
    let binds = 0;
    const url = await relay((operation, client) => {
      if (operation === ProtocolOperation.LDAP_RES_BIND) binds += 1;
      if (operation === ProtocolOperation.LDAP_RES_SEARCH) process.nextTick(() => client.end());
      return true;
    });
    await expect(people({ url }, { pageSize: 2 })).rejects.toMatchObject({ step: "search" });
    expect(binds).toBe(1);
  });
});
