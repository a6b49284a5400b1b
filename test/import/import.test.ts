import { spawnSync } from "node:child_process";
import { closeSync, existsSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { makeCa } from "../helpers/certificates.js";
import { cliPath, entryFor, run, useDocument, useFolder, writeFiles } from "../helpers/command.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";

const system = "/storage-systems/1";

async function set(sim, path, body) {
  const reply = await sim.request("POST", path, body);
  if (reply.status >= 300) throw new Error(`${path}: ${reply.status} ${JSON.stringify(reply.body)}`);
}

function file(field, text) {
  const form = new FormData();
  form.set(field, new Blob([text]), "file");
  return form;
}

function addServer(sim, directory, fields = {}) {
  return set(sim, `${system}/ldap/addDomain?skipTest=true`, {
    ...{ id: "corp", ldapUrl: directory.url, names: ["corp.example.com"], searchBase: directory.searchBase },
    ...{ userAttribute: "uid", groupAttributes: ["memberOf"] },
    bindLookupUser: { user: directory.bindUser, password: directory.bindPassword },
    ...fields,
  });
}

function connections(sims, more = {}) {
  const entries = [sims].flat().map((sim) => [sim.name, { ...entryFor(sim), access: undefined, ...more }]);
  return useFolder({ "access.yaml": { version: 1, arrays: Object.fromEntries(entries) } });
}

/** Imports, and checks that the result has no drift and that importing it changes nothing. */
async function expectCleanImport(cwd, env = {}) {
  const imported = await run(["import"], { cwd, env });
  expect(imported).toMatchObject({ code: 0 });
  writeFiles(cwd, { "access.yaml": imported.stdout });
  const [drift, again] = await Promise.all([run(["drift"], { cwd, env }), run(["import"], { cwd, env })]);
  expect(drift).toMatchObject({ code: 0 });
  expect(again).toMatchObject({ code: 0, stdout: imported.stdout });
  expect(again.stderr).not.toMatch(/variables|follows the array/);
  return { ...imported, document: parse(imported.stdout) };
}

test("whatever an array holds is imported without a write or a password check, and drift is clean", async () => {
  const [sim, directory, idp, ca] = await Promise.all([
    useSim(),
    useSimDirectory(),
    useSimIdentityProvider(),
    makeCa(),
  ]);
  const roleMapCollection = [
    { groupRegex: "CN\\=Admins \\(EU\\),DC=corp", ignorecase: false, name: "security.admin" },
    { groupRegex: "CN=ops-.*", ignorecase: true, name: "none" },
    { groupRegex: "007", ignorecase: true, name: "support.admin" },
    { groupRegex: "", ignorecase: true, name: "none" },
  ];
  await addServer(sim, directory, { roleMapCollection });
  await addServer(sim, directory, { id: "ANSIBLE_TMP_DOMAIN", names: ["no", "1.0"], bindLookupUser: undefined });
  await set(sim, "/certificates/remote-server", file("file", ca.pem));
  await set(sim, "/saml/identity-provider", file("idpMetadata", idp.metadata));
  await set(sim, `${system}/login-banner`, file("file", "  null: #1\r\n\tyes \u202e\n"));
  const target = { serverAddress: "127.0.0.1", protocol: "tcp", components: [{ type: "auditLog" }] };
  const listener = await useSimDirectory();
  for (let twin = 0; twin < 2; twin++) {
    await set(sim, `${system}/syslog`, { ...target, port: Number(new URL(listener.url).port) });
  }
  const cwd = connections(sim);
  const before = sim.snapshot();
  await run(["import"], { cwd });
  const posts = sim.requests.filter(({ method, path }) => method === "POST" && !path.endsWith("/export"));
  expect(posts.map(({ path }) => path)).toEqual(["/devmgr/utils/login"]);
  expect([sim.snapshot(), sim.logins()]).toEqual([before, []]);

  const { document, stderr } = await expectCleanImport(cwd, { CORP_BIND_PASSWORD: directory.bindPassword });
  const { access, wwn } = document.arrays["sim-01"];
  expect(wwn).toBe(sim.wwn);
  expect(access.directoryServers.corp.roleMappings).toEqual(
    expect.arrayContaining([
      { group: "CN=Admins (EU),DC=corp", ignoreCase: false, roles: ["security.admin"] },
      { groupPattern: "CN=ops-.*", roles: ["none"] },
      { group: "007", roles: ["support.admin"] },
    ]),
  );
  expect(Object.values(access.trustedCertificates)).toEqual([{ pem: ca.pem }]);
  expect(access.syslogTargets).toHaveLength(2);
  expect(access.saml.identityProvider.entityId).toBe(idp.entityId);
  expect(Object.keys(access)).toEqual(
    expect.arrayContaining(["lockout", "sessions", "loginBanner", "basicAuthentication", "certificateRevocation"]),
  );
  expect(stderr).toMatch(/warning: sim-01: .*ANSIBLE_TMP_DOMAIN/);
  expect(stderr).toMatch(/CORP_BIND_PASSWORD: .*\(sim-01\)/);
});

test("an array with SAML enabled is imported with a token, which is not printed", async () => {
  const [sim, idp] = await Promise.all([useSim({ simplex: true }), useSimIdentityProvider()]);
  const saml = {
    identityProvider: { metadata: idp.metadata },
    serviceProviders: { a: new URL(sim.controllers[0]).host },
    roleMappings: [{ attribute: "memberOf", valuePattern: "array-.*", roles: ["security.admin", "storage.monitor"] }],
  };
  const applied = await run(["apply", "--yes"], { cwd: useDocument(sim, { saml, accessTokens: { maxDays: 30 } }) });
  expect(applied).toMatchObject({ code: 0 });
  await set(sim, "/saml/enable");
  const token = await sim.saml.token("jo");
  const { document, stdout, stderr } = await expectCleanImport(connections(sim, { auth: { token } }), {
    ARRAY_TOKEN: token,
  });
  expect(document.arrays["sim-01"].access.saml).toMatchObject({ enabled: true, roleMappings: saml.roleMappings });
  expect(stdout + stderr).not.toContain(token);
});

test("a fleet shares a profile, its bind variables and one copy of a certificate, and old firmware leaves sections out", async () => {
  const [{ arrays }, old, directory, other, ca] = await Promise.all([
    ...[useSimFleet(4), useSim({ name: "old", oldFirmware: true })],
    ...[useSimDirectory(), useSimDirectory(), makeCa()],
  ]);
  other.bindPassword = "another-bind-password";
  for (const sim of arrays.slice(0, 3)) await addServer(sim, directory);
  await addServer(arrays[3], other);
  await addServer(old, directory, { id: undefined });
  for (const sim of arrays) await set(sim, "/certificates/remote-server", file("file", ca.pem));

  const env = { CORP_BIND_PASSWORD: directory.bindPassword, CORP_BIND_PASSWORD_2: other.bindPassword };
  const { document, stdout, stderr } = await expectCleanImport(connections([...arrays, old]), env);
  expect(Object.keys(document)).toEqual(["version", "profiles", "arrays"]);
  expect(Object.keys(document.arrays["sim-01"].access)).toEqual(["trustedCertificates"]);
  expect(document.arrays.old).toMatchObject({ profiles: ["imported"], access: { lockout: null, accessTokens: null } });
  expect(stdout.split(ca.pem.split("\n")[1])).toHaveLength(2);
  expect(stderr).toMatch(/warning: old: Left out.*lockout/);
  expect(stderr).toMatch(/CORP_BIND_PASSWORD: .*\(sim-01, sim-02, sim-03, old\)\n.*_2: .*\(sim-04\)/);
});

test("an array that fails or is not selected keeps its entry, and can join the profile later", async () => {
  const { arrays } = await useSimFleet(4);
  arrays[2].faults.inject({ fault: 403, path: "syslog" });
  const cwd = connections(arrays);
  const { code, stdout, stderr } = await run(["import", "--only", "sim-0[123]"], { cwd });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/error: sim-03.*Imported 2 of 3/s)]);
  for (const sim of arrays.slice(2))
    expect(parse(stdout).arrays[sim.name]).toEqual({ ...entryFor(sim), access: undefined });

  writeFiles(cwd, { "access.yaml": stdout });
  const { document } = await expectCleanImport(cwd);
  expect(document.profiles).toEqual(parse(stdout).profiles);
  for (const entry of Object.values(document.arrays))
    expect([entry.profiles, entry.access]).toEqual([["imported"], undefined]);
});

