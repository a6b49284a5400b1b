import { existsSync, mkdirSync, readFileSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { makeCa } from "../helpers/certificates.js";
import { entryFor, run, useDocument, useFolder, writeFiles } from "../helpers/command.js";
import { apply, corp, drift, everything, expectApplied, expectInSync, group, writes } from "../helpers/planning.js";
import { admins, monitors, rolesOf } from "../helpers/roles.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";

const save = (cwd, env = {}, file = "undo.yaml", ...more) =>
  run(["apply", "-y", "--save-undo", file, ...more], { cwd, env });
const undo = (cwd, env = {}, file = "undo.yaml") => run(["apply", "-y", "-f", file], { cwd, env });
const read = (cwd, file = "undo.yaml") => readFileSync(join(cwd, file), "utf8");
const succeeded = ({ code, stdout, stderr }) => expect(code === 0 || stdout + stderr).toBe(true);
const banner = { loginBanner: { text: "Hello" } };

let sim, directory;
beforeEach(async () => {
  directory = await useSimDirectory();
  sim = await useSim({ directory, reloadMs: 20 });
});

test("a first apply of every section is undone, although it changed admin's password", async () => {
  const exported = async (cwd, env) => parse((await run(["import"], { cwd, env })).stdout).arrays[sim.name].access;
  const before = await exported(useDocument(sim), {});
  const access = everything(directory, await useSimIdentityProvider());
  access.localUsers.admin.password = { env: "NEW" } as never;
  const [cwd, env] = [useDocument(sim, access), { NEW: "a new admin password" }];
  const saved = await save(cwd, env);
  succeeded(saved);
  expect(await rolesOf(sim, "jo")).toEqual(admins);
  for (const lost of ["localUsers.admin", "localUsers.monitor", "saml.identityProvider", "saml.serviceProviders.a"])
    for (const text of [saved.stderr, read(cwd)]) expect(text).toContain(`cannot restore ${lost} `);
  expect(read(cwd)).not.toMatch(/a new \w+ password|sim-\w+-password/);

  succeeded(await undo(cwd, env));
  expect(await rolesOf(sim, "jo")).toEqual([]);
  const after = await exported(useDocument(sim), { ARRAY_PASSWORD: env.NEW });
  expect(after.saml.roleMappings).toEqual([]);
  expect({ ...after, saml: before.saml }).toEqual(before);
});

test("removals come back, with the bind password from a variable that is named", async () => {
  const before = {
    trustedCertificates: { Old: { pem: (await makeCa()).pem + (await makeCa()).pem } },
    directoryServers: { corp: corp() },
    syslogTargets: [{ address: "siem.example.com" }],
    legacyInterface: { enabled: true },
    ...banner,
  };
  expectApplied(await apply(sim, before));
  const emptied = { directoryServers: {}, syslogTargets: [], loginBanner: { absent: true } };
  const cwd = useDocument(sim, { ...emptied, trustStore: { exclusive: true, keep: [] } });
  const saved = await save(cwd);
  succeeded(saved);
  expect(saved.stderr).toContain("CORP_BIND_PASSWORD: the password of CN=array-bind");
  expect(await rolesOf(sim, "jo")).toEqual([]);
  succeeded(await undo(cwd, { CORP_BIND_PASSWORD: "sim-bind-password" }));
  expect(await rolesOf(sim, "jo")).toEqual(admins);
  expectInSync(await drift(sim, before));
});

test.each([
  [corp().url, "CORP_BIND_PASSWORD"],
  ["ldap://other.sim.test:389", "CORP_BIND_PASSWORD_2"],
])("with another array's variable for %s, a removed server gets %s", async (url, variable) => {
  expectApplied(await apply(sim, { directoryServers: { corp: corp() } }));
  const server = corp({ url, bind: { ...corp().bind, password: { env: "CORP_BIND_PASSWORD" } } });
  const arrays = {
    lab: entryFor(sim, { directoryServers: {} }),
    other: entryFor(await useSim(), { directoryServers: { corp: server } }),
  };
  const cwd = useFolder({ "access.yaml": { version: 1, arrays } });
  succeeded(await save(cwd, {}, "undo.yaml", "--only", "lab"));
  succeeded(await undo(cwd, { [variable]: "sim-bind-password" }));
  expect(await rolesOf(sim, "jo")).toEqual(admins);
});

test("the undo leaves alone what the run did not change", async () => {
  const cwd = useDocument(sim, { lockout: { minutes: 33 } });
  succeeded(await save(cwd));
  const later = { lockout: { maxAttempts: 9 }, trustedCertificates: { later: { pem: directory.ca } }, ...banner };
  expectApplied(await apply(sim, later));
  succeeded(await undo(cwd));
  expectInSync(await drift(sim, later));
  expect((await drift(sim, { lockout: { minutes: 33 } })).status).toBe("differs");
});

test.each(["undo.yaml", "out/undo.yaml", "link/undo.yaml"])("references work from %s", async (file) => {
  expectApplied(await apply(sim, { directoryServers: { corp: corp() } }));
  const server = corp({
    bind: { ...corp().bind, password: { file: "bind.txt" } },
    roleMappings: [{ group: group("Security Admins"), roles: monitors }],
  });
  const connection = { auth: { password: { file: "../admin.txt" } }, tls: { ca: { file: "ca.pem" } } };
  const arrays = { lab: entryFor(sim, { directoryServers: { corp: server } }, connection) };
  const parent = useFolder();
  const cwd = join(parent, "first");
  writeFiles(cwd, {
    "fleet/access.yaml": { version: 1, arrays },
    "fleet/bind.txt": "sim-bind-password",
    "fleet/ca.pem": sim.ca,
    "admin.txt": "sim-admin-password",
  });
  mkdirSync(join(cwd, "out"));
  const elsewhere = useFolder();
  symlinkSync(elsewhere, join(cwd, "link"));
  succeeded(await save(cwd, {}, file, "-f", "fleet/access.yaml"));
  expect(await rolesOf(sim, "jo")).toEqual(monitors);

  // A pipeline's next job has its checkout in another place.
  if (!file.startsWith("link")) renameSync(cwd, join(parent, "second"));
  succeeded(await (file.startsWith("link") ? undo(elsewhere) : undo(join(parent, "second"), {}, file)));
  expect(await rolesOf(sim, "jo")).toEqual(admins);
});

test("a secret in plain text becomes a variable", async () => {
  const cwd = useDocument(sim, banner, { auth: { password: "sim-admin-password" } });
  expect((await save(cwd)).stderr).toContain("ARRAY_PASSWORD: the secret that was in plain text");
  expect(read(cwd)).not.toContain("sim-admin-password");
  succeeded(await undo(cwd));
  expectInSync(await drift(sim, { loginBanner: { absent: true } }));
});

test("a login in the responder's URL stays out of the file, and the rest is restored", async () => {
  expectApplied(await apply(sim, { certificateRevocation: { ocspResponder: "http://me:hunter22@ocsp.example.com" } }));
  const cwd = useDocument(sim, { certificateRevocation: { ocspResponder: "" }, ...banner });
  expect((await save(cwd)).stderr).toContain("cannot restore certificateRevocation.ocspResponder ");
  expect(read(cwd)).not.toContain("hunter22");
  succeeded(await undo(cwd));
  expectInSync(await drift(sim, { loginBanner: { absent: true } }));
});

test("enabling SAML is named as final, and the file does not try to turn it off", async () => {
  const serviceProviders = { a: "127.0.0.1", b: "127.0.0.1" };
  const saml = { ...everything(directory, await useSimIdentityProvider()).saml, serviceProviders };
  expectApplied(await apply(sim, { saml, accessTokens: { maxDays: 30 } }));
  await sim.saml.test();
  const cwd = useDocument(sim, { saml: { ...saml, enabled: true }, ...banner });
  const saved = await save(cwd, {}, "undo.yaml", "--allow", "saml-enable");
  for (const text of [saved.stderr, read(cwd)]) expect(text).toContain("cannot restore saml.enabled ");
  expect(parse(read(cwd)).arrays[sim.name].access).toEqual({ loginBanner: { absent: true } });
});

test("a retry keeps the first file, and a run that it does not cover writes nothing", async () => {
  const { arrays: sims } = await useSimFleet(3, { directory });
  const arrays = Object.fromEntries(sims.map((each, index) => [`a${index}`, entryFor(each, banner)]));
  const rollout = ["a0", "a1", "a2"].map((name) => ({ name, arrays: [name], atOnce: 1 }));
  const cwd = useFolder({ "access.yaml": { version: 1, arrays, rollout } });
  sims[1].faults.inject({ fault: 422, method: "POST", path: /banner/, times: 1 });
  expect((await save(cwd, {}, "undo.yaml", "--skip", "a2")).code).toBe(1);
  const first = read(cwd);
  expect(parse(first)).toMatchObject({ rollout: rollout.slice(0, 2), arrays: { a0: { wwn: sims[0].wwn } } });

  const uncovered = await save(cwd);
  expect([uncovered.code, writes(sims[2])]).toEqual([1, []]);
  expect(uncovered.stderr).toContain("does not undo this run's changes to a2,");
  succeeded(await save(cwd, {}, "undo.yaml", "--skip", "a2"));
  expectInSync(await drift(sims[1], banner));
  expect(read(cwd)).toBe(first);
  succeeded(await undo(cwd));
  for (const each of sims) expectInSync(await drift(each, { loginBanner: { absent: true } }));
});

test.each([
  ["access.yaml", [], "It is no undo file"],
  [".", [], "It is no undo file"],
  ["missing/undo.yaml", [], "--save-undo cannot write"],
  ["undo.yaml", ["--output", "json=undo.yaml"], "--output would overwrite"],
])("nothing is written if the way back cannot be kept in %s %j", async (file, flags, cause) => {
  const { code, stderr } = await save(useDocument(sim, banner), {}, file, ...flags);
  expect([code, writes(sim)]).toEqual([1, []]);
  expect(stderr).toContain(cause);
});

test("nothing is written if a certificate that would be removed cannot be read", async () => {
  expectApplied(await apply(sim, { trustedCertificates: { old: { pem: directory.ca } } }));
  const earlier = writes(sim).length;
  sim.faults.inject({ fault: 422, path: /export/, times: Infinity });
  const cwd = useDocument(sim, { trustedCertificates: { old: { absent: true } } });
  expect([(await save(cwd)).code, existsSync(join(cwd, "undo.yaml"))]).toEqual([1, false]);
  expect(writes(sim).slice(earlier).join()).not.toContain("DELETE");
});

test("a run without changes saves no file", async () => {
  const cwd = useDocument(sim, { loginBanner: { absent: true } });
  succeeded(await save(cwd));
  expect(existsSync(join(cwd, "undo.yaml"))).toBe(false);
});
