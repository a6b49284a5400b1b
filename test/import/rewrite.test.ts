import fc from "fast-check";
import { parse, stringify } from "yaml";
import { arrangeProfiles } from "../../provider/import/profiles.js";
import { rewriteDocument } from "../../provider/import/rewrite.js";
import { unreadSecret } from "../../provider/import/variables.js";
import { createNode, parseForEditing, printDocument } from "../../provider/import/yaml-nodes.js";
import { mergeAccess } from "../../provider/config/merge.js";
import { parseYaml } from "../../provider/config/yaml/parse.js";
import { Problems } from "../../provider/config/problems.js";
import { childOf, entriesOf, treeOf, valueOf } from "../../provider/config/tree.js";

const seeded = { seed: 6, numRuns: 200 };
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const server = fc.record(
  {
    url: fc.constantFrom("ldaps://a:636", "ldaps://b:636"),
    domains: fc.constantFrom(["corp"], ["corp", "lab"]),
    searchBase: fc.constant("dc=corp"),
    bind: fc.constantFrom({ user: "cn=a", password: { env: "A" } }, { user: "cn=a", password: { file: "b" } }),
    roleMappings: fc.constantFrom([], [{ group: "cn=x", roles: ["storage.monitor"] }]),
  },
  { requiredKeys: ["url", "domains", "searchBase"], noNullPrototype: true },
);
const sections = some({
  passwordPolicy: some({ minimumLength: fc.constantFrom(0, 15) }),
  directoryServers: some({ corp: server, constructor: server }),
  trustedCertificates: some({ root: fc.constantFrom({ pem: "a\nb\n" }, { absent: true }) }),
  saml: some({ enabled: fc.boolean(), serviceProviders: some({ a: fc.constantFrom("a", "b") }) }),
  syslogTargets: fc.constantFrom([], [{ address: "siem" }]),
  loginBanner: fc.constantFrom({ text: "no" }, { absent: true }),
});
const layer = fc
  .tuple(sections, some({ saml: fc.constant(null), directoryServers: fc.constant({ corp: null }) }))
  .map((parts) => Object.assign({}, ...parts));

function sectionsOf(document) {
  const arrays = [...entriesOf(childOf(document, "arrays"))];
  return Object.fromEntries(
    arrays.map(([name, array]) => [name, valueOf(mergeAccess(array, document, new Problems()))]),
  );
}

/** Arrays that hold exactly these sections, so that any other value is a difference. */
function holding(arrays) {
  return Object.entries(arrays).map(([name, live]) => {
    let asked = 0;
    const differences = async () => (asked++ === 0 ? [] : ["differs"]);
    return { name, declared: {}, found: { parts: new Map([["all", live]]), differences } };
  });
}

test("profiles and overrides merge back into exactly what each array holds", () => {
  const array = fc.record({
    odd: fc.oneof(fc.constant({}), sections),
    site: fc.nat(2),
    profiles: fc.subarray(["mine", "imported"]),
    access: fc.option(layer, { nil: undefined, freq: 2 }),
  });
  const fleets = [
    fc.tuple(sections, sections, sections),
    fc.array(array, { maxLength: 12, size: "max" }),
    layer,
    layer,
  ];
  fc.assert(
    fc.property(...fleets, (sites, fleet, mine, imported) => {
      const arrays = fleet.map((each, at) => [`a${at}`, { ...each, target: { ...sites[each.site], ...each.odd } }]);
      const existing = new Map(Object.entries({ mine, imported }));
      const arranged = arrangeProfiles(new Map(arrays), existing);
      const profiles = new Map([...existing, ...arranged.newProfiles]);
      const document = treeOf({ profiles: Object.fromEntries(profiles), arrays: Object.fromEntries(arranged.arrays) });
      expect(sectionsOf(document)).toEqual(Object.fromEntries(arrays.map(([name, { target }]) => [name, target])));

      const again = arrays.map(([name, { target }]) => [name, { ...arranged.arrays.get(name), target }]);
      expect(arrangeProfiles(new Map(again), profiles)).toEqual({ arrays: arranged.arrays, newProfiles: new Map() });
    }),
    seeded,
  );
});

test("any text reads back as itself, as a key and as a value, and prints nothing that a terminal acts on", () => {
  const pieces = [
    "no",
    "null",
    "~",
    "007",
    "1e3",
    "1:30",
    "<<",
    "__proto__",
    "\n",
    "\r",
    "\t",
    " ",
    "#",
    ": ",
    "- ",
    "---",
  ];
  const more = ["'", '"', "\\", "*", "&", "!", ",", "]", "a", "é", "\x1b", "\x85", "\u202e", "\u2028", "\u00a0", "😀"];
  const text = fc.array(fc.constantFrom(...pieces, ...more), { maxLength: 5 }).map((parts) => parts.join(""));
  fc.assert(
    fc.property(text, (value) => {
      const fields = { map: { [value]: value }, list: [value], maps: [{ value }] };
      const document = parseForEditing("{}");
      document.contents = createNode(fields);
      const printed = printDocument(document, "");
      expect(JSON.stringify(valueOf(parseYaml(printed, new Problems())))).toBe(JSON.stringify(fields));
      expect(printed.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e\u2028]/u);
    }),
    { ...seeded, numRuns: 3000 },
  );
});

