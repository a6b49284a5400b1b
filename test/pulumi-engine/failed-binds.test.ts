import { corp } from "../helpers/planning.js";
import { succeeded, useProject } from "../helpers/pulumi.js";
import { admins, rolesOf } from "../helpers/roles.js";
import { useSimDirectory, useSimFleet } from "../helpers/sim.js";

const connectionOf = (sim) => ({
  controllers: sim.controllers,
  auth: { password: "sim-admin-password" },
  tls: { ca: sim.ca },
});

/** Each gives the files of a program that declares the server on every array, and the way to run it. */
const frontEnds = {
  "the dynamic provider": {
    operate: (project, operation) => project.inline(operation, { refresh: true }),
    filesFor: (arrays, server) => ({
      "index.js": `import { DirectoryServer } from "santricity-access";
        for (const [index, array] of ${JSON.stringify(arrays.map(connectionOf))}.entries())
          new DirectoryServer("corp-" + index, { array, ...${JSON.stringify(server)} });`,
    }),
  },
  "the plugin, with a process for each array": {
    operate: (project, operation) => project.command(operation, "--refresh"),
    filesFor(arrays, properties) {
      const resources = arrays.flatMap((sim) => [
        [sim.name, { type: "pulumi:providers:santricity", properties: connectionOf(sim) }],
        [
          `corp-${sim.name}`,
          { type: "santricity:DirectoryServer", properties, options: { provider: `\${${sim.name}}` } },
        ],
      ]);
      return { "Pulumi.yaml": { name: "test", runtime: "yaml", resources: Object.fromEntries(resources) } };
    },
  },
};

test.each(Object.keys(frontEnds))(
  "in %s, a rotated bind password reaches four arrays without locking the account",
  async (name) => {
    const { operate, filesFor } = frontEnds[name];
    const directory = await useSimDirectory({ lockAfter: 3 });
    const { arrays } = await useSimFleet(4, { directory });
    const program = (password) =>
      filesFor(arrays, { name: "corp", ...corp({ bind: { user: directory.bindUser, password } }) });
    const project = await useProject({ files: program(directory.bindPassword) });
    succeeded(await operate(project, "up"));

    directory.bindPassword = "rotated password";
    project.write(program("rotated password"));
    succeeded(await operate(project, "preview"));
    succeeded(await operate(project, "up"));
    expect(directory.failedBinds(directory.bindUser)).toBe(2);
    for (const sim of arrays) expect(await rolesOf(sim, "jo")).toEqual(admins);
  },
  300_000,
);

test("with an account that never locks, every process of the plugin tests its array", async () => {
  const { operate, filesFor } = frontEnds["the plugin, with a process for each array"];
  const directory = await useSimDirectory();
  const { arrays } = await useSimFleet(2, { directory });
  const bind = { user: directory.bindUser, password: directory.bindPassword, lockoutThreshold: 0 };
  const project = await useProject({ files: filesFor(arrays, { name: "corp", ...corp({ bind }) }) });
  succeeded(await operate(project, "up"));

  directory.bindPassword = "rotated password";
  succeeded(await operate(project, "preview"));
  expect(directory.failedBinds(directory.bindUser)).toBeGreaterThanOrEqual(arrays.length);
}, 300_000);