test("what the document declares stays where it is true, and is overridden with a warning where it is not", async () => {
  const [sim, directory, ca] = await Promise.all([useSim(), useSimDirectory(), makeCa()]);
  await addServer(sim, directory);
  await addServer(sim, directory, { id: "moved", names: ["moved"] });
  await set(sim, "/certificates/remote-server?alias=root", file("file", ca.pem));
  const server = {
    ...{ url: directory.url, domains: ["CORP.example.com"], searchBase: directory.searchBase, testConnection: false },
    ...{ usernameAttribute: "uid", bind: { user: directory.bindUser, password: { env: "MINE" } } },
  };
  const moved = { ...server, domains: ["moved"], bind: { user: "cn=other", password: { env: "OTHER" } } };
  const baseline = {
    passwordPolicy: { minimumLength: 29 },
    localUsers: { admin: { password: { env: "ARRAY_PASSWORD" } } },
    trustedCertificates: { Root: { pem: { file: "ca.pem" } }, retired: { absent: true } },
    directoryServers: { corp: server, moved, gone: server },
  };
  const written = {
    version: 1,
    defaults: { profiles: ["baseline"] },
    profiles: { baseline },
    arrays: { a: entryFor(sim) },
  };
  const cwd = useFolder({ "access.yaml": written, "ca.pem": ca.pem });
  const { document, stderr } = await expectCleanImport(cwd, { MINE: directory.bindPassword, OTHER: "other" });
  expect(document.profiles).toEqual({ baseline });
  const { access } = document.arrays.a;
  expect([access.trustedCertificates, access.localUsers]).toEqual([undefined, undefined]);
  expect(access.directoryServers).toEqual({
    corp: { roleMappings: [] },
    moved: { bind: server.bind, roleMappings: [] },
    gone: null,
  });
  expect(stderr).toMatch(/follows the array: passwordPolicy.minimumLength, .*moved.bind.password.*gone/);
});