test("200 arrays on two sites get a profile for all and one for each site, and only the odd ones override", () => {
  const siteOf = (site) => ({
    directoryServers: { corp: { url: `ldaps://${site}:636`, domains: ["corp"], searchBase: "dc=corp" } },
    syslogTargets: [{ address: site }],
  });
  const common = { passwordPolicy: { minimumLength: 15 }, lockout: { mode: "ip", minutes: 10 } };
  const odd = { 7: { passwordPolicy: { minimumLength: 8 } }, 8: { lockout: undefined } };
  const fleet = Array.from({ length: 200 }, (_, at) => [
    `a${at}`,
    { profiles: [], target: { ...common, ...siteOf(at % 2 ? "east" : "west"), ...odd[at] } },
  ]);
  const { newProfiles, arrays } = arrangeProfiles(new Map(fleet), new Map());
  expect([...newProfiles.keys()]).toEqual(["imported", "imported-2", "imported-3"]);
  expect(newProfiles.get("imported")).toMatchObject(common);
  expect([...arrays].flatMap(([name, { access }]) => (access ? [[name, access]] : []))).toEqual([
    ["a7", { passwordPolicy: { minimumLength: 8 } }],
    ["a8", { lockout: null }],
  ]);
});

test("comments, order, spelling, indentation and line ends are kept", async () => {
  const original = `# The fleet
version: 1
x-auth: &auth { password: { env: P } } # shared

arrays:
    # First
    007: # rack 4
        # row 2
        controllers: [a, 'b'] # both
        timeoutSeconds: 1.50
        access:
        auth: *auth

    1.0: { auth: *auth, controllers: [c] }

# End
`.replaceAll("\n", "\r\n");
  const { text } = await rewriteDocument(original, holding({ "007": { sessions: { idleMinutes: 30 } } }));
  const added = "access:\r\n            sessions:\r\n                idleMinutes: 30\r\n";
  expect(text).toBe(original.replace("access:\r\n", added));
});

test("a WWN goes after the controllers, in the entry's own style, and one that is there stays as written", async () => {
  const wwns = { a: "A".repeat(32), b: "6".repeat(32), c: "C".repeat(32), d: "no WWN" };
  const original = `version: 1
defaults: { auth: { password: { env: P } } }
arrays:
  a: # rack 4
    controllers: [a] # both
    timeoutSeconds: 5
  b: { controllers: [b], timeoutSeconds: 5 }
  c: { wwn: "${"cc:".repeat(15)}cc", controllers: [c] }
  d: { controllers: [d] }
`;
  const read = holding({ a: {}, b: {}, c: {}, d: {} });
  for (const { name, found } of read) found.wwn = wwns[name];
  expect((await rewriteDocument(original, read)).text).toBe(
    original.replace("# both\n", `$&    wwn: ${wwns.a}\n`).replace("[b], ", `$&wwn: "${wwns.b}", `),
  );
});

test("what is added to an anchored entry does not reach the entries that merge it", async () => {
  const others = "  b:\n    <<: *first\n    controllers: [b]\n";
  const original = `version: 1\narrays:\n  a: &first\n    controllers: [a] # mine\n    auth: { password: { env: P } }\n${others}`;
  const live = { sessions: { idleMinutes: 30 } };
  const read = holding({ a: live });
  read[0].found.wwn = "A".repeat(32);
  const { text } = await rewriteDocument(original, read);
  expect(Object.values(parse(text, { merge: true }).arrays).map(({ wwn }) => wwn)).toEqual(["A".repeat(32), undefined]);
  expect(sectionsOf(parseYaml(text, new Problems()))).toEqual({ a: live, b: {} });
  expect(text).toContain(others);
  expect(text).toContain("# mine");
});

