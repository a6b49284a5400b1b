import { run, useDocument } from "../helpers/command.js";
import { apply, corp, expectApplied, group, plan, writes } from "../helpers/planning.js";
import { rolesOf } from "../helpers/roles.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";

const serving = (fields) => ({ directoryServers: { corp: corp(fields) } });
const effectsOf = ({ changes }) => changes.flatMap(({ effects }) => effects).join("\n");

describe("while a declared directory server is down", () => {
  let sim, url;
  beforeEach(async () => {
    const directory = await useSimDirectory();
    ({ url } = directory);
    sim = await useSim();
    expectApplied(await apply(sim, serving({ url })));
    await directory.close();
  });
  const exitCode = async (args, access) => (await run(args, { cwd: useDocument(sim, access) })).code;

  test("apply exits 1 on every run, with other changes or without, and drift does not", async () => {
    const access = { ...serving({ url }), loginBanner: { text: "Hello" } };
    expect([await exitCode(["apply", "-y"], access), await exitCode(["apply", "-y"], access)]).toEqual([1, 1]);
    expect(await exitCode(["drift"], access)).toBe(0);
    expect(await exitCode(["apply", "-y"], serving({ url, testConnection: false }))).toBe(0);
  });

  test("plan refuses a change that the array would, and passes one that mends it", async () => {
    const roleMappings = [{ group: group("Storage Admins"), roles: ["security.admin", "storage.monitor"] }];
    const { refusals } = await plan(sim, serving({ url, roleMappings }));
    expect(refusals).toMatchObject([{ message: expect.stringContaining("fails now at connect") }]);
    expectApplied(await apply(sim, serving({ url: (await useSimDirectory()).url })));
  });
});

test("with --fail-fast, of 12 arrays that all fail, at most 4 are written to, however often it is run", async () => {
  const { arrays } = await useSimFleet(12);
  for (const sim of arrays) sim.faults.inject({ fault: 422, method: "POST", path: "/syslog", times: Infinity });
  const cwd = useDocument(arrays, { syslogTargets: [{ address: "127.0.0.1" }] });
  for (let runs = 0; runs < 2; runs++) expect((await run(["apply", "--yes", "--fail-fast"], { cwd })).code).toBe(1);
  expect(arrays.filter((sim) => writes(sim).length > 0)).toEqual(arrays.slice(0, 4));
});

test("an array that can no longer be asked is reported as not checked", async () => {
  const sim = await useSim();
  sim.faults.onRequest(({ method, path }) => {
    if (method === "POST" && path.endsWith("/syslog")) sim.faults.inject({ fault: 401, times: Infinity });
  }, "after");
  const { status, unchecked } = await apply(sim, { syslogTargets: [{ address: "127.0.0.1" }] });
  expect([status, unchecked]).toEqual([
    "failed",
    [{ code: "no-final-check", reason: expect.stringContaining("not checked as a whole") }],
  ]);
});

describe("a plan is marked exactly if it leaves no directory user Security admin", () => {
  const mapping = (name, ...roles) => ({
    roleMappings: [{ group: group(name), roles: [...roles, "storage.monitor"] }],
  });
  test.each([
    ["the role is taken away", mapping("Security Admins"), true],
    ["the group is mistyped", mapping("Security Admns", "security.admin"), true],
    ["the server goes", undefined, true],
    ["another role is added", mapping("Security Admins", "security.admin", "support.admin"), false],
    [
      "a wider pattern takes over",
      { roleMappings: [{ groupPattern: ".*Admins.*", roles: ["security.admin", "storage.monitor"] }] },
      false,
    ],
  ])("%s", async (_name, fields, isMarked) => {
    const [sim, { url }] = await Promise.all([useSim(), useSimDirectory()]);
    await apply(sim, serving({ url }));
    const result = await apply(sim, fields ? serving({ url, ...fields }) : { directoryServers: {} });
    expect(effectsOf(result).includes("no directory or SAML user is Security admin")).toBe(isMarked);
    expect((await rolesOf(sim, "jo")).includes("security.admin")).toBe(!isMarked);
  });
});

test.each([
  [["storage.monitor"], true],
  [["security.admin", "storage.monitor"], false],
])("SAML mappings that give %s, on an array without a directory, are marked: %s", async (roles, isMarked) => {
  const { metadata } = await useSimIdentityProvider();
  const saml = { identityProvider: { metadata }, roleMappings: [{ attribute: "memberOf", value: "ops", roles }] };
  expect(effectsOf(await plan(await useSim(), { saml })).includes("is Security admin")).toBe(isMarked);
});

test.each([
  ["11.5", true],
  ["11.9", true],
  ["12.0", false],
])("on %s, adding a server warns of turning SYMbol off: %s", async (firmware, warns) => {
  expect(effectsOf(await plan(await useSim({ firmware }), serving({}))).includes("SYMbol")).toBe(warns);
});