test("mappings that differ as text stay apart, so the next write gives nobody another role", async () => {
  const [sim, directory, idp] = await Promise.all([useSim(), useSimDirectory(), useSimIdentityProvider()]);
  const roleMapCollection = [
    { groupRegex: "CN=Contractors, DC=corp", ignorecase: true, name: "security.admin" },
    { groupRegex: "CN=Contractors,DC=corp", ignorecase: true, name: "storage.monitor" },
    { groupRegex: "CN=Contractors,DC=corp ", ignorecase: true, name: "storage.admin" },
    { groupRegex: "cn=ärzte", ignorecase: true, name: "security.admin" },
    { groupRegex: "cn=Ärzte", ignorecase: true, name: "storage.monitor" },
  ];
  await addServer(sim, directory, { roleMapCollection });
  const samlMappings = [
    { attribute: "memberOf", value: "ops", roles: ["storage.monitor"] },
    { attribute: "memberof", value: "ops", roles: ["security.admin"] },
  ];
  const saml = { identityProvider: { metadata: idp.metadata }, roleMappings: samlMappings };
  expect(await run(["apply", "--yes"], { cwd: useDocument(sim, { saml }) })).toMatchObject({ code: 0 });

  // The document starts with one spelling, which must not pass for all of them.
  const corp = { url: directory.url, domains: ["corp.example.com"], searchBase: directory.searchBase };
  corp.roleMappings = [
    { group: "CN=Contractors,DC=corp", roles: ["security.admin", "storage.admin", "storage.monitor"] },
  ];
  const cwd = useDocument(sim, { directoryServers: { corp } });
  const env = { CORP_BIND_PASSWORD: directory.bindPassword };
  const { document } = await expectCleanImport(cwd, env);
  expect(document.arrays["sim-01"].access.saml.roleMappings).toEqual(samlMappings);

  const rewritten = await run(["apply", "--yes", "--resend-secrets"], { cwd, env });
  expect(rewritten).toMatchObject({ code: 0, stdout: expect.stringContaining("1 updated") });
  const grants = (mappings) =>
    mappings.map(({ groupRegex, name }) => `${groupRegex.replaceAll("\\", "")}: ${name}`).sort();
  expect(grants(sim.snapshot().directoryServers[0].roleMapCollection)).toEqual(grants(roleMapCollection));
});

