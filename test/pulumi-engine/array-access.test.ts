import { corp } from "../helpers/planning.js";
import { passwords, succeeded, useProject, useSite } from "../helpers/pulumi.js";
import { admins, rolesOf } from "../helpers/roles.js";

const connectionOf = (sim) => ({
  controllers: sim.controllers,
  auth: { password: passwords.ARRAY_PASSWORD },
  tls: { ca: sim.ca },
});

function accessFor({ directory, files }) {
  return {
    passwordPolicy: { minimumLength: 15 },
    localUsers: { monitor: { password: passwords.MONITOR_PASSWORD } },
    trustedCertificates: { corp_root: { pem: directory.ca } },
    directoryServers: { corp: corp({ bind: { user: directory.bindUser, password: passwords.BIND_PASSWORD } }) },
    syslogTargets: [{ address: "siem.example.com", port: 1514 }],
    saml: { identityProvider: { metadata: files["idp-metadata.xml"] }, serviceProviders: { a: "a.example.com" } },
  };
}

const nodeProgram = (sim, access) => ({
  "index.js": `import { ArrayAccess } from "santricity-access";
    const lab = new ArrayAccess("lab", ${JSON.stringify({ array: connectionOf(sim), access })});
    export const { wwn, serviceProviderMetadata } = lab;`,
});

const providerOf = (sim) => ({ type: "pulumi:providers:santricity", properties: connectionOf(sim) });

const yamlProgram = (sim, access, omitted?) => ({
  "Pulumi.yaml": {
    name: "test",
    runtime: "yaml",
    resources: {
      array: providerOf(sim),
      lab: { type: "santricity:ArrayAccess", properties: { access, omitted }, options: { provider: "${array}" } },
    },
    outputs: { wwn: "${lab.wwn}", serviceProviderMetadata: "${lab.serviceProviderMetadata}" },
  },
});

async function addRogueServer(sim) {
  await sim.request("POST", "storage-systems/1/ldap/addDomain?skipTest=true", {
    ...sim.snapshot().directoryServers[0],
    id: "rogue",
    names: ["rogue.example.com"],
  });
}

test.each([
  ["the dynamic provider", nodeProgram],
  ["the plugin", yamlProgram],
])(
  "in %s, an ArrayAccess removes a server that someone added, and nothing because of an empty value",
  async (_name, programFor) => {
    const site = await useSite();
    const { sim } = site;
    const access = accessFor(site);
    const project = await useProject({ files: programFor(sim, access) });
    succeeded(await project.command("up"));
    expect(await rolesOf(sim, "jo")).toEqual(admins);
    expect(await project.outputs()).toEqual({
      wwn: sim.wwn,
      serviceProviderMetadata: { a: expect.stringContaining("a.example.com") },
    });
    const applied = sim.snapshot();

    await addRogueServer(sim);
    const repair = succeeded(await project.command("up", "--refresh"));
    expect(repair.steps.lab.diffs).toContain("access.directoryServers.rogue");
    expect(sim.snapshot()).toEqual(applied);

    const emptied = {
      "directoryServers.corp.roleMappings": {
        directoryServers: { corp: { ...access.directoryServers.corp, roleMappings: null } },
      },
      syslogTargets: { syslogTargets: null },
      trustedCertificates: { trustedCertificates: null },
      saml: { saml: null },
    };
    project.write(programFor(sim, Object.assign({}, access, ...Object.values(emptied))));
    const refused = await project.command("up");
    for (const place of Object.keys(emptied)) expect(refused.output).toContain(`${place} has no value, and nothing`);

    project.write(programFor(sim, null));
    expect(await project.command("up")).toMatchObject({
      ok: false,
      output: expect.stringMatching(/"access"|'access'/),
    });
    expect(sim.snapshot()).toEqual(applied);

    const omitted = ["access.directoryServers.corp", "access.saml.identityProvider"];
    project.write(programFor(sim, { ...access, directoryServers: {}, syslogTargets: [], saml: {} }, omitted));
    succeeded(await project.command("up"));
    expect(sim.snapshot()).toMatchObject({
      directoryServers: [],
      syslogTargets: [],
      certificates: [{ alias: "corp_root" }],
    });
    expect(sim.snapshot().saml.identityProvider).toBeUndefined();
    expect(project.leaked(Object.values(passwords))).toEqual([]);
  },
  240_000,
);

test("an imported ArrayAccess has the whole array, and a program that describes it changes nothing", async () => {
  const site = await useSite();
  const { sim } = site;
  const access = accessFor(site);
  succeeded(await (await useProject({ files: yamlProgram(sim, access) })).command("up"));
  const onlyProvider = { name: "test", runtime: "yaml", resources: { array: providerOf(sim) } };
  const project = await useProject({ files: { "Pulumi.yaml": onlyProvider } });
  succeeded(await project.command("up"));
  const before = sim.snapshot();

  const { urn } = project.resources().at(-1);
  const flags = ["--yes", "--skip-preview", "--protect=false", "--provider", `array=${urn}`];
  const { output } = succeeded(
    await project.pulumi("import", ...flags, "santricity:index:ArrayAccess", "lab", "access"),
  );
  expect(output).toMatch(/directoryServers:\s+corp:/);
  expect(output).not.toContain("on the array");

  project.write(yamlProgram(sim, access));
  expect(succeeded(await project.command("up")).steps).toEqual({});

  const withoutPort = [{ address: "siem.example.com", port: null }];
  project.write(yamlProgram(sim, { ...access, directoryServers: null, syslogTargets: withoutPort }));
  const refused = await project.command("up");
  expect(refused.output).toContain("access.directoryServers has no value");
  expect(refused.output).toContain("access.syslogTargets[0].port has no value");
  expect(sim.snapshot()).toEqual(before);
  expect(project.leaked(Object.values(passwords))).toEqual([]);
}, 240_000);
