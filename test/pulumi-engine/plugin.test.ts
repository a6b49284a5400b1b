import { join } from "node:path";
import { parse } from "yaml";
import {
  exampleFile,
  failedLogins,
  installation,
  passwords,
  succeeded,
  useProject,
  useSite,
  writesTo,
} from "../helpers/pulumi.js";
import { useSim } from "../helpers/sim.js";

async function useExample({ sim, files }, change = (program) => program) {
  const program = parse(exampleFile("pulumi-yaml/Pulumi.yaml", sim));
  const project = await useProject({ files: { ...files, "Pulumi.yaml": change(program) } });
  await project.configurePasswords();
  return { project, program };
}

/** `resources` has `[type, properties]` by name. */
function programFor(sim, resources, { provider = "lab", auth = { password: "sim-admin-password" } } = {}) {
  const entries = Object.entries(resources).map(([name, [type, properties]]) => [
    name,
    { type: `santricity:${type}`, properties, options: { provider: `\${${provider}}` } },
  ]);
  const properties = { controllers: sim.controllers, auth, tls: { ca: sim.ca } };
  return {
    "Pulumi.yaml": {
      name: "test",
      runtime: "yaml",
      resources: { [provider]: { type: "pulumi:providers:santricity", properties }, ...Object.fromEntries(entries) },
    },
  };
}

test("the schema passes Pulumi's check, with descriptions, enums and secrets", async () => {
  const project = await useProject();
  const { stdout } = succeeded(
    await project.pulumi("package", "get-schema", join(installation, "node_modules/.bin/pulumi-resource-santricity")),
  );
  project.write({ "schema.json": stdout });
  succeeded(await project.pulumi("schema", "check", "schema.json"));

  const { resources, types } = JSON.parse(stdout);
  expect(Object.keys(resources)).toHaveLength(18);
  expect(types["santricity:index:ServerCertificatesA"].properties.privateKey.secret).toBe(true);
  expect(resources["santricity:index:LocalUser"].inputProperties.password.secret).toBe(true);
  expect(types["santricity:index:DirectoryServerBind"].properties.password.secret).toBe(true);
  expect(types["santricity:index:Role"].enum).toContainEqual({ name: "SecurityAdmin", value: "security.admin" });
  const inputs = Object.values(resources).flatMap(({ inputProperties }) => Object.entries(inputProperties));
  expect(inputs.filter(([, { description }]) => !description)).toEqual([]);
});

test("a YAML program is previewed, applied, found drifted, repaired and destroyed", async () => {
  const site = await useSite();
  const { sim } = site;
  const { project } = await useExample(site);

  const preview = succeeded(await project.command("preview"));
  expect(Object.keys(preview.steps)).toHaveLength(15);
  expect(preview.output).toContain("! restarts both controllers");
  expect(writesTo(sim)).toEqual([]);

  succeeded(await project.command("up"));
  const applied = sim.snapshot();
  expect(applied).toMatchObject({
    passwords: { monitor: passwords.MONITOR_PASSWORD },
    directoryServers: [{ id: "corp" }],
    syslogTargets: [{ port: 6514 }],
  });
  expect(sim.logins()).toEqual([]);
  expect((await project.outputs()).serviceProviderMetadata.a).toContain("lab-01-a.example.com");
  succeeded(await project.command("preview", "--refresh", "--expect-no-changes"));

  const [corp] = applied.directoryServers;
  const roleMapCollection = [
    ...corp.roleMapCollection,
    { groupRegex: "CN=Z.*", ignorecase: true, name: "storage.monitor" },
  ];
  await sim.request("POST", "storage-systems/1/ldap/corp", { ...corp, roleMapCollection });
  await sim.request("DELETE", "storage-systems/1/login-banner");
  const gate = await project.command("preview", "--refresh", "--expect-no-changes");
  expect(gate.ok).toBe(false);
  expect(gate.steps).toEqual({
    corp: { op: "update", diffs: ["drift", "roleMappings[1]"] },
    banner: { op: "update", diffs: ["absent", "drift", "text"] },
  });
  expect(gate.output).toContain("ends everyone else's login");

  succeeded(await project.command("up", "--refresh"));
  expect(sim.snapshot()).toEqual(applied);
  succeeded(await project.command("destroy"));
  expect(sim.snapshot()).toMatchObject({
    minimumPasswordLength: 15,
    directoryServers: [],
    syslogTargets: [],
    certificates: [],
  });
  expect(project.leaked(Object.values(passwords))).toEqual([]);
}, 240_000);

