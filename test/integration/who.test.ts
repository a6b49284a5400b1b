import { run, useDocument } from "../helpers/command.js";
import * as samba from "../helpers/samba.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";
import * as slapd from "../helpers/slapd.js";

const admins = ["security.admin", "storage.monitor"];
const asJson = ["--format", "json"];

function runWith(sim, server, usernameAttribute, roleMappings, args) {
  const { secureUrl: url, searchBase } = server;
  const bind = { user: server.bind.user, password: { env: "BIND_PASSWORD" } };
  const access = {
    trustedCertificates: { root: { pem: server.ca.pem } },
    directoryServers: { corp: { url, domains: ["corp"], bind, searchBase, usernameAttribute, roleMappings } },
  };
  return run(args, { cwd: useDocument(sim, access), env: { BIND_PASSWORD: server.bind.password } });
}

const firstArray = ({ stdout }) => JSON.parse(stdout).arrays[0];

describe.each([
  ["OpenLDAP", slapd, slapd.startSlapd, "uid"],
  ["Active Directory", samba, samba.startSamba, "sAMAccountName"],
])("on %s", (_name, { PEOPLE, groupDn }, start, attribute) => {
  const mappings = [
    { group: groupDn("security"), roles: ["security.admin"] },
    { group: groupDn("monitors"), roles: ["storage.monitor"] },
    { group: groupDn(slapd.AWKWARD_GROUP), roles: ["storage.admin"] },
    { groupPattern: "cn=ops-.*", roles: ["support.admin", "storage.monitor"] },
  ];
  let server, sim;
  const command = (args, roleMappings = mappings) => runWith(sim, server, attribute, roleMappings, args);

  beforeAll(async () => {
    server = await start();
  }, 300_000);
  afterAll(() => server?.close());
  beforeEach(async () => {
    sim = await useSim();
    const { code, stderr } = await command(["apply", "--yes"]);
    if (code !== 0) throw new Error(stderr);
  });

  test("who agrees with real logins to the array, from the document and live", async () => {
    const actual = {};
    for (const { username, password } of PEOPLE) {
      const user = `${username}@corp`;
      const { status, body } = await sim.request("GET", "storage-systems/1/ldap/roles", undefined, { user, password });
      if (status === 200) actual[user] = body.userRoles.toSorted();
    }
    expect(Object.keys(actual)).toHaveLength(3);
    for (const args of [[], ["--live"]]) {
      const result = await command(["who", ...args, ...asJson]);
      const admitted = firstArray(result).people.filter(({ source, canLogIn }) => source === "directory" && canLogIn);
      expect(Object.fromEntries(admitted.map(({ name, roles }) => [name, roles.toSorted()]))).toEqual(actual);
      expect(result.code).toBe(0);
    }
  });

  test("who says why a disabled account cannot log in, and someone without Monitor may not", async () => {
    const { stdout } = await command(["who"]);
    expect(stdout).toMatch(/max@corp .*Security admin, Monitor +no: the account is disabled/);
    expect(stdout).toMatch(/kim@corp .*Storage admin +maybe: without Monitor/);
    expect((await command(["who", "max@corp"])).stdout).toContain("no: the account is disabled");
  });

  test("the impact leaves out a disabled account, and is unsure of someone without Monitor", async () => {
    const result = await command(["plan", "--impact", ...asJson], [mappings[1], mappings[3]]);
    expect(firstArray(result).impact).toEqual({
      roles: [
        { role: "security.admin", gain: [], lose: ["jo@corp"] },
        { role: "storage.admin", gain: [], lose: ["sam@corp"], mayLose: ["kim@corp"] },
      ],
      unknown: [expect.stringContaining("the API may admit them: kim@corp")],
    });
  });
});

test("a size limit makes who incomplete and the impact unknown", async () => {
  const [sim, server] = await Promise.all([useSim(), slapd.startSlapd({ sizeLimit: 2 }).then(closeAfterTest)]);
  const mappings = [{ group: slapd.groupDn("ops-emea"), roles: admins }];
  const table = await runWith(sim, server, "uid", mappings, ["who"]);
  expect([table.code, table.stdout]).toEqual([1, expect.stringMatching(/unknown: .*size limit/)]);
  expect(table.stdout).not.toMatch(/nobody|matches no group/i);
  const plan = await runWith(sim, server, "uid", mappings, ["plan", "--impact", ...asJson]);
  expect(firstArray(plan).impact.unknown).toEqual([expect.stringContaining("size limit")]);
});
