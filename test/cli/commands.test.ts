import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { entryFor, root, run, start, useDocument, useFolder } from "../helpers/command.js";
import { corp, meddle, system, writes } from "../helpers/planning.js";
import { useSim, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";

const access = {
  passwordPolicy: { minimumLength: 15 },
  syslogTargets: [{ address: "siem.example.com", port: 6514, protocol: "tls" }],
};
const lengths = (sims) => sims.map((sim) => sim.snapshot().minimumPasswordLength);
const isReport = new Ajv({ allowUnionTypes: true }).compile(
  JSON.parse(readFileSync(join(root, "schema/report.schema.json"), "utf8")),
);

async function report(args, cwd) {
  const { code, stdout } = await run([...args, "--format", "json"], { cwd });
  const parsed = JSON.parse(stdout);
  isReport(parsed);
  expect(isReport.errors).toBeNull();
  return { code, ...parsed, statuses: parsed.arrays.map(({ status }) => status) };
}

test("plan, drift and apply give the documented output and exit codes", async () => {
  const { arrays } = await useSimFleet(2);
  await run(["apply", "--yes", "--only", "*-02"], { cwd: useDocument(arrays, access) });
  const cwd = useDocument(arrays, access);
  expect(await run(["plan"], { cwd })).toEqual({
    code: 0,
    stderr: "",
    stdout: expect.stringMatching(
      /^sim-01\n {2}~ passwordPolicy\n {6}minimumLength: 8 → 15\n {2}\+ syslogTargets tls:\/\/siem.example.com:6514\nsim-02 {2}in sync\n\n2 arrays: 1 to change, 1 in sync. 1 to add, 1 to update, 0 to remove.\nPlan digest: \w{32}\n$/,
    ),
  });
  expect(await report(["drift"], cwd)).toMatchObject({ code: 2, version: 1, statuses: ["differs", "in-sync"] });
  expect(await run(["apply"], { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining("--yes") });
  expect(lengths(arrays)).toEqual([8, 15]);
  expect(await report(["apply", "--yes"], cwd)).toMatchObject({ code: 0, statuses: ["applied", "in-sync"] });
  expect((await run(["drift"], { cwd })).code).toBe(0);
  expect(arrays.flatMap((sim) => sim.logins())).toEqual([]);
});

test("a failed array does not stop the others, and makes the exit code 1", async () => {
  const { arrays } = await useSimFleet(2);
  arrays[0].faults.inject({ fault: 401, path: "/utils/login", times: Infinity });
  const cwd = useDocument(arrays, access);
  expect(await report(["drift"], cwd)).toMatchObject({ code: 1, statuses: ["failed", "differs"] });
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: sim-01: The login/),
  });
  expect(lengths(arrays)).toEqual([8, 15]);
});

test.each([
  [["--canary"], 0, ["failed", "skipped", "skipped"]],
  [["--canary"], 1, ["applied", "failed", "applied"]],
  [["--fail-fast", "--concurrency", "1"], 1, ["applied", "failed", "skipped"]],
])("apply %j with array %i refusing its write gives %j", async (flags, broken, statuses) => {
  const { arrays } = await useSimFleet(3);
  arrays[broken].faults.inject({ fault: 422, path: "password-length" });
  expect(await report(["apply", "--yes", ...flags], useDocument(arrays, access))).toMatchObject({ code: 1, statuses });
  expect(lengths(arrays)).toEqual(statuses.map((status) => (status === "applied" ? 15 : 8)));
});

test("--expect-plan applies the reviewed plan and no other", async () => {
  const sim = await useSim();
  const cwd = useDocument(sim, access);
  const reviewed = await report(["plan"], cwd);
  await meddle(sim, "POST", `${system}/local-users/password-length`, { minimumPasswordLength: 20 });
  const refused = await run(["apply", "--yes", "--expect-plan", reviewed.digest], { cwd });
  expect([refused.code, refused.stderr, writes(sim), sim.logins()]).toEqual([
    1,
    expect.stringContaining("no longer the plan"),
    [],
    [],
  ]);
  expect((await run(["apply", "--yes", "--expect-plan", ""], { cwd })).code).toBe(1);
  expect((await run(["apply", "--yes", "--expect-plan", (await report(["plan"], cwd)).digest], { cwd })).code).toBe(0);
});

