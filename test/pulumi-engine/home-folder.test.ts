import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { corp } from "../helpers/planning.js";
import { succeeded, useProject, useSite } from "../helpers/pulumi.js";
import { useSimFleet } from "../helpers/sim.js";

const connectionOf = (sim) => ({
  controllers: sim.controllers,
  auth: { password: "sim-admin-password" },
  tls: { ca: sim.ca },
});

test("the plugin warns once of unpinned arrays, and an update does not cancel the protection of an adopted entry", async () => {
  const { arrays } = await useSimFleet(2);
  const target = (index, more = {}) => ({
    type: "santricity:SyslogTarget",
    properties: { address: "127.0.0.1", port: 9, ...more },
    options: { provider: `\${lab-${index}}` },
  });
  const providers = arrays.map((sim, index) => [
    `lab-${index}`,
    { type: "pulumi:providers:santricity", properties: connectionOf(sim) },
  ]);
  const project = await useProject();
  async function up(resources, ...flags) {
    const all = { ...Object.fromEntries(providers), ...resources };
    project.write({ "Pulumi.yaml": { name: "test", runtime: "yaml", resources: all } });
    return succeeded(await project.command("up", ...flags)).output;
  }

  expect((await up({ first: target(0), elsewhere: target(1) })).match(/no pinned/g)).toHaveLength(1);
  succeeded(await project.pulumi("stack", "init", "second"));
  await up({ second: target(0) });
  succeeded(await project.pulumi("stack", "select", "test"));
  await up({ first: target(0, { allow: ["other-array"] }) });
  expect(succeeded(await project.command("destroy")).output).toContain("took it over");
  expect(arrays[0].snapshot().syslogTargets).toHaveLength(1);
}, 240_000);

test("no secret input is in the home folder at any time of an update", async () => {
  const { sim, directory } = await useSite();
  const access = {
    loginBanner: { text: "planted-banner" },
    trustedCertificates: { "planted-alias": { pem: directory.ca } },
    directoryServers: {
      "planted-server": corp({ bind: { user: directory.bindUser, password: directory.bindPassword } }),
    },
    syslogTargets: [{ address: "planted.example.com" }],
  };
  const document = { version: 1, arrays: { lab: { ...connectionOf(sim), wwn: sim.wwn, access } } };
  const project = await useProject({
    files: {
      "index.js": `import { secret } from "@pulumi/pulumi";
        import { AccessDocument } from "santricity-access";
        new AccessDocument("fleet", { document: secret(${JSON.stringify(document)}) });`,
    },
  });
  const folder = join(project.env.PULUMI_HOME, "santricity-access");
  const seen = new Set();
  const watch = setInterval(() => {
    try {
      for (const entry of readdirSync(folder, { withFileTypes: true }))
        if (entry.isFile()) seen.add(entry.name + readFileSync(join(folder, entry.name), "utf8"));
    } catch {
      // The folder is not there yet, or a file has just gone.
    }
  }, 10);
  const { output } = succeeded(await project.inline("up").finally(() => clearInterval(watch)));
  expect(output).not.toContain("no pinned");

  const written = [...seen].join("\n").toLowerCase();
  expect(written).toMatch(/^claims.*fleet/m);
  expect(written).toMatch(/^binds.*passed/m);
  const secrets = [
    "planted",
    sim.wwn,
    new URL(sim.controllers[0]).host,
    directory.ca.split("\n")[2],
    directory.bindUser,
  ];
  expect(secrets.filter((text) => written.includes(text.toLowerCase()))).toEqual([]);
}, 240_000);