test("two entries that lead to one array are named, and left as they were", async () => {
  const sim = await useSim();
  const [a, b] = sim.controllers.map((controller) => entryFor(sim, {}, { controllers: [controller] }));
  const written = { version: 1, arrays: { a, b } };
  const { code, stdout, stderr } = await run(["import"], { cwd: useFolder({ "access.yaml": written }) });
  expect([code, parse(stdout)]).toEqual([1, written]);
  expect(stderr).toContain(`error: a: This is the same array as b (WWN ${sim.wwn})`);
});

test("a declared trust store stays, what it keeps is not imported, and a CA that it did not allow is named", async () => {
  const [sim, kms, stranger] = await Promise.all([useSim(), makeCa(), makeCa()]);
  await set(sim, "/certificates/remote-server?alias=kms", file("file", kms.pem));
  await set(sim, "/certificates/remote-server?alias=stranger", file("file", stranger.pem));
  await set(sim, "/certificates/reload?reloadBoth=true");
  const trustStore = { exclusive: true, keep: ["KMS"] };
  const { document, stderr } = await expectCleanImport(useDocument(sim, { trustStore }));
  const { access } = document.arrays["sim-01"];
  expect([access.trustStore, access.trustedCertificates]).toEqual([trustStore, { stranger: { pem: stranger.pem } }]);
  expect(stderr).toMatch(/did not allow these CAs, and the output does: stranger\./);
});

test("an exclusive trust store that has lost its only CA is imported without an empty value", async () => {
  const [sim, ca] = await Promise.all([useSim(), makeCa()]);
  const baseline = { trustStore: { exclusive: true }, trustedCertificates: { root: { pem: ca.pem } } };
  const arrays = { a: entryFor(sim, {}, { profiles: ["baseline"] }) };
  const { document } = await expectCleanImport(
    useFolder({ "access.yaml": { version: 1, profiles: { baseline }, arrays } }),
  );
  expect(document.arrays.a.access.trustedCertificates).toEqual({ root: null });
});

test("a setting that no document can hold costs only its own section", async () => {
  const [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
  await addServer(sim, directory, { id: "roles" });
  const { document, stderr } = await expectCleanImport(connections(sim));
  expect(document.arrays["sim-01"].access).not.toHaveProperty("directoryServers");
  expect(stderr).toMatch(/directoryServers is left out.*reserved/);
});

test.each([
  ["w", /access.yaml is empty. The shell emptied it/],
  ["a", /access.yaml, which is the input/],
])("output onto the input, opened with %s, fails clearly", async (mode, message) => {
  const cwd = connections(await useSim());
  const output = openSync(join(cwd, "access.yaml"), mode);
  const { status, stderr } = spawnSync(process.execPath, [cliPath, "import"], {
    cwd,
    stdio: ["ignore", output, "pipe"],
  });
  closeSync(output);
  expect([status, String(stderr)]).toEqual([1, expect.stringMatching(message)]);
});

test("--out writes a new file, and touches neither the input nor any other file that exists", async () => {
  const sim = await useSim();
  const cwd = connections(sim);
  const read = (name) => readFileSync(join(cwd, name), "utf8");
  const input = read("access.yaml");
  expect(await run(["import", "--out", "next.yaml"], { cwd })).toMatchObject({ code: 0, stdout: "" });
  const output = read("next.yaml");
  expect(output).toBe((await run(["import"], { cwd })).stdout);

  sim.requests.clear();
  for (const out of ["./access.yaml", "next.yaml"]) {
    const refused = await run(["import", "--out", out], { cwd });
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("is never overwritten") });
  }
  expect([read("access.yaml"), read("next.yaml"), sim.requests.length]).toEqual([input, output, 0]);
});

test("--out leaves no file when nothing was imported, and warns of paths that another folder would break", async () => {
  const sim = await useSim();
  const cwd = connections(sim, { tls: { ca: { file: "ca.pem" } } });
  writeFiles(cwd, { "ca.pem": sim.ca });
  mkdirSync(join(cwd, "site"));
  const args = ["import", "--out", "site/next.yaml"];
  expect((await run(args, { cwd, env: { ARRAY_PASSWORD: "mistyped" } })).code).toBe(1);
  expect(existsSync(join(cwd, "site/next.yaml"))).toBe(false);
  expect((await run(args, { cwd })).stderr).toMatch(/warning: .*another folder.*: ca.pem/);
});
