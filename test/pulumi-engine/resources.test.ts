import { createHash } from "node:crypto";
import { join } from "node:path";
import { root, run } from "../helpers/command.js";
import { exampleFile, failedLogins, passwords, succeeded, useProject, useSite, writesTo } from "../helpers/pulumi.js";
import { useSim } from "../helpers/sim.js";

function programFor(sim, body, password = { env: "ARRAY_PASSWORD" }) {
  const array = { controllers: sim.controllers, auth: { password }, tls: { ca: sim.ca } };
  return {
    "index.js": `import * as pulumi from "@pulumi/pulumi";
      import * as santricity from "santricity-access";
      const array = ${JSON.stringify(array)};
      ${body}`,
  };
}

test("TypeScript resources in a CommonJS project are previewed, applied, found drifted, repaired and destroyed", async () => {
  const { sim, files } = await useSite();
  const source = exampleFile("pulumi-typescript/index.ts", sim);
  const misuse = `
    // @ts-expect-error: not a protocol
    () => new santricity.SyslogTarget("x", { array, address: "x", protocol: "http" });
    // @ts-expect-error: no password
    () => new santricity.LocalUser("x", { array, username: "monitor" });
    () => new santricity.AccessDocument("x", { document: { version: 1, arrays: { a: { ...array, access: { passwordPolicy: { minimumLength: policy.minimumLength } } } } } });`;
  const project = await useProject({
    from: "examples/pulumi-typescript",
    files: { ...files, "index.ts": source + misuse },
    main: "bin/index.js",
  });
  expect(
    await run([], { cwd: project.folder, program: [process.execPath, join(root, "node_modules/typescript/bin/tsc")] }),
  ).toMatchObject({ code: 0, stdout: "" });
  await project.configurePasswords();

  expect(Object.keys(succeeded(await project.inline("preview")).steps)).toHaveLength(14);
  expect(writesTo(sim)).toEqual([]);

  succeeded(await project.inline("up"));
  const applied = sim.snapshot();
  expect(applied).toMatchObject({
    passwords: { monitor: passwords.MONITOR_PASSWORD },
    directoryServers: [{ id: "corp" }],
    syslogTargets: [{ port: 6514 }],
    sessionInactivePeriod: 900,
    disableBasicAuthentication: true,
  });
  expect(await project.outputs()).toEqual({
    minimumLength: 15,
    serviceProviderMetadata: { a: expect.stringContaining("lab-01-a"), b: expect.stringContaining("lab-01-b") },
  });
  expect(succeeded(await project.command("up", "--expect-no-changes")).steps).toEqual({});

  await sim.request("POST", "storage-systems/1/local-users/password-length", { minimumPasswordLength: 4 });
  await sim.request("DELETE", `storage-systems/1/syslog/${applied.syslogTargets[0].id}`);
  const gate = await project.inline("preview", { refresh: true, expectNoChanges: true });
  expect(gate.ok).toBe(false);
  expect(gate.steps).toEqual({
    policy: { op: "update", diffs: ["drift", "minimumLength"] },
    siem: { op: "create", diffs: [] },
  });

  succeeded(await project.inline("up", { refresh: true }));
  expect(sim.snapshot()).toEqual({
    ...applied,
    syslogTargets: [{ ...applied.syslogTargets[0], id: expect.any(String) }],
  });

  succeeded(await project.command("destroy"));
  expect(sim.snapshot()).toMatchObject({
    minimumPasswordLength: 15,
    directoryServers: [],
    syslogTargets: [],
    certificates: [],
  });
  const digest = createHash("sha256").update(passwords.MONITOR_PASSWORD).digest("hex");
  expect(project.leaked([...Object.values(passwords), digest])).toEqual([]);
}, 240_000);

test("a preview reports every invalid property, also beside unknown ones, and shows no password", async () => {
  const sim = await useSim();
  const body = `const sessions = new santricity.Sessions("sessions", { array, idleMinutes: 20 });
    new santricity.SyslogTarget("siem", { array, address: sessions.wwn, port: 70000, protocl: "tls", allow: ["own-acess"] });`;
  const project = await useProject({ files: programFor(sim, body, "planted-wrong-password") });
  const { ok, output } = await project.inline("preview");
  expect(ok).toBe(false);
  expect(output).toContain("port: This must be from 1 to 65535.");
  expect(output).toContain('Did you mean "protocol"?');
  expect(output).toContain('Did you mean "own-access"?');
  expect(output).not.toContain("address: This");
  expect(project.leaked(["planted-wrong-password"])).toEqual([]);
});