test("every resource is imported by a readable id, and the next preview is empty", async () => {
  const site = await useSite();
  succeeded(await (await useExample(site)).project.command("up"));
  const onlyProvider = (program) => ({ ...program, resources: { "lab-01": program.resources["lab-01"] }, outputs: {} });
  const { project, program } = await useExample(site, onlyProvider);
  succeeded(await project.command("up"));

  const ids = {
    policy: "passwordPolicy",
    monitor: "monitor",
    "corp-root": "corp-root",
    trust: "trustStore",
    corp: "corp",
    siem: "tls://siem.example.com:6514",
    saml: "saml",
    audit: "auditLog",
    lockout: "lockout",
    sessions: "sessions",
    banner: "loginBanner",
    tokens: "accessTokens",
    basic: "basicAuthentication",
    revocation: "certificateRevocation",
  };
  const { urn } = project.resources().find(({ type }) => type === "pulumi:providers:santricity");
  const missing = await project.pulumi(
    "import",
    "--yes",
    "--provider",
    `lab=${urn}`,
    "santricity:index:DirectoryServer",
    "x",
    "crop",
  );
  expect(missing.output).toContain('has no "crop". Its ids of this type are: corp.');

  const resources = Object.entries(ids).map(([name, id]) => ({
    name,
    id,
    type: program.resources[name].type.replace(":", ":index:"),
    provider: "lab",
  }));
  project.write({ "import.json": JSON.stringify({ nameTable: { lab: urn }, resources }) });
  const before = site.sim.snapshot();
  const imported = succeeded(
    await project.pulumi(
      "import",
      "--yes",
      "--skip-preview",
      "--protect=false",
      "--generate-code=false",
      "--file",
      "import.json",
    ),
  );
  expect(imported.output).not.toContain("failed to validate");

  project.write({ "Pulumi.yaml": program });
  expect(succeeded(await project.command("preview")).steps).toEqual({});
  expect(succeeded(await project.command("up")).steps).toEqual({});
  expect(site.sim.snapshot()).toEqual(before);
  expect((await project.outputs()).serviceProviderMetadata.a).toContain("lab-01-a.example.com");

  // From here on the program's password counts, although no write has stored it.
  const updates = [{ userName: "monitor", newPassword: "someone-else's-password" }];
  await site.sim.request("POST", "storage-systems/1/local-users", {
    currentAdminPassword: site.sim.adminPassword,
    updates,
  });
  expect(Object.keys(succeeded(await project.command("up", "--refresh")).steps)).toEqual(["monitor"]);
  expect(site.sim.snapshot()).toEqual(before);
  expect(project.leaked(Object.values(passwords))).toEqual([]);
}, 240_000);

test("a rotated password replaces nothing, and refresh and destroy work after it", async () => {
  const sim = await useSim();
  const siem = ["SyslogTarget", { address: "siem.example.com" }];
  const project = await useProject({ files: programFor(sim, { siem }) });
  succeeded(await project.command("up"));

  const admin = ["LocalUser", { username: "admin", password: "planted-rotated-password" }];
  project.write(
    programFor(
      sim,
      { siem, admin },
      { auth: { password: "planted-rotated-password", previousPassword: "sim-admin-password" } },
    ),
  );
  const { steps } = succeeded(await project.command("up"));
  expect(steps).toMatchObject({ lab: { op: "update" }, admin: { op: "create" } });
  expect(steps.siem).toBeUndefined();
  expect(sim.adminPassword).toBe("planted-rotated-password");

  succeeded(await project.command("refresh", "--expect-no-changes"));
  succeeded(await project.command("destroy"));
  expect(sim.snapshot().syslogTargets).toEqual([]);
  expect(failedLogins(sim)).toBe(1);
  expect(project.leaked(["planted-rotated-password", "sim-admin-password"])).toEqual([]);
});