test("a digest does not depend on a secret, so none can be guessed from it", async () => {
  const sim = await useSim();
  const digestFor = async (password) =>
    (await report(["plan"], useDocument(sim, { localUsers: { monitor: { password } } }))).digest;
  expect(await digestFor("the first password")).toBe(await digestFor("another one"));
});

test("two entries for one array are an error, under whatever addresses", async () => {
  const sim = await useSim();
  const [one, two] = sim.controllers.map((url) => entryFor(sim, access, { controllers: [url] }));
  const { code, stderr } = await run(["apply", "--yes"], {
    cwd: useFolder({ "access.yaml": { version: 1, arrays: { one, two } } }),
  });
  expect([code, stderr, writes(sim)]).toEqual([1, expect.stringContaining("one and two are the same array"), []]);
});

test("a guard makes plan and apply exit 1, drift exit 2, and --allow lifts it", async () => {
  const cwd = useDocument(await useSim(), {
    passwordPolicy: { minimumLength: 0 },
    localUsers: { monitor: { password: "" } },
  });
  expect(await run(["plan"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("guard empty-password"),
  });
  expect((await run(["drift"], { cwd })).code).toBe(2);
  expect((await run(["apply", "--yes"], { cwd })).code).toBe(1);
  expect((await run(["apply", "--yes", "--allow", "empty-password"], { cwd })).code).toBe(0);
});

test("Ctrl-C finishes the write under way, logs out, and says what was done and what remains", async () => {
  const sim = await useSim();
  const running = start(["apply", "--yes"], { cwd: useDocument(sim, access) });
  sim.faults.onRequest(async ({ path }) => {
    if (!path.endsWith("password-length")) return;
    running.child.kill("SIGINT");
    await running.waitFor(/Finishing what is under way/);
  });
  const { code, stdout } = await running.done;
  expect(stdout).toMatch(/passwordPolicy +done\n.*\n.*syslogTargets.* not done\n/);
  expect([code, writes(sim), lengths([sim]), sim.logins()]).toEqual([
    1,
    ["POST local-users/password-length"],
    [15],
    [],
  ]);
});

test("one run writes several formats", async () => {
  const cwd = useDocument(await useSim(), access);
  const outputs = ["json=d.json", "markdown=d.md", "junit=d.xml"].flatMap((output) => ["--output", output]);
  const { code, stdout } = await run(["drift", ...outputs], { cwd });
  const [json, markdown, junit] = ["d.json", "d.md", "d.xml"].map((name) => readFileSync(join(cwd, name), "utf8"));
  expect([code, JSON.parse(json).summary.update]).toEqual([2, 1]);
  for (const text of [stdout, markdown, junit]) expect(text).toContain("minimumLength: 8 → 15");
});

test.each([
  [["plan", "--only", "sim-1"], 'matches no array in access.yaml. Did you mean "sim-01"?'],
  [["plan", "-f", "missing.yaml"], "missing.yaml does not exist"],
  [["apply", "--yes", "--allow", "everything"], "Use one of: saml-enable"],
  [["apply", "--yes", "--output", "json=no/such/folder.json"], "cannot write"],
  [["apply", "--yes", "--output", "json=access.yaml"], "would overwrite"],
  [["plan", "--out", "plan.json", "--output", "json=./plan.json"], "--output writes too"],
  [["drift", "--output", "json=drift", "--output", "junit=drift"], "--output writes too"],
  [["drift", "--concurrency", "0"], "1 or more"],
  [["drift", "--format", "yaml"], "Allowed choices"],
  [["aply"], "Did you mean apply"],
])("%j is refused before any request", async (args, message) => {
  const sim = await useSim();
  expect(await run(args, { cwd: useDocument(sim, access) })).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
  expect(sim.requests).toEqual([]);
});

test.each(["banner.md", "secrets.env", "access.yaml", "link.yaml"])(
  "--output does not overwrite %s, which the run or another array needs",
  async (name) => {
    const sim = await useSim();
    const other = entryFor(sim, { loginBanner: { text: { file: "banner.md" } } }, { controllers: ["127.0.0.1:1"] });
    const document = { version: 1, arrays: { lab: entryFor(sim, access), other } };
    const cwd = useFolder({ "access.yaml": document, "banner.md": "Keep out", "secrets.env": "A=b\n" });
    symlinkSync("access.yaml", join(cwd, "link.yaml"));
    const before = readFileSync(join(cwd, name), "utf8");
    const flags = ["-f", "link.yaml", "--only", "lab", "--env-file", "secrets.env", "--output", `text=${name}`];
    const { code, stderr } = await run(["plan", ...flags], { cwd });
    expect([code, readFileSync(join(cwd, name), "utf8"), sim.requests]).toEqual([1, before, []]);
    expect(stderr).toContain("would overwrite");
  },
);

test("--expect-plan does not store untested a server that was reviewed with its test", async () => {
  const sim = await useSim();
  const server = corp({ bind: { ...corp().bind, password: "a stale password" } });
  const { digest } = await report(["plan"], useDocument(sim, { directoryServers: { corp: server } }));
  const cwd = useDocument(sim, { directoryServers: { corp: { ...server, testConnection: false } } });
  const { code } = await run(["apply", "--yes", "--expect-plan", digest], { cwd });
  expect([code, sim.snapshot().directoryServers]).toEqual([1, []]);
});

test("validate makes no request, and can do without the secrets", async () => {
  const sim = await useSim();
  const options = { cwd: useDocument(sim, access), env: { ARRAY_PASSWORD: undefined } };
  const failed = await run(["validate", "--format", "json"], options);
  expect(failed).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^access.yaml:\d+:\d+: error: .*ARRAY_PASSWORD is not set/),
  });
  expect(JSON.parse(failed.stdout)).toMatchObject({
    valid: false,
    problems: [{ file: "access.yaml", severity: "error" }],
  });
  expect(await run(["validate", "--no-secrets"], options)).toEqual({
    code: 0,
    stdout: "access.yaml is valid: 1 array.\n",
    stderr: "",
  });
  expect(sim.requests).toEqual([]);
});

