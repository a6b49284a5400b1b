import { parse } from "yaml";
import { run, useDocument, useFolder } from "../helpers/command.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";
import {
  admins,
  applyTo,
  corp,
  dnOf,
  env,
  firstArray,
  fromDirectory,
  mapping,
  monitors,
  runOffline,
  runOn,
} from "./fixtures.js";

const asJson = ["--format", "json"];
const security = mapping("Security Admins", admins);

let sim, directory;
beforeEach(async () => {
  [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
});

test("a group pasted with a no-break space is warned of, and never looks like the one that it replaces", async () => {
  await applyTo(sim, corp(directory, [security]));
  const pasted = corp(directory, [mapping("Security\u00a0Admins", admins)]);
  for (const format of ["text", "markdown", "junit"]) {
    const { stdout, stderr } = await runOn(sim, pasted, ["plan", "--impact", "--format", format]);
    expect(stderr).toContain(`a no-break space (U+00A0), as copied text often does`);
    expect(stdout).toMatch(/\+ +("|&#34;)CN=Security\\u00a0Admins/);
    expect(stdout).toContain(
      `warning: directory server corp: ${dnOf("Security\\u00a0Admins")} matches no group; the nearest is ${dnOf("Security Admins")}`,
    );
    expect(stdout + stderr).not.toContain("\u00a0");
  }
});

test("the impact has who's findings for the planned mappings, and none for those that go", async () => {
  await applyTo(sim, corp(directory, [security, mapping("Nobody", monitors)]));
  const planned = corp(directory, [
    security,
    mapping("ops\u2013day", monitors),
    mapping("Contractors", ["support.admin"]),
  ]);
  const { findings } = firstArray(await runOn(sim, planned, ["plan", "--impact", ...asJson])).impact;
  expect(findings).toEqual(firstArray(await runOffline(planned, asJson)).findings);
  expect(findings.map(({ kind }) => kind)).toEqual(["no-group", "no-monitor"]);
  expect(findings[0].message).toContain("which has U+002D where the mapping has U+2013");
});

test("a DN that YAML cuts at a comment is warned of, with the text to write", async () => {
  const document = (group) => `version: 1
arrays:
  lab:
    controllers: [lab-a]
    auth: { password: { env: ARRAY_PASSWORD } }
    access:
      directoryServers:
        corp:
          url: ldaps://dc1
          domains: [corp]
          searchBase: DC=corp # was OU=Old,DC=corp
          roleMappings:
            - roles: [storage.monitor]
              group: ${group}
`;
  const warningsOf = async (group) =>
    (await run(["validate"], { cwd: useFolder({ "access.yaml": document(group) }) })).stderr;
  expect(await warningsOf("CN=Team #1,DC=corp")).toMatch(/^access.yaml:14:22: warning: .*'CN=Team #1,DC=corp'\n$/);
  expect(await warningsOf("cn=a,o=Site #2,c=US # note")).toContain("'cn=a,o=Site #2,c=US'");
  expect(await warningsOf("'CN=Team #1,DC=corp'")).toBe("");
  expect(await warningsOf("cn=a,o=Site # was cn=b,o=Site")).toBe("");
});

describe("a username attribute in SMcli's form", () => {
  const bySmcli = (mappings) => corp(directory, mappings, { usernameAttribute: "uid={uid}" });
  beforeEach(() => applyTo(sim, bySmcli([security])));

  test("is read by who, and kept by import", async () => {
    for (const args of [[], ["--live"], ["jo@corp.example.com"]]) {
      const answer = firstArray(await runOn(sim, bySmcli([security]), ["who", ...args, ...asJson]));
      expect(fromDirectory(answer)).toMatchObject([{ name: "jo@corp.example.com", canLogIn: true }]);
    }
    const imported = await run(["import"], { cwd: useDocument(sim), env });
    expect(parse(imported.stdout).arrays[sim.name].access.directoryServers.corp.usernameAttribute).toBe("uid={uid}");
  });

  test("is read by the impact and by the own-access guard", async () => {
    const asJo = { auth: { username: "jo@corp.example.com", password: "jo-password" } };
    const planOf = async (group) =>
      firstArray(await runOn(sim, bySmcli([mapping(group, admins)]), ["plan", "--impact", ...asJson], asJo));
    const keeping = await planOf("Storage Admins (EU)");
    expect(keeping.refusals).toEqual([]);
    expect(keeping.impact.roles[0]).toEqual({ role: "security.admin", gain: ["sam@corp.example.com"], lose: [] });
    expect((await planOf("Contractors")).refusals[0].message).toContain("would no longer have security.admin");
  });
});
