import { Client } from "ldapts";
import { run, useDocument, useFolder } from "../helpers/command.js";
import * as samba from "../helpers/samba.js";
import { useSim } from "../helpers/sim.js";
import * as slapd from "../helpers/slapd.js";

const roles = ["security.admin", "storage.monitor"];
const asJson = ["--format", "json"];
const firstArray = ({ stdout }) => JSON.parse(stdout).arrays[0];
const awkwardNames = [
  "Sales, EMEA",
  "Team #1",
  "R+D",
  "a=b; c",
  '<"x">',
  "Who?",
  "a\\b",
  "O’Brien – Ärzte",
  "営業\u3000一",
];

/** The same calls for both directories. */
async function startOpenLdap(options) {
  const server = await slapd.startSlapd(options);
  async function add(dn, attributes) {
    const admin = new Client({ url: server.url });
    await admin.bind(server.admin.user, server.admin.password);
    await admin.add(dn, attributes).finally(() => admin.unbind());
  }
  return { ...server, add };
}

describe.each([
  {
    name: "OpenLDAP",
    start: startOpenLdap,
    groupDn: slapd.groupDn,
    personDn: slapd.personDn,
    groupClass: "groupOfNames",
    person: { objectClass: "inetOrgPerson", uid: "al", cn: "al", sn: "al" },
    attributes: { name: "uid", address: "mail" },
  },
  {
    name: "Active Directory",
    start: samba.startSamba,
    groupDn: samba.groupDn,
    personDn: samba.personDn,
    groupClass: "group",
    // Its password is not required, and never expires.
    person: { objectClass: "user", sAMAccountName: "al", userAccountControl: String(0x10220) },
    attributes: { name: "sAMAccountName", address: "userPrincipalName" },
  },
])("on $name", ({ start, groupDn, personDn, groupClass, person, attributes }) => {
  let server, sim;
  const addGroup = (name, member) => server.add(groupDn(name), { objectClass: groupClass, member });
  const env = () => ({ BIND_PASSWORD: server.bind.password });

  function command(args, groups, fields = {}) {
    const corp = {
      url: server.secureUrl,
      domains: ["corp", "corp.example.com"],
      bind: { user: server.bind.user, password: { env: "BIND_PASSWORD" } },
      searchBase: server.searchBase,
      usernameAttribute: attributes.name,
      roleMappings: groups.map((group) => (typeof group === "string" ? { group, roles } : { ...group, roles })),
      ...fields,
    };
    const access = { trustedCertificates: { root: { pem: server.ca.pem } }, directoryServers: { corp } };
    return run(args, { cwd: useDocument(sim, access), env: env() });
  }

  beforeAll(async () => {
    server = await start({ people: [{ username: "jo", password: "jo-password", groups: ["inner"] }] });
    await server.add(personDn("al"), { ...person, [attributes.address]: "al@corp.example.com" });
    for (const name of awkwardNames) await addGroup(name, [personDn("al")]);
    await addGroup("outer", [groupDn("inner")]);
    await addGroup("mixed", [groupDn("inner"), personDn("al")]);
  }, 300_000);
  afterAll(() => server?.close());
  beforeEach(async () => {
    sim = await useSim();
  });

  test("the DNs that it writes get no warning, also after an import", async () => {
    const { groups } = firstArray(await command(["who", "al@corp", ...asJson], [])).people[0];
    expect(groups).toHaveLength(awkwardNames.length + 1);
    expect(groups).toContain(groupDn(groupClass === "group" ? "Team _1" : "Team #1").replace("_", "\\#"));
    expect((await command(["validate"], groups)).stderr).toBe("");
    expect((await command(["apply", "--yes"], groups)).code).toBe(0);
    const imported = await run(["import"], { cwd: useDocument(sim) });
    const cwd = useFolder({ "access.yaml": imported.stdout });
    const { stderr, code } = await run(["validate", "--no-secrets"], { cwd });
    expect({ stderr, code }).toEqual({ stderr: "", code: 0 });
  });

  test("one of the corrections offered for a comma is the group's real DN", async () => {
    const { stderr } = await command(["validate"], [groupDn("Sales_ EMEA").replace("_", ",")]);
    expect(stderr).toContain(groupDn("Sales, EMEA"));
  });

  test("a mapped group that holds only groups is flagged, also outside the search base", async () => {
    const groups = ["outer", "mixed", "missing"].map(groupDn);
    for (const searchBase of [server.searchBase, `ou=People,${server.searchBase}`]) {
      const { findings, complete } = firstArray(await command(["who", ...asJson], groups, { searchBase }));
      expect(findings.map(({ kind }) => kind)).toEqual(["no-group", "only-groups"]);
      expect(findings[1].message).toContain(`${groupDn("outer")} holds only groups`);
      expect(findings[1].message).toContain(groupDn("inner"));
      expect(complete).toBe(true);
    }
    const plan = await command(["plan", "--impact"], [{ groupPattern: "cn=out.*" }]);
    expect(plan.stdout).toContain(`matches ${groupDn("outer")}, which holds only groups`);
  });

  describe("with addresses for usernames", () => {
    const byAddress = { usernameAttribute: attributes.address };
    const groups = [groupDn("mixed")];

    test("who names people by their address, finds them by it, and says what is not known", async () => {
      for (const args of [[], ["al@corp.example.com"], ["AL@corp.example.com@corp"]]) {
        const { people, notes } = firstArray(await command(["who", ...args, ...asJson], groups, byAddress));
        expect(people).toContainEqual(expect.objectContaining({ name: "al@corp.example.com", roles }));
        expect(notes).toContainEqual(expect.stringContaining("add @corp"));
      }
    });

    test("who finds an address whose domain the server lacks, and advises adding it", async () => {
      const fields = { ...byAddress, domains: ["corp"] };
      const { people, notes } = firstArray(await command(["who", "al@corp.example.com", ...asJson], groups, fields));
      expect(people).toMatchObject([{ name: "al@corp.example.com@corp", roles }]);
      expect(notes).toContainEqual(expect.stringContaining("Add corp.example.com to its domains"));
    });

    test("a plan that moves to them may take everyone's login away", async () => {
      const domains = ["corp.example.com"];
      expect((await command(["apply", "--yes"], groups, { domains })).code).toBe(0);
      const { impact } = firstArray(await command(["plan", "--impact", ...asJson], groups, { ...byAddress, domains }));
      // jo has no address, and is in the group only through another.
      const mayLose = ["al@corp.example.com", "jo@corp.example.com"];
      expect(impact.roles).toEqual(roles.map((role) => ({ role, gain: [], lose: [], mayLose })));
      expect(impact.unknown).toEqual(
        ["looks up the whole login", "nested"].map((text) => expect.stringContaining(text)),
      );
    });
  });
});
