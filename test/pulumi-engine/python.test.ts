import { createRequire } from "node:module";
import { join } from "node:path";
import { root, run } from "../helpers/command.js";
import { exampleFile, installation, passwords, succeeded, useProject, useSite } from "../helpers/pulumi.js";
import { admins, rolesOf } from "../helpers/roles.js";

const venv = join(installation, "python");

async function mustRun(program, args, options = {}) {
  const { code, stdout, stderr } = await run(args, { program: [program], ...options });
  return succeeded({ ok: code === 0, output: stdout + stderr }).output;
}

beforeAll(async () => {
  const { version } = createRequire(import.meta.url)("@pulumi/pulumi/package.json");
  await mustRun("python3", ["-m", "venv", venv], { env: process.env });
  await mustRun(join(venv, "bin/pip"), ["install", "--no-compile", `pulumi==${version}`], { env: process.env });
}, 300_000);

test("the Python example, with its keys in snake case, configures an array and rotates admin's password", async () => {
  const { sim, directory, files } = await useSite();
  // The function asks the directory from this machine, which knows it only by its address.
  const program = exampleFile("pulumi-python/__main__.py", sim).replace(/ldaps:[^"]+/, directory.url);
  const project = await useProject({ from: "examples/pulumi-python", files: { ...files, "__main__.py": program } });
  const secrets = {
    arrayPassword: "planted-rotated-password",
    previousPassword: passwords.ARRAY_PASSWORD,
    bindPassword: passwords.BIND_PASSWORD,
  };
  const settings = Object.entries(secrets).map(([key, value]) => `--secret=${key}=${value}`);
  succeeded(await project.pulumi("config", "set-all", ...settings));

  const { folder: cwd, env } = project;
  const output = await mustRun(join(venv, "bin/python"), [join(root, "test/pulumi-engine/driver.py")], { cwd, env });
  expect(sim.adminPassword).toBe("planted-rotated-password");
  expect(sim.snapshot()).toMatchObject({ minimumPasswordLength: 15, certificates: [{ alias: "corp_root" }] });
  expect(await rolesOf(sim, "jo")).toEqual(admins);
  expect(await project.outputs()).toMatchObject({ wwn: sim.wwn, roles: { "jo@corp.example.com": admins } });
  for (const secret of Object.values(secrets)) expect(output).not.toContain(secret);
  expect(project.leaked(Object.values(secrets))).toEqual([]);
}, 240_000);

test("a generated SDK's JSON text may have previous_password too", async () => {
  const { sim } = await useSite();
  const resources = { sessions: { type: "santricity:Sessions", properties: { idleMinutes: 45 } } };
  const project = await useProject({ files: { "Pulumi.yaml": { name: "test", runtime: "yaml", resources } } });
  const auth = { password: "planted-next-password", previous_password: passwords.ARRAY_PASSWORD };
  const settings = Object.entries({ controllers: sim.controllers, tls: { ca: sim.ca }, auth });
  const flags = settings.map(
    ([key, value]) => `--${key === "auth" ? "secret" : "plaintext"}=santricity:${key}=${JSON.stringify(value)}`,
  );
  succeeded(await project.pulumi("config", "set-all", ...flags));
  succeeded(await project.command("up"));
  expect(sim.snapshot().sessionInactivePeriod).toBe(45 * 60);
  expect(project.leaked(Object.values(auth))).toEqual([]);
});