test("resources without dependsOn share one login and go in order, and a rename or a replacement removes nothing else", async () => {
  const { sim, files } = await useSite();
  const body = (name, port) => `
    new santricity.DirectoryServer("${name}", { array, name: "corp", url: "ldaps://directory.sim.test:636", domains: ["corp.example.com"], searchBase: "DC=corp,DC=example,DC=com" });
    new santricity.SyslogTarget("siem", { array, address: "siem.example.com", port: ${port} });
    new santricity.TrustedCertificate("${name}-ca", { array, alias: "corp-root", pem: { file: "corp-root.pem" } });`;
  const project = await useProject({ files: { ...files, ...programFor(sim, body("old", 514)) } });
  succeeded(await project.inline("up"));
  // B is asked whether a certificate waits there for a reload. The third login follows the reload, which ends all logins.
  const logins = sim.requests.filter(
    ({ method, path, status }) => method === "POST" && path.endsWith("/login") && status === 200,
  );
  expect(logins.map(({ controller }) => controller)).toEqual(["a", "b", expect.any(String)]);

  sim.requests.clear();
  project.write(programFor({ controllers: sim.controllers.slice(1), ca: sim.ca }, body("new", 515)));
  const { steps } = succeeded(await project.inline("up"));
  expect(steps).toMatchObject({ old: { op: "delete" }, new: { op: "create" } });
  expect(writesTo(sim).map(({ method, path }) => `${method} ${path.split("/")[5]}`)).toEqual([
    "POST syslog",
    "DELETE syslog",
  ]);
  expect(sim.snapshot()).toMatchObject({
    directoryServers: [{ id: "corp" }],
    syslogTargets: [{ port: 515 }],
    certificates: [{ alias: "corp-root" }],
  });
});

test("after a LocalUser rotates admin's password twice, its siblings still refresh and destroy", async () => {
  const sim = await useSim();
  const body = (password) => `
    const early = new santricity.SyslogTarget("early", { array, address: "early.example.com" });
    const admin = new santricity.LocalUser("admin", { array, username: "admin", password: "${password}" }, { dependsOn: early });
    new santricity.SyslogTarget("late", { array, address: "late.example.com" }, { dependsOn: admin });`;
  const project = await useProject({ files: programFor(sim, body("planted-first-password"), "sim-admin-password") });
  succeeded(await project.inline("up"));
  expect(failedLogins(sim)).toBe(1);

  sim.requests.clear();
  project.write(programFor(sim, body("planted-second-password"), "sim-admin-password"));
  succeeded(await project.inline("up"));
  expect(sim.adminPassword).toBe("planted-second-password");
  succeeded(await project.command("refresh", "--parallel=1", "--expect-no-changes"));

  sim.faults.down("a");
  sim.faults.down("b");
  const unreachable = await project.command("refresh");
  expect(unreachable.ok).toBe(false);
  expect(unreachable.output).toContain("No controller could be used");
  await sim.faults.clear();

  succeeded(await project.command("destroy", "--parallel=1"));
  expect(sim.snapshot().syslogTargets).toEqual([]);
  expect(failedLogins(sim)).toBe(0);
  expect(project.leaked(["planted-first-password", "planted-second-password", "sim-admin-password"])).toEqual([]);
});

test("admin's password may be made from the output of a resource on the same array", async () => {
  const sim = await useSim();
  const body = `const policy = new santricity.PasswordPolicy("policy", { array, minimumLength: 20 });
    new santricity.LocalUser("admin", { array, username: "admin", password: policy.minimumLength.apply((length) => "p".repeat(length)) });`;
  const project = await useProject({ files: programFor(sim, body) });
  succeeded(await project.inline("up"));
  expect(sim.adminPassword).toBe("p".repeat(20));
  expect(project.leaked([sim.adminPassword])).toEqual([]);
});

test("a null in a program's field removes nothing, and a field that is left out is no empty value", async () => {
  const sim = await useSim();
  const array = { controllers: sim.controllers, auth: { password: { env: "ARRAY_PASSWORD" } }, tls: { ca: sim.ca } };
  const programWith = (roleMappings) => ({
    "index.js": `import * as santricity from "santricity-access";
      new santricity.DirectoryServer("corp", { array: ${JSON.stringify(array)}, name: "corp", url: "ldap://directory.sim.test",
        domains: ["corp"], searchBase: "DC=corp", testConnection: false, bind: undefined, roleMappings: ${roleMappings} });`,
  });
  const project = await useProject({ files: programWith('[{ group: "CN=a", roles: ["storage.monitor"] }]') });
  expect(succeeded(await project.inline("up")).output).not.toContain("has no value");
  project.write(programWith("null"));
  expect(await project.inline("up")).toMatchObject({
    ok: false,
    output: expect.stringContaining("roleMappings has no value"),
  });
  expect(sim.snapshot().directoryServers[0].roleMapCollection).toHaveLength(1);
});