test("a guard stops a preview until it is allowed", async () => {
  const sim = await useSim();
  const resources = (allow) => ({
    policy: ["PasswordPolicy", { minimumLength: 0 }],
    monitor: ["LocalUser", { username: "monitor", password: "", allow }],
  });
  await sim.request("POST", "storage-systems/1/local-users/password-length", { minimumPasswordLength: 0 });
  const project = await useProject({ files: programFor(sim, resources([])) });
  const guarded = await project.command("preview");
  expect(guarded.ok).toBe(false);
  expect(guarded.output).toContain("guard empty-password");

  project.write(programFor(sim, resources(["empty-password"])));
  succeeded(await project.command("up"));
  expect(sim.snapshot().passwords.monitor).toBe("");
});

test("a failed create stays in the state, and renaming a provider with its resources removes nothing", async () => {
  const { sim, files } = await useSite();
  const saml = [
    "Saml",
    {
      identityProvider: { metadata: files["idp-metadata.xml"] },
      roleMappings: [{ attribute: "memberOf", value: { "fn::secret": "planted-group" }, roles: ["storage.monitor"] }],
    },
  ];
  const project = await useProject({ files: programFor(sim, { saml }) });
  sim.faults.inject({ fault: 422, method: "POST", path: /identity-provider\/.*\/roles/ });
  expect((await project.command("up")).ok).toBe(false);
  expect(project.resources().at(-1)).toMatchObject({ id: "saml", initErrors: expect.any(Array) });
  succeeded(await project.command("up"));
  const applied = sim.snapshot();
  expect(applied.saml.identityProvider.roles).toHaveLength(1);

  project.write(programFor(sim, { renamed: saml }, { provider: "other" }));
  expect(succeeded(await project.command("up")).steps).toMatchObject({
    saml: { op: "delete" },
    renamed: { op: "create" },
  });
  expect(sim.snapshot()).toEqual(applied);
  expect(project.leaked(["planted-group"])).toEqual([]);
});

test("a provider takes its settings as JSON text, as generated SDKs and stack settings send them", async () => {
  const sim = await useSim();
  const resources = { sessions: { type: "santricity:Sessions", properties: { idleMinutes: 45 } } };
  const project = await useProject({ files: { "Pulumi.yaml": { name: "test", runtime: "yaml", resources } } });
  expect((await project.command("preview")).output).toContain('Add "controllers"');

  const settings = { controllers: sim.controllers, tls: { fingerprints: sim.fingerprints }, timeoutSeconds: 10 };
  const plain = Object.entries(settings).flatMap(([key, value]) => [
    "--plaintext",
    `santricity:${key}=${JSON.stringify(value)}`,
  ]);
  succeeded(
    await project.pulumi(
      "config",
      "set-all",
      ...plain,
      "--secret",
      'santricity:auth={"password":"sim-admin-password"}',
    ),
  );
  succeeded(await project.command("up"));
  expect(sim.snapshot().sessionInactivePeriod).toBe(45 * 60);
  expect(project.leaked(["sim-admin-password"])).toEqual([]);
});

test("a null in a YAML program removes nothing, and a provider's WWN pins its array", async () => {
  const sim = await useSim();
  const server = { name: "corp", url: "ldap://directory.sim.test", domains: ["corp"], searchBase: "DC=corp" };
  const programWith = (roleMappings, wwn = sim.wwn, usernameAttribute = "uid") => {
    const files = programFor(sim, {
      corp: ["DirectoryServer", { ...server, testConnection: false, roleMappings, usernameAttribute }],
    });
    files["Pulumi.yaml"].resources.lab.properties.wwn = wwn;
    return files;
  };
  const project = await useProject({ files: programWith([{ group: "CN=a", roles: ["storage.monitor"] }]) });
  succeeded(await project.command("up"));
  project.write(programWith(null));
  expect(await project.command("up")).toMatchObject({
    ok: false,
    output: expect.stringContaining("roleMappings has no value"),
  });
  project.write(programWith([], sim.wwn, null));
  expect((await project.command("up")).output).toContain("usernameAttribute has no value");
  project.write(programWith([], "6".repeat(32)));
  expect(await project.command("up")).toMatchObject({
    ok: false,
    output: expect.stringContaining(`is the array with WWN ${sim.wwn}`),
  });
  expect(sim.snapshot().directoryServers[0].roleMapCollection).toHaveLength(1);
});