test.each(["a", "b", "c"])(
  "sections shared through anchors change for array %s alone, with every comment",
  async (name) => {
    const original = `version: 1
defaults: { auth: { password: { env: P } } }
arrays:
  a:
    controllers: [a]
    access: &shared # five
      sessions: { idleMinutes: &idle 15 } # one
      syslogTargets:
        - address: old # two
      # three
      loginBanner: &banner { text: Hello }
  b: { controllers: [b], access: *shared }
  c:
    controllers: [c]
    access:
      <<: *shared # four
      lockout: { minutes: *idle }
`;
    const live = { sessions: { idleMinutes: 30 }, syslogTargets: [] };
    const { text, warnings } = await rewriteDocument(original, holding({ [name]: live }));
    const sectionsIn = (yaml) => sectionsOf(parseYaml(yaml, new Problems()));
    expect(sectionsIn(text)).toEqual({ ...sectionsIn(original), [name]: live });
    for (const comment of ["one", "two", "three", "four", "five"]) expect(text).toContain(`# ${comment}`);
    expect(warnings).toEqual([{ array: name, message: expect.stringMatching(/sessions.idleMinutes.*loginBanner/) }]);
  },
);

test("a secret in plain text becomes a reference wherever it is", async () => {
  const original = `version: 1
x-secret: &secret first-secret # was first-secret
x-unused: { password: second-secret }
defaults: { auth: { password: *secret, previousPassword: 1234567 } }
profiles: { p: { localUsers: { monitor: { password: "third-secret" }, support: null } } }
arrays:
  a: { controllers: [a, b], auth: { token: [fourth-secret, { env: ARRAY_TOKEN }] } }
  b: { controllers: [c], auth: { password: "" } }
`;
  const { text, variables } = await rewriteDocument(original, []);
  expect(text + JSON.stringify(variables)).not.toMatch(/(first|second|third|fourth)-secret|1234567/);
  expect(new Set(variables.map(({ name }) => name)).size).toBe(5);
  expect(parse(text).profiles.p.localUsers).toEqual({
    monitor: { password: { env: "MONITOR_PASSWORD" } },
    support: null,
  });
  expect(parse(text).arrays.a.auth.token).toEqual([{ env: "ARRAY_TOKEN_2" }, { env: "ARRAY_TOKEN" }]);
  expect(parse(text).arrays.b.auth.password).toBe("");
});

describe("a declared bind password", () => {
  const reversed = (value) =>
    typeof value !== "object" || Array.isArray(value) || value.owner
      ? value
      : Object.fromEntries(
          Object.entries(value)
            .map(([key, part]) => [key, reversed(part)])
            .reverse(),
        );
  const serverAt = (url, user, password) => ({ url, domains: ["corp"], bind: { user, password }, searchBase: "dc=c" });
  const live = (url, user) => ({ directoryServers: { corp: serverAt(url, user, unreadSecret("corp", [url, user])) } });
  const declaring = (env) => ({ directoryServers: { corp: serverAt("ldaps://a:636", "cn=a", { env }) } });

  async function passwordsAfter(declared, held) {
    const arrays = Object.entries(declared).map(([name, access]) => [name, { controllers: [name], access }]);
    const original = stringify({ version: 1, arrays: Object.fromEntries(arrays) });
    const { text } = await rewriteDocument(original, holding(held));
    const sections = Object.entries(sectionsOf(parseYaml(text, new Problems())));
    return Object.fromEntries(sections.map(([name, each]) => [name, each.directoryServers.corp.bind.password.env]));
  }

  test.each([
    ["ldaps://a:636", "cn=a", "MINE"],
    ["ldaps://b:636", "cn=a", "CORP_2"],
    ["ldaps://a:636", "cn=b", "CORP_2"],
  ])("for %s and %s becomes %s, in any order of keys", async (url, user, expected) => {
    for (const arrange of [(value) => value, reversed]) {
      const passwords = await passwordsAfter({ x: arrange(declaring("MINE")) }, { x: arrange(live(url, user)) });
      expect(passwords).toEqual({ x: expected });
    }
  });

  test("is shared with an array that declares none, unless the document has two for that account", async () => {
    const held = live("ldaps://a:636", "cn=a");
    const declared = { x: declaring("ONE"), y: declaring("ONE"), z: {} };
    expect((await passwordsAfter(declared, { x: held, y: held, z: held })).z).toBe("ONE");
    const passwords = await passwordsAfter({ ...declared, y: declaring("TWO") }, { x: held, y: held, z: held });
    expect(passwords).toEqual({ x: "ONE", y: "TWO", z: "CORP_2" });
  });
});

test("a single setting that no document can hold costs only itself", async () => {
  const parts = new Map([["auditLog", { auditLog: { level: "all", maxRecords: 80_000 } }]]);
  const read = [{ name: "a", declared: {}, found: { parts, differences: async () => [] } }];
  const { text, warnings } = await rewriteDocument("version: 1\narrays: { a: { controllers: [a] } }\n", read);
  expect(parse(text).arrays.a.access).toEqual({ auditLog: { level: "all" } });
  expect(warnings).toEqual([{ array: "a", message: expect.stringMatching(/^auditLog.maxRecords is left out/) }]);
});