test("every command's help has examples", async () => {
  const commandsOf = async (path) => {
    const { code, stdout } = await run([...path, "--help"]);
    expect([path, code, stdout]).toEqual([path, 0, expect.stringContaining("Examples:\n  santricity-access ")]);
    const names = [...(stdout.split("\nCommands:")[1]?.split("\n\n")[0] ?? "").matchAll(/^ {2}(?!help)([a-z]+)/gm)];
    return [path.join(" "), ...(await Promise.all(names.map(([, name]) => commandsOf([...path, name])))).flat()];
  };
  const documented = [
    "validate",
    "plan",
    "apply",
    "drift",
    "import",
    "test",
    "saml export",
    "saml test",
    "audit list",
    "audit export",
    "audit prune",
    "token create",
    "token revoke",
    "who",
    "terraform install",
    "sim",
    "demo",
  ];
  expect(await commandsOf([])).toEqual(expect.arrayContaining(documented));
});

test("the command loads heavy libraries only when it uses them, and Pulumi never", async () => {
  const idp = await useSimIdentityProvider();
  const sim = await useSim();
  const loadedBy = async (command, sections = access) => {
    const { stderr } = await run([command], { cwd: useDocument(sim, sections), env: { NODE_DEBUG: "esm" } });
    const heavy = ["@pulumi", "samlify", "ldapts", "fastify", "ajv", "@sinclair"];
    return [
      ...heavy.filter((name) => stderr.includes(`node_modules/${name}/`)),
      ...(stderr.includes("node:https") ? ["https"] : []),
    ];
  };
  expect([await loadedBy("--help"), await loadedBy("validate"), await loadedBy("drift")]).toEqual([[], [], ["https"]]);
  expect(await loadedBy("validate", { saml: { identityProvider: { metadata: idp.metadata } } })).toEqual(["samlify"]);
});
