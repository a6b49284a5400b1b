import fc from "fast-check";
import { loadObject } from "../../provider/config/load.js";

const raw = String.raw;
const roles = ["storage.monitor"];

async function problemsOf(access) {
  const array = { controllers: ["lab-a"], auth: { password: "secret" }, access };
  const { problems } = await loadObject({ version: 1, arrays: { lab: array } });
  return problems.map(({ severity, path, message }) => `${severity} at ${path.at(-1)}: ${message}`);
}

function ofServer(fields) {
  const corp = { url: "ldaps://dc1", domains: ["corp"], searchBase: "DC=corp", roleMappings: [], ...fields };
  return problemsOf({ directoryServers: { corp } });
}

const ofGroup = (group, fields = {}) => ofServer({ roleMappings: [{ group, roles }], ...fields });
const ofPattern = (groupPattern) => ofServer({ roleMappings: [{ groupPattern, roles }] });

describe("a group", () => {
  test.each([
    ["CN=Sales, EMEA,DC=corp", raw`CN=Sales\, EMEA,DC=corp`],
    ["cn=Sales, EMEA,dc=corp", raw`cn=Sales\2C EMEA,dc=corp`],
    [raw`CN=Sales\\, EMEA,DC=corp`, raw`CN=Sales\, EMEA,DC=corp`],
    ['CN="Sales, EMEA",DC=corp', raw`CN=Sales\, EMEA,DC=corp`],
    ["CN=R+D,DC=corp", raw`CN=R\+D,DC=corp`],
    ["CN=a, OU=b , DC = corp", "CN=a,OU=b,DC=corp"],
    [" CN=a,DC=corp ", "CN=a,DC=corp"],
    ["CN=a;DC=corp", "CN=a,DC=corp"],
    ["CN=a,,DC=corp,", "CN=a,DC=corp"],
    ["CN=a OU=b,DC=corp", "CN=a,OU=b,DC=corp"],
    ["CN=a，DC＝corp", "CN=a,DC=corp"],
    ["CN=a\u00a0b,DC=corp", "CN=a b,DC=corp"],
    ["CN=a,\u00a0DC=corp", "CN=a,DC=corp"],
    ["\ufeffCN=a\u200bb,DC=corp\u200e", "CN=ab,DC=corp"],
    ["\u202aCN=a\u200db,DC=corp\u202c", "CN=ab,DC=corp"],
    ["CN=ops\u2011day,DC=corp\n", "CN=ops-day,DC=corp"],
    ["CN=a,DC=my\u2013corp", "CN=a,DC=my-corp"],
    ["“CN=a,DC=corp”", "CN=a,DC=corp"],
    ['"CN=a,DC=corp"', "CN=a,DC=corp"],
    ["CN=a,DC=corp.", "CN=a,DC=corp"],
    ["LDAP://CN=a,DC=corp", "CN=a,DC=corp"],
    ["memberOf: CN=a,DC=corp", "CN=a,DC=corp"],
    [raw`CN\=a \(EU\),DC\=corp`, "CN=a (EU),DC=corp"],
    [raw`CN=a \(EU\),DC=corp`, "CN=a (EU),DC=corp"],
    ["DC=corp,OU=b,CN=a", "CN=a,OU=b,DC=corp"],
  ])("%j is corrected to %s, which passes", async (group, corrected) => {
    const [warning, ...others] = await ofGroup(group);
    expect(warning).toMatch(/^warning at group: /);
    expect(`${warning} `).toContain(` ${corrected} `);
    expect([...others, ...(await ofGroup(corrected))]).toEqual([]);
  });

  test.each([
    ["Contractors", "not a DN"],
    [raw`CORP\Contractors`, "not a DN"],
    ["corp.example.com/Groups/Contractors", "not a DN"],
    ["\u0421N=a,DC=corp", "not a DN"],
    ["CN=,DC=corp", "not a DN"],
    ["CN=Team", "no DC or O part"],
    ["CN=a,OU=Groups", "no DC or O part"],
    ["CN=a,DC=corp;CN=b,DC=corp", "several DNs"],
    ["CN=ops-.*,DC=corp", "groupPattern"],
  ])("%j gets a warning that says %j", async (group, words) => {
    expect(await ofGroup(group)).toEqual([expect.stringMatching(new RegExp(`^warning at group: .*${words}`))]);
  });

  test.each([
    raw`CN=Team \#1,DC=corp`,
    "cn=Team #1,dc=corp",
    raw`CN=Who\?,DC=corp`,
    raw`CN=a\0ACNF:7f3e,DC=corp`,
    raw`CN=\ a\ ,DC=corp`,
    raw`CN=a\\,DC=corp`,
    raw`CN=\"a\",DC=corp`,
    "CN=O’Brien – “Tier 1”,DC=corp",
    "CN=営業\u3000第一,DC=corp",
    "CN=می\u200cخواهم,DC=corp",
    "CN=❤\ufe0f team,DC=corp",
    "cn=a+ou=b,o=Example,c=US",
    raw`cn=a,o=Example\, Inc.`,
    "cn=a=b,dc=example.com",
    "CN=*All Staff,DC=other,DC=forest",
  ])("%s is a real DN, and passes", async (group) => {
    expect(await ofGroup(group)).toEqual([]);
  });

  test("with any name passes, once it is escaped as RFC 4514 asks", async () => {
    const name = fc.string({ unit: fc.constantFrom(..."aZ9é ,+\"\\<>;=#()'’–-./&"), minLength: 1, maxLength: 12 });
    const isPattern = (text) => text.includes(".*");
    await fc.assert(
      fc.asyncProperty(name, async (text) => {
        fc.pre(!isPattern(text));
        const escaped = text.replace(/[,+"\\<>;]|^[ #]| $/g, "\\$&");
        expect(await ofGroup(`CN=${escaped},OU=${escaped},DC=corp`)).toEqual([]);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  test("may end in an unusual top, if the search base does", async () => {
    expect(await ofGroup("cn=a,ou=groups,ou=system", { searchBase: "ou=users,ou=system" })).toEqual([]);
  });

  test.each([
    [["department"], "Sales, EMEA", 0],
    [["memberOf", "department"], "Sales, EMEA", 0],
    [["memberOf", "department"], "CN=a, DC=corp", 1],
    [["department"], "Sales\u00a0EMEA", 1],
    [["ISMEMBEROF"], "Contractors", 1],
    [["isMemberOf"], "org:it:storage", 0],
    [["groupMembership"], "Contractors", 1],
  ])("read from %j as %j gets %i warnings", async (groupAttributes, group, count) => {
    expect(await ofGroup(group, { groupAttributes })).toHaveLength(count);
  });
});

test.each([
  ["Contractors", "not a DN"],
  ["CN=ops-.*, DC=corp", "Write: CN=ops-.*,DC=corp"],
  ["CN=a\u00a0.*", "no-break space"],
  [raw`CN=Sales\, EMEA,DC=corp`, raw`CN\=Sales\\, EMEA,DC\=corp`],
])("the pattern %j gets a warning that says %j", async (pattern, words) => {
  expect(await ofPattern(pattern)).toEqual([expect.stringContaining(words)]);
});

test.each([".*", raw`CN=a\u00a0b,DC=corp`, "CN=a, ?DC=corp"])("the pattern %s passes", async (pattern) => {
  expect(await ofPattern(pattern)).toEqual([]);
});

test.each([
  [{ searchBase: "corp.example.com" }, "searchBase: The array expects a full DN"],
  [{ searchBase: "OU=a\u00a0b,DC=corp" }, "searchBase: This has a no-break space"],
  [{ usernameAttribute: "user name" }, "usernameAttribute: This is not an attribute"],
  [{ groupAttributes: "memberOf, ou" }, "groupAttributes: This is not an attribute"],
  [{ url: "ldaps://dc1:389" }, "url: Port 389 is for LDAP without TLS"],
  [{ url: "ldap://dc1:636" }, "url: Port 636 is for LDAPS"],
  [{ url: "ldaps://dc1:3268" }, "url: Port 3268 is for LDAP without TLS"],
  [{ url: "ldap://dc1:3269" }, "url: Port 3269 is for LDAPS"],
])("a server with %j loads with a warning", async (fields, words) => {
  expect(await ofServer(fields)).toEqual([expect.stringContaining(`warning at ${words}`)]);
});

test.each([
  { searchBase: "" },
  { searchBase: "OU=a, DC=corp" },
  { usernameAttribute: "sAMAccountName={uid}" },
  { url: "ldaps://[2001:db8::1]:3269" },
  { url: "ldap://192.0.2.1:3268" },
  { url: "ldaps://dc_1.example.com.:10636" },
])("a server with %j passes", async (fields) => {
  expect(await ofServer(fields)).toEqual([]);
});

test.each([
  "dc1,dc2",
  "dc1;dc2:636",
  "dc1..corp",
  "-dc1",
  "*.corp",
  "192.0.2.256",
  "192.0.2",
  "dc\u20131",
  "dc1:0",
  "${DC}",
])("ldaps://%s is refused", async (host) => {
  expect(await ofServer({ url: `ldaps://${host}` })).toEqual([expect.stringMatching(/^error at url: /)]);
});

test.each([
  [{ address: "siem..corp" }, /^error at address/],
  [{ address: "siem1,siem2" }, /^error at address/],
  [{ address: "192.0.2.1.514" }, /^error at address/],
  [{ address: "siem", port: 6514 }, /^warning at port: .*protocol is udp/],
  [{ address: "siem", port: 6514, protocol: "tcp" }, /^warning at port: .*protocol is tcp/],
  [{ address: "siem", port: 514, protocol: "tls" }, /^warning at port: .*without TLS/],
])("the syslog target %j gets one message", async (target, message) => {
  expect(await problemsOf({ syslogTargets: [target] })).toEqual([expect.stringMatching(message)]);
});

test("a SAML value with an invisible character gets a warning", async () => {
  const saml = { roleMappings: [{ attribute: "groups", value: "admins\u200b", roles }] };
  expect(await problemsOf({ saml })).toEqual([expect.stringMatching(/^warning at value: .*U\+200B.*: admins$/)]);
});
