import { defaultLimits, openConnection } from "../../provider/directory/connection.js";
import { searchAll } from "../../provider/directory/search.js";
import { createTrustResolver } from "../../provider/directory/trust.js";
import { parseServerUrl } from "../../provider/directory/socket.js";
import { createDirectoryReader } from "../../provider/directory/reader.js";
import { escapePattern } from "../../provider/formats/pattern/pattern.js";
import { compileMappings } from "../../provider/who/effective-roles.js";
import { groupDn, PEOPLE, personDn, startSamba } from "../helpers/samba.js";
import { AWKWARD_GROUP } from "../helpers/slapd.js";

const CROWD = Array.from({ length: defaultLimits.pageSize + 10 }, (_, index) => ({ username: `user${index}` }));
const JOINER = { username: "joiner", groups: Array.from({ length: 12 }, (_, index) => `team${index}`) };

let samba;
let listing;
const query = (changes = {}) => ({
  url: samba.secureUrl,
  bind: samba.bind,
  searchBase: samba.searchBase,
  usernameAttribute: "sAMAccountName",
  groupAttributes: ["memberOf"],
  trustedCertificates: [samba.ca.pem],
  ...changes,
});
const listed = (username) => listing.people.find((person) => person.username === username);

beforeAll(async () => {
  samba = await startSamba({ people: [...PEOPLE, JOINER, ...CROWD] });
  await samba.add(personDn("desk-01"), { objectClass: "computer", sAMAccountName: "desk-01$" });
  await samba.add(personDn("supplier"), { objectClass: "contact" });
  await samba.add(personDn("leaver"), {
    objectClass: "user",
    sAMAccountName: "leaver",
    userAccountControl: "544",
    accountExpires: "132223104000000000",
  });
  await samba.add(groupDn("empty"), { objectClass: "group", sAMAccountName: "empty" });
  listing = await createDirectoryReader().people(query());
}, 600_000);
afterAll(() => samba?.close());

test("more people than fit a page are all read, and the domain's referrals do not make the list partial", () => {
  const expected = [...PEOPLE, JOINER, ...CROWD].map(({ username }) => username);
  const found = listing.people.filter(({ dn }) => dn.includes("OU=People")).map(({ username }) => username);
  expect(found.sort()).toEqual([...expected, "leaver"].sort());
  expect(listing.incomplete).toBeUndefined();
});

test("computers, groups and contacts are not people", async () => {
  expect(["desk-01$", "DC1$", "empty", "Domain Admins"].filter(listed)).toEqual([]);
  const reader = createDirectoryReader();
  expect(await reader.person(query(), "desk-01$")).toBeUndefined();
  expect(await reader.person(query({ usernameAttribute: "cn" }), "supplier")).toBeUndefined();
});

test("disabled and expired accounts are marked", () => {
  expect(["jo", "max", "leaver", "Guest"].map((name) => listed(name).disabled)).toEqual([false, true, true, true]);
});

test("groups without members are known", () => {
  expect(listing.groups).toContain(groupDn("empty"));
});

test("a group with a comma and parentheses gives its role to its members alone", async () => {
  const pattern = escapePattern(groupDn(AWKWARD_GROUP));
  const evaluate = await compileMappings([{ pattern, ignoreCase: true, roles: ["storage.admin"] }]);
  const admins = listing.people.filter(({ groups }) => evaluate(groups).matched.length > 0);
  expect(admins.map(({ username }) => username).sort()).toEqual(["kim", "sam"]);
});

test("one person is found by a name with filter characters", async () => {
  const reader = createDirectoryReader();
  expect(await reader.person(query(), "PAT(ops)x")).toEqual({
    username: "pat(ops)x",
    dn: personDn("pat(ops)x"),
    groups: [groupDn("ops-emea")],
    primaryGroups: [`CN=Domain Users,CN=Users,${samba.searchBase}`, `CN=Users,CN=Builtin,${samba.searchBase}`],
    disabled: false,
  });
  expect(await reader.person(query(), "pat*")).toBeUndefined();
});

// Windows starts giving ranges by itself at 1,500 values. Samba does so only when asked, so the test asks.
test.each([1, 4, 5, 11, 12])("an attribute that comes in ranges of %i values is read to its end", async (width) => {
  const trust = await createTrustResolver()(query());
  const connection = await openConnection(parseServerUrl(samba.secureUrl), { ...query(), trust }, defaultLimits);
  const search = {
    base: samba.searchBase,
    scope: "sub",
    anyOf: [{ attribute: "sAMAccountName", value: JOINER.username }],
    attributes: [`memberOf;range=0-${width - 1}`],
  };
  const groups = [];
  try {
    expect((await connection.page(search)).entries[0].attributes[0].values).toHaveLength(width);
    expect(await searchAll(connection, search, ({ values }) => groups.push(...values.get("memberof")))).toBeUndefined();
  } finally {
    await connection.close();
  }
  expect(groups.sort()).toEqual(JOINER.groups.map(groupDn).sort());
});

test.each([
  ["a wrong password", () => ({ bind: { ...samba.bind, password: "not-this" } }), "bind", "password is wrong"],
  ["a bind without TLS", () => ({ url: samba.url }), "bind", "use ldaps://"],
  ["an anonymous search", () => ({ bind: undefined }), "search", "give a bind account"],
])("%s fails at its step, with the fix", async (_fault, changes, step, fix) => {
  const failure = createDirectoryReader().people(query(changes()));
  await expect(failure).rejects.toMatchObject({ step, message: expect.stringContaining(fix) });
});
