import { useSimIdentityProvider } from "../helpers/sim.js";
import { publicKeyOf } from "../helpers/ssh-keys.js";
import {
  acceptsPassword,
  contractors,
  corp,
  editArray,
  expectExit,
  isWrite,
  programs,
  secrets,
  security,
  storage,
  useLab,
  whoGetsIn,
} from "./project.js";

const siem = { address: "siem.example.com", port: 514, protocol: "udp" };
const archive = { address: "archive.example.com", port: 514, protocol: "udp" };

async function useSaml() {
  return {
    identity_provider: { metadata: (await useSimIdentityProvider()).metadata },
    service_providers: { a: "lab-a.example.com", b: "lab-b.example.com" },
    role_mappings: [{ attribute: "memberOf", value: "array-security", roles: security.roles }],
  };
}

function letContractorsIn(sim) {
  editArray(sim, ({ directoryServers: [server] }) =>
    server.roleMapCollection.push({ groupRegex: "CN=Contractors,.*", ignorecase: false, name: "storage.monitor" }),
  );
}

describe.each(programs)("%s", (program) => {
  test("plans, applies, finds drift, repairs it, removes a section and destroys", async () => {
    const { sim, directory, project } = await useLab(program);
    const kept = {
      password_policy: { minimum_length: 15 },
      local_users: { monitor: { password: "${var.monitor}" } },
      trusted_certificates: { corp_Root: { pem: directory.ca } },
      login_banner: { text: "Authorized use only.\n" },
      ...corp([storage, security], { url: "ldaps://Directory.sim.test:636" }),
    };
    project.declare({ ...kept, syslog_targets: [siem, archive] });
    await project.plan(2);
    expect(sim.requests.filter(isWrite)).toEqual([]);

    await project.apply();
    const intended = { jo: ["security.admin", "storage.admin", "storage.monitor"], sam: storage.roles };
    expect(await whoGetsIn(sim)).toEqual(intended);
    expect(await acceptsPassword(sim, "monitor", secrets.monitor)).toBe(true);
    expect(sim.snapshot()).toMatchObject({ minimumPasswordLength: 15, syslogTargets: [{}, {}] });
    await project.plan(0);

    letContractorsIn(sim);
    editArray(sim, ({ passwords }) => (passwords.monitor = "someone-else's-password"));
    sim.requests.clear();
    await project.apply("-refresh-only");
    expect((await project.plan(2)).output).toContain("Contractors");
    expect(sim.requests.filter(isWrite)).toEqual([]);
    await project.apply();
    expect(await whoGetsIn(sim)).toEqual(intended);
    expect(await acceptsPassword(sim, "monitor", secrets.monitor)).toBe(true);

    project.declare(kept);
    expect((await project.apply()).output).toContain(siem.address);
    expect(sim.snapshot()).toMatchObject({ syslogTargets: [], directoryServers: [{}] });

    await project.destroy();
    expect(await whoGetsIn(sim)).toEqual({});
    expect(sim.snapshot()).toMatchObject({ directoryServers: [], certificates: [], minimumPasswordLength: 15 });
    expect(sim.logins()).toEqual([]);
  });

  test("writes nothing for another order or spelling, and then plans nothing", async () => {
    const { sim, project } = await useLab(program);
    project.declare({ ...corp([security, storage]), syslog_targets: [siem, archive] });
    await project.apply();
    sim.requests.clear();
    const reversed = [storage, security].map(({ group, roles }) => ({ group, roles: roles.toReversed() }));
    project.declare({ ...corp(reversed, { domains: ["CORP.example.com"] }), syslog_targets: [archive, siem] });
    await project.apply();
    expect(sim.requests.filter(isWrite)).toEqual([]);
    await project.plan(0);
    await project.plan(0, "-refresh=false");
  });

  test("applies a saved plan, but not one that would now remove more than it showed", async () => {
    const { sim, project } = await useLab(program);
    project.declare(corp([security]));
    await project.plan(2, "-out=first");
    await project.apply("first");
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles });

    project.declare(corp([security, storage]));
    await project.plan(2, "-out=second");
    letContractorsIn(sim);
    sim.requests.clear();
    await project.failToApply("second");
    expect(sim.requests.filter(isWrite)).toEqual([]);
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles, lee: contractors.roles });
  });

  test("imports an array by its name, with a configuration that changes nothing", async () => {
    const { sim, directory, project } = await useLab(program);
    project.declare({
      ...corp([security, storage]),
      syslog_targets: [siem],
      password_policy: { minimum_length: 12 },
      trusted_certificates: { "corp-root": { pem: directory.ca } },
      login_banner: { text: 'Only for "staff".\nNo $${guests}.' },
      ssh: { enabled: true, authorized_keys: publicKeyOf("jo") },
      saml: await useSaml(),
    });
    await project.apply();
    const before = sim.snapshot();

    expectExit(await project.run("state", "rm", "eseries_access.lab"), 0);
    project.write({ "main.tf.json": "{}", "import.tf": 'import {\n  to = eseries_access.lab\n  id = "lab"\n}\n' });
    await project.plan(2, "-generate-config-out=generated.tf");
    expect(project.read("generated.tf")).toMatch(/minimum_length += 12/);
    expect(project.read("generated.tf")).toContain("Storage Admins (EU)");
    expect((await project.apply()).output).toContain("1 imported, 0 added, 0 changed");
    expect(sim.snapshot()).toEqual(before);
    expect(Object.keys(await whoGetsIn(sim))).toEqual(["jo", "sam"]);
    await project.plan(0);
  });

  test("finishes a failed first apply without taking away what it wrote", async () => {
    const { sim, project } = await useLab(program);
    project.declare({ ...corp(), syslog_targets: [siem] });
    sim.faults.inject({ fault: 422, method: "POST", path: "/syslog" });
    await project.failToApply();
    sim.requests.clear();
    await project.apply();
    expect(sim.requests.filter(isWrite).filter(({ method }) => method === "DELETE")).toEqual([]);
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles });
    expect(sim.snapshot().syslogTargets).toHaveLength(1);
    expect(sim.logins()).toEqual([]);
  });

  test("gives the metadata first to an identity provider that the array's settings depend on", async () => {
    const { sim, project } = await useLab(program);
    const { identity_provider, ...saml } = await useSaml();
    const metadata = { lab: { array: "lab", service_providers: saml.service_providers } };
    const input = { ...identity_provider, knows: "${data.eseries_saml_metadata.lab.metadata.a}" };
    project.write({
      "idp.tf.json": JSON.stringify({
        data: { eseries_saml_metadata: metadata },
        resource: { terraform_data: { idp: { input } } },
      }),
    });
    project.declare({ saml: { ...saml, identity_provider: { metadata: "${terraform_data.idp.output.metadata}" } } });
    await project.apply();
    expect(await sim.saml.test("jo")).toBe("ok");
    await project.plan(0);
  });

  test("gives each controller's metadata to the same configuration", async () => {
    const { sim, project } = await useLab(program);
    project.declare({ saml: await useSaml() });
    project.write({
      "metadata.tf": `
        data "eseries_saml_metadata" "lab" {
          array      = "lab"
          depends_on = [eseries_access.lab]
        }
        output "metadata" { value = data.eseries_saml_metadata.lab.metadata }`,
    });
    await project.apply();
    expect(JSON.parse(project.read("terraform.tfstate")).outputs.metadata.value).toMatchObject({
      a: expect.stringMatching(/EntityDescriptor[^]*lab-a\.example\.com/),
      b: expect.stringMatching(/EntityDescriptor[^]*lab-b\.example\.com/),
    });
    expect(await sim.saml.test("jo")).toBe("ok");
    await project.plan(0);
  });
});
