import { join } from "node:path";
import { start } from "../helpers/command.js";
import { meddle, system } from "../helpers/planning.js";
import { succeeded, useProject } from "../helpers/pulumi.js";
import { useSim } from "../helpers/sim.js";

const targetsOn = (sim) => sim.snapshot().syslogTargets.map(({ port }) => port);
const addTarget = (sim, port) =>
  meddle(sim, "POST", `${system}/syslog`, {
    serverAddress: "127.0.0.1",
    port,
    protocol: "udp",
    components: [{ type: "auditLog" }],
  });

const accessWith = (minimumLength) => ({
  passwordPolicy: { minimumLength },
  syslogTargets: [{ address: "127.0.0.1", port: 9 }],
});

/** Monitor's password is not known until the resource `first` exists, and storage's is a reference. */
function dynamicProgram(sim, minimumLength) {
  const array = { controllers: sim.controllers, auth: { password: { env: "ARRAY_PASSWORD" } }, tls: { ca: sim.ca } };
  return {
    "index.js": `import * as santricity from "santricity-access";
      const array = ${JSON.stringify(array)};
      const first = new santricity.Sessions("first", { array, idleMinutes: 20 });
      const monitor = { password: first.id.apply((id) => "monitor-password-" + id) };
      const localUsers = { monitor, storage: { password: { env: "MONITOR_PASSWORD" } } };
      new santricity.ArrayAccess("lab", { array, access: { ...${JSON.stringify(accessWith(minimumLength))}, localUsers } });`,
  };
}

function pluginProgram(sim, minimumLength) {
  const connection = { controllers: sim.controllers, auth: { password: "sim-admin-password" }, tls: { ca: sim.ca } };
  const resources = {
    array: { type: "pulumi:providers:santricity", properties: connection },
    lab: {
      type: "santricity:ArrayAccess",
      properties: { access: accessWith(minimumLength) },
      options: { provider: "${array}" },
    },
  };
  return { "Pulumi.yaml": { name: "test", runtime: "yaml", resources } };
}

describe.each([
  ["the dynamic provider", dynamicProgram],
  ["the plugin", pluginProgram],
])("%s", (_name, programFor) => {
  test("follows a saved plan on another machine, and removes no target that came after it", async () => {
    const sim = await useSim();
    await addTarget(sim, 10);
    const project = await useProject({ files: programFor(sim, 10) });
    project.env.PULUMI_EXPERIMENTAL = "true";
    let machines = 0;
    const onFreshMachine = (...args) => {
      project.env.PULUMI_HOME = join(project.folder, `../home-${++machines}`);
      return project.command(...args, "--stack", "test");
    };

    expect(succeeded(await onFreshMachine("preview", "--save-plan", "plan.json")).output).toContain("127.0.0.1:10");
    succeeded(await onFreshMachine("up", "--plan", "plan.json"));
    expect(targetsOn(sim)).toEqual([9]);
    succeeded(await onFreshMachine("preview", "--refresh", "--expect-no-changes"));

    project.write(programFor(sim, 12));
    succeeded(await onFreshMachine("preview", "--save-plan", "plan.json"));
    await addTarget(sim, 11);
    const refused = await onFreshMachine("up", "--plan", "plan.json");
    expect(targetsOn(sim)).toEqual([9, 11]);
    expect(refused.ok).toBe(false);
    expect(refused.output).toMatch(/violates plan.*remove syslogTargets udp:\/\/127.0.0.1:11/);
  });

  test("removes no target that came between the preview and the update of one command", async () => {
    const sim = await useSim();
    await addTarget(sim, 10);
    const project = await useProject({ files: programFor(sim, 10) });
    const options = { cwd: project.folder, env: project.env, program: ["pulumi"] };

    // Pulumi takes seconds to start the update's program and providers, and the simulator answers in this process.
    const up = start(["up", "--yes", "--non-interactive", "--color=never"], options);
    await up.waitFor(/Updating \(/);
    await addTarget(sim, 11);
    const { code, stdout } = await up.done;
    expect(targetsOn(sim)).toEqual([10, 11]);
    expect(code).not.toBe(0);
    expect(stdout).toContain("would remove syslogTargets udp://127.0.0.1:11, which its preview did not show");

    succeeded(await project.pulumi("up", "--yes"));
    expect(targetsOn(sim)).toEqual([9]);
  });
});
