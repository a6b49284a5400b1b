// Pulumi's resource options and flags, on the real engine and in both front ends.
import { useFolder } from "../helpers/command.js";
import { corp } from "../helpers/planning.js";
import { succeeded, useProject, writesTo } from "../helpers/pulumi.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

const system = "storage-systems/1";
const connectionOf = (sim) => ({
  controllers: sim.controllers,
  auth: { password: "sim-admin-password" },
  tls: { ca: sim.ca },
});

/** Each gives the files of a program. `resources` has `[type, properties, options]` by name, and `{ secret }` marks a secret. */
const frontEnds = {
  dynamic(array, resources) {
    const code = (value) => JSON.stringify(value).replace(/\{"secret":("[^"]*")\}/g, "pulumi.secret($1)");
    const lines = Object.entries(resources).map(
      ([name, [type, properties, options = {}]]) =>
        `export const ${name} = new santricity.${type}("${name}", ${code({ array, ...properties })}, ${code(options)}).wwn;`,
    );
    const imports = 'import * as pulumi from "@pulumi/pulumi"; import * as santricity from "santricity-access";';
    return { "Pulumi.yaml": { name: "test", runtime: "nodejs" }, "index.js": [imports, ...lines].join("\n") };
  },

  plugin(array, resources) {
    const entries = Object.entries(resources).map(([name, [type, properties, options]]) => [
      name,
      { type: `santricity:${type}`, properties, options: { provider: "${lab}", ...options } },
    ]);
    const program = {
      name: "test",
      runtime: "yaml",
      resources: { lab: { type: "pulumi:providers:santricity", properties: array }, ...Object.fromEntries(entries) },
      outputs: Object.fromEntries(entries.map(([name]) => [name, `\${${name}.wwn}`])),
    };
    return { "Pulumi.yaml": JSON.stringify(program).replaceAll('{"secret":', '{"fn::secret":') };
  },
};

const count = (text, part) => text.split(part).length - 1;
const ports = (sim) => sim.snapshot().syslogTargets.map(({ port }) => port);
const server = { name: "corp", ...corp({ testConnection: false }) };

describe.each(Object.entries(frontEnds))("in the %s front end", (_name, filesOf) => {
  test("ignored fields pass the gate, and stay as the array has them", async () => {
    const sim = await useSim();
    const program = (maxRecords, options = (...ignoreChanges) => ({ ignoreChanges })) =>
      filesOf(connectionOf(sim), {
        user: ["LocalUser", { username: "monitor", password: "planted-declared" }, options("password")],
        policy: ["PasswordPolicy", { minimumLength: 12 }, options("*")],
        banner: ["LoginBanner", { text: "Ours" }, options("text")],
        audit: ["AuditLog", { level: "all", maxRecords }, options("level")],
      });
    const project = await useProject({ files: program(1000, () => ({})) });
    succeeded(await project.command("up"));
    const applied = sim.snapshot();
    const updates = [{ userName: "monitor", newPassword: "changed-outside" }];
    await sim.request("POST", `${system}/local-users`, { currentAdminPassword: "sim-admin-password", updates });
    await sim.request("POST", `${system}/local-users/password-length`, { minimumPasswordLength: 9 });
    await sim.request("DELETE", `${system}/login-banner`);
    const { body } = await sim.request("GET", `${system}/audit-log/config`);
    await sim.request("POST", `${system}/audit-log/config`, { ...body, auditLogLevel: "writeOnly" });

    project.write(program(1000));
    succeeded(await project.command("preview", "--refresh", "--expect-no-changes"));
    project.write(program(2000));
    sim.requests.clear();
    expect(Object.keys(succeeded(await project.command("up", "--refresh")).steps)).toEqual(["audit"]);
    expect(writesTo(sim)).toHaveLength(1);
    expect(sim.snapshot()).toMatchObject({ minimumPasswordLength: 9, passwords: { monitor: "changed-outside" } });
    expect((await sim.request("GET", `${system}/audit-log/config`)).body.auditLogLevel).toBe("writeOnly");
    succeeded(await project.command("preview", "--expect-no-changes"));

    project.write(program(1000, () => ({})));
    succeeded(await project.command("up"));
    expect(sim.snapshot()).toEqual(applied);
    expect(project.leaked(["planted-declared"])).toEqual([]);
  }, 240_000);

  test("another array is stopped in the preview, and with the guard lifted nothing is left jammed", async () => {
    const [ours, theirs] = (await useSimFleet(2)).arrays;
    const program = (sim, port, allow?) =>
      filesOf(connectionOf(sim), { target: ["SyslogTarget", { address: "127.0.0.1", port, allow }] });
    const project = await useProject({ files: program(ours, 9) });
    succeeded(await project.command("up"));

    project.write(program(theirs, 10));
    const { ok, output } = await project.pulumi("up", "--yes");
    expect({ ok, output }).toMatchObject({ ok: false, output: expect.stringContaining("guard other-array") });
    expect(output).not.toMatch(/Updating \(|warning: .*warning:|PromiseRejection/);
    expect(count(output.slice(output.indexOf("Diagnostics:")), "guard other-array")).toBe(1);
    // The engine gives a forced replacement nothing of the old resource.
    expect((await project.command("up", "--replace", "**::target")).output).toContain("guard other-array");
    expect([ports(ours), ports(theirs)]).toEqual([[9], []]);

    project.write(program(theirs, 10, ["other-array"]));
    succeeded(await project.command("up"));
    expect([ports(ours), ports(theirs)]).toEqual([[9], [10]]);
    succeeded(await project.command("destroy"));
    expect([ports(ours), ports(theirs)]).toEqual([[9], []]);
  }, 240_000);

  test("replacing everything by force, providers included, takes nothing from an array", async () => {
    const [first, second] = (await useSimFleet(2)).arrays;
    const program = (sim, access, more = {}) =>
      filesOf(connectionOf(sim), { all: ["ArrayAccess", { access, ...more }] });
    const sendingTo = (port) => ({ syslogTargets: [{ address: "127.0.0.1", port }] });
    const project = await useProject({ files: program(first, sendingTo(9)) });
    const replaceAll = () => project.command("up", "--replace", "**::all", "--replace", "**::lab");
    succeeded(await project.command("up"));

    project.write(program(first, { sessions: { idleMinutes: 20 } }));
    succeeded(await replaceAll());
    expect(ports(first)).toEqual([9]);

    project.write(program(first, sendingTo(9)));
    succeeded(await project.command("up"));
    project.write(program(second, sendingTo(10)));
    expect((await replaceAll()).output).toContain("guard other-array");
    project.write(program(second, sendingTo(10), { allow: ["other-array"] }));
    succeeded(await replaceAll());
    expect([ports(first), ports(second)]).toEqual([[9], [10]]);
  });

  test("a preview knows the WWN, and shows one plan once, without secret inputs", async () => {
    const sim = await useSim();
    const program = (idleMinutes, port) =>
      filesOf(connectionOf(sim), {
        sessions: ["Sessions", { idleMinutes }],
        target: ["SyslogTarget", { address: "127.0.0.1", port }],
        hidden: ["DirectoryServer", { ...server, name: { secret: "planted-name" } }],
      });
    const project = await useProject({ files: program(20, 9) });
    succeeded(await project.command("up"));

    project.write(program(25, 10));
    // Without a terminal, Pulumi also repeats a message's first line as progress.
    const output = succeeded(await project.pulumi("preview"))
      .output.split("Diagnostics:")
      .at(-1);
    expect(count(output, "idleMinutes: 20 → 25")).toBe(1);
    expect([
      count(output, "+ syslogTargets udp://127.0.0.1:10"),
      count(output, "- syslogTargets udp://127.0.0.1:9"),
    ]).toEqual([1, 1]);
    expect(output).not.toMatch(/sessions *: .*(unknown|output<)/);

    await sim.request("DELETE", `${system}/ldap/planted-name`);
    succeeded(await project.command("up", "--refresh"));
    expect(sim.snapshot().directoryServers).toHaveLength(1);
    expect(project.leaked(["planted-name"])).toEqual([]);
  }, 240_000);

  test("a rename in two --target steps removes nothing", async () => {
    const sim = await useSim();
    const project = await useProject({ files: filesOf(connectionOf(sim), { old: ["DirectoryServer", server] }) });
    succeeded(await project.command("up"));
    project.write(filesOf(connectionOf(sim), { renamed: ["DirectoryServer", server] }));
    succeeded(await project.command("up", "--target", "**::renamed"));
    expect(succeeded(await project.command("up", "--target", "**::old")).steps.old.op).toBe("delete");
    expect(sim.snapshot().directoryServers).toHaveLength(1);
    succeeded(await project.command("destroy"));
    expect(sim.snapshot().directoryServers).toEqual([]);
  }, 240_000);
});

test("a new stack is not taken for one of the same name in another backend", async () => {
  const [first, second] = (await useSimFleet(2)).arrays;
  const program = (sim) =>
    frontEnds.dynamic(connectionOf(sim), { target: ["SyslogTarget", { address: "127.0.0.1", port: 9 }] });
  const project = await useProject({ files: program(first) });
  succeeded(await project.command("up"));
  const name = (await project.pulumi("stack", "--show-name")).stdout.trim();

  project.env.PULUMI_BACKEND_URL = `file://${useFolder()}`;
  succeeded(await project.pulumi("stack", "init", name));
  project.write(program(second));
  succeeded(await project.command("up"));
  expect(ports(second)).toEqual([9]);
});

test("a server that moves from the dynamic provider to the plugin stays on the array", async () => {
  const sim = await useSim();
  const project = await useProject({
    files: frontEnds.dynamic(connectionOf(sim), { old: ["DirectoryServer", server] }),
  });
  succeeded(await project.command("up"));
  project.write(frontEnds.plugin(connectionOf(sim), { moved: ["DirectoryServer", server] }));
  const { steps, output } = succeeded(await project.command("up"));
  expect(steps).toMatchObject({ old: { op: "delete" }, moved: { op: "create" } });
  expect(sim.snapshot().directoryServers).toHaveLength(1);
  expect(output).not.toContain("is not removed");
});

test("an AccessDocument passes ignoreChanges on to the array that it names, and refuses a path that names nothing", async () => {
  const sims = (await useSimFleet(2)).arrays;
  const program = (minimumLength, path) => {
    const entry = (sim) => [sim.name, { ...connectionOf(sim), access: { passwordPolicy: { minimumLength } } }];
    const document = { version: 1, arrays: Object.fromEntries(sims.map(entry)) };
    return {
      "index.js": `import { AccessDocument } from "santricity-access";
        new AccessDocument("fleet", { document: ${JSON.stringify(document)} }, { ignoreChanges: ["${path}"] });`,
    };
  };
  const path = "arrays.sim-01.access.passwordPolicy.minimumLength";
  const project = await useProject({ files: program(10, path) });
  succeeded(await project.command("up"));
  project.write(program(12, path));
  succeeded(await project.command("up"));
  project.write(program(14, "profiles.base.passwordPolicy"));
  expect(await project.command("up")).toMatchObject({ ok: false, output: expect.stringContaining("is no place in") });
  expect(sims.map((sim) => sim.snapshot().minimumPasswordLength)).toEqual([10, 12]);
});
