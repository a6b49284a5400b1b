import { execSync } from "node:child_process";
import { meddle, setPassword } from "../helpers/planning.js";
import { failedLogins, succeeded, useProject } from "../helpers/pulumi.js";
import { useSim } from "../helpers/sim.js";

const imports = `import * as santricity from "santricity-access";`;
const target = { address: "siem.example.com" };

function dynamicProgram({ controllers }, auth) {
  const args = { array: { controllers, auth, tls: { ca: { file: "arrays.pem" } } }, ...target };
  return { "index.js": `${imports} new santricity.SyslogTarget("siem", ${JSON.stringify(args)});` };
}

function pluginProgram({ controllers, ca }, auth) {
  const resources = {
    lab: { type: "pulumi:providers:santricity", properties: { controllers, auth, tls: { ca } } },
    siem: { type: "santricity:SyslogTarget", properties: target, options: { provider: "${lab}" } },
  };
  return { "Pulumi.yaml": { name: "test", runtime: "yaml", resources } };
}

/** Runs the first Pulumi command that a failure names. */
async function followAdvice(project, { output }) {
  succeeded(await project.pulumi(.../`pulumi (.*?)`/.exec(output)[1].split(" "), "--yes"));
}

async function makeToken(sim) {
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
  return (await meddle(sim, "POST", "/access-token", { duration: 3600 })).accessToken;
}

test.each([
  ["dynamic provider", dynamicProgram],
  ["plugin", pluginProgram],
])(
  "in the %s, the command in the message mends a stale password, and a stale token",
  async (_name, program) => {
    const sim = await useSim();
    const files = { "arrays.pem": sim.ca, ...program(sim, { password: sim.adminPassword }) };
    const project = await useProject({ files });
    succeeded(await project.command("up"));

    await setPassword(sim, "admin", "a rotated password");
    project.write(program(sim, { password: "a rotated password" }));
    const refused = await project.command("up", "--refresh");
    expect(refused).toMatchObject({ ok: false, output: expect.stringContaining("the state holds the old password") });
    await followAdvice(project, refused);
    project.write(program(sim, { token: await makeToken(sim) }));
    succeeded(await project.command("up", "--refresh"));
    expect(failedLogins(sim)).toBe(1);

    await meddle(sim, "DELETE", "/access-token");
    project.write(program(sim, { token: await makeToken(sim) }));
    const revoked = await project.command("destroy");
    expect(revoked).toMatchObject({ ok: false, output: expect.stringContaining("the state holds the old token") });
    await followAdvice(project, revoked);
    succeeded(await project.command("destroy"));
    expect(sim.snapshot().syslogTargets).toEqual([]);
  },
  240_000,
);

test("the command in the message mends a delete whose CA file went in the same commit", async () => {
  const sim = await useSim();
  const files = { "arrays.pem": sim.ca, ...dynamicProgram(sim, { password: sim.adminPassword }) };
  const project = await useProject({ files });
  const shell = (line) => execSync(line, { cwd: project.folder, stdio: "pipe" });
  const commit = "git add . && git -c user.name=Jo -c user.email=jo@example.com commit -m Change";
  shell(`git init && ${commit}`);
  succeeded(await project.command("up"));

  project.write({ "index.js": imports });
  shell(`rm arrays.pem && ${commit}`);
  const { ok, output } = await project.command("up");
  expect({ ok, output }).toEqual({ ok: false, output: expect.stringContaining("arrays.pem") });
  shell(/`(git .*?)`/.exec(output)[1].replace("FILE", "arrays.pem"));
  succeeded(await project.command("up"));
  expect(sim.snapshot().syslogTargets).toEqual([]);
}, 120_000);

test("a failure on one array stops only the arrays that Pulumi has not started", async () => {
  const sims = await Promise.all([useSim(), useSim(), useSim()]);
  const filesWith = (text) => {
    const entries = sims.map(({ controllers, ca, adminPassword: password }, index) => [
      `lab-${index}`,
      { controllers, auth: { password }, tls: { ca }, access: { loginBanner: { text } } },
    ]);
    const document = { version: 1, arrays: Object.fromEntries(entries) };
    return { "index.js": `${imports} new santricity.AccessDocument("fleet", ${JSON.stringify({ document })});` };
  };
  const posts = () =>
    sims.map(({ requests }) => requests.filter((r) => r.method === "POST" && /login-banner/.test(r.path)).length);
  const project = await useProject({ files: filesWith("first") });
  sims[0].faults.inject({ fault: 422, method: "POST", path: "login-banner" });
  expect((await project.command("up", "--parallel=8")).ok).toBe(false);
  expect(sims.slice(1).map((sim) => sim.snapshot().loginBanner)).toEqual(["first", "first"]);

  project.write(filesWith("second"));
  for (const sim of sims) sim.faults.inject({ fault: 422, method: "POST", path: "login-banner" });
  expect((await project.command("up", "--parallel=1")).ok).toBe(false);
  expect(posts().toSorted()).toEqual([1, 1, 2]);
}, 120_000);
