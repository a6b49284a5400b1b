import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inflateRawSync } from "node:zlib";
import { makePki, secretPartOf, servedBy } from "../helpers/server-certificates.js";
import { useSimDirectory, useSimFleet } from "../helpers/sim.js";
import {
  acceptsPassword,
  connectionTo,
  corp,
  editArray,
  programs,
  secrets,
  security,
  useLab,
  useProject,
  whoGetsIn,
} from "./project.js";

const refusedLogins = (sim) => sim.requests.filter(({ status }) => status === 401).length;

/** The text of all files in a saved plan, which is a ZIP archive. */
function unzip(file) {
  const archive = readFileSync(file);
  const signature = "PK\x03\x04";
  let text = "";
  for (let header = 0; header >= 0; header = archive.indexOf(signature, header + 1)) {
    const data = header + 30 + archive.readUInt16LE(header + 26) + archive.readUInt16LE(header + 28);
    text += inflateRawSync(archive.subarray(data)).toString();
  }
  return text;
}

describe.each(programs)("%s", (program) => {
  test("keeps secrets and connections out of the state, and secrets out of a saved plan", async () => {
    const { sim, project } = await useLab(program);
    const { root, section } = await makePki();
    project.write({ "a.key": section.a.privateKey });
    project.connect({ lab: { ...connectionTo(sim), tls: { ca: sim.ca + root.pem } } });
    project.declare({
      ...corp(),
      local_users: { monitor: { password: "${var.monitor}" } },
      server_certificates: { a: { certificate: section.a.certificate, private_key: '${file("a.key")}' } },
    });
    const [oldCertificate] = await servedBy(sim);
    const outputs = [await project.plan(2, "-out=saved"), await project.apply("saved"), await project.plan(0)];
    expect(await servedBy(sim)).not.toContain(oldCertificate);
    expect(await acceptsPassword(sim, "monitor", secrets.monitor)).toBe(true);

    const state = project.read("terraform.tfstate");
    const [instance] = JSON.parse(state).resources[0].instances;
    const stored = state + Buffer.from(instance.private ?? "", "base64").toString();
    const saved = unzip(join(project.folder, "saved"));
    expect(saved).toContain("Security Admins");
    const everything = stored + saved + outputs.map(({ output }) => output).join();
    const hidden = [...Object.values(secrets), secretPartOf(section.a.privateKey)];
    expect(hidden.filter((secret) => everything.includes(secret))).toEqual([]);
    expect(stored).not.toContain(new URL(sim.controllers[0]).host);
  });

  test("takes a bind password that no longer works for drift, and resends one on request", async () => {
    const { sim, directory, project } = await useLab(program);
    project.declare(corp());
    await project.apply();

    directory.bindPassword = project.variables.bind = "the-next-bind-password";
    expect(await whoGetsIn(sim)).toEqual({});
    await project.plan(2, "-out=repair");
    await project.apply("repair");
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles });

    // The stored password still works, so only the request can be why it is written.
    project.declare({ ...corp(), secrets_version: "2" });
    sim.requests.clear();
    await project.apply();
    expect(sim.requests.filter(({ method, path }) => method !== "GET" && /ldap\/corp$/.test(path))).toHaveLength(1);
    await project.plan(0);
  });

  test("changes the password that it logs in with", async () => {
    const { sim, project } = await useLab(program);
    project.declare({ local_users: { admin: { password: "${var.monitor}" } }, ...corp() });
    await project.apply();
    expect(await acceptsPassword(sim, "admin", secrets.monitor)).toBe(true);
    project.variables.admin = secrets.monitor;
    await project.plan(0);
    expect([sim.lockedOut(), sim.logins()]).toEqual([[], []]);
  });

  test("sends a wrong login once in a run", async () => {
    const { sim, project } = await useLab(program);
    project.declare(corp());
    await project.apply();
    project.variables.admin = "a-wrong-password";
    sim.requests.clear();
    expect((await project.failToApply()).output).not.toContain("a-wrong-password");
    expect(refusedLogins(sim)).toBe(1);
  });

  test("sends a wrong bind password once, though each array has a provider process of its own", async () => {
    const directory = await useSimDirectory({ lockAfter: 3 });
    const { arrays } = await useSimFleet(3, { directory });
    const project = await useProject(program, []);
    const providers = arrays.map((sim) => ({ alias: sim.name, arrays: { lab: connectionTo(sim) } }));
    const resources = arrays.map(({ name }) => [name, { provider: `eseries.${name}`, array: "lab", ...corp() }]);
    const configuration = {
      provider: { eseries: providers },
      resource: { eseries_access: Object.fromEntries(resources) },
    };
    project.write({ "main.tf.json": JSON.stringify(configuration) });
    project.variables.bind = "a-wrong-password";
    await project.failToApply();
    expect(directory.failedBinds(directory.bindUser)).toBe(1);
  });

  test("locks no bind account that a fleet shares, whether the arrays' password is wrong or its own", async () => {
    const directory = await useSimDirectory({ lockAfter: 3 });
    const { arrays } = await useSimFleet(5, { directory });
    const project = await useProject(program, arrays);
    project.declare(corp());

    project.variables.bind = "a-wrong-password";
    await project.failToApply();
    expect(directory.failedBinds(directory.bindUser)).toBe(1);

    project.variables.bind = secrets.bind;
    await project.apply();
    for (const sim of arrays) {
      editArray(sim, ({ directoryServers: [server] }) => (server.bindLookupUser.password = "a-stale-password"));
    }
    await project.apply();
    expect(directory.failedBinds(directory.bindUser) - 1).toBeLessThan(3);
    expect(directory.lockedAccounts()).toEqual([]);
    for (const sim of arrays) expect([await whoGetsIn(sim), sim.logins()]).toEqual([{ jo: security.roles }, []]);
  });
});
