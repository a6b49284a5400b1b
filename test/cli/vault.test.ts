import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { makeServerCertificate } from "../helpers/certificates.js";
import { cliPath, entryFor, root, run, start, useFolder, writeFiles } from "../helpers/command.js";
import { corp, setPassword } from "../helpers/planning.js";
import { admins, rolesOf } from "../helpers/roles.js";
import { useSim, useSimDirectory, useSimFleet } from "../helpers/sim.js";

const password = "sim-admin-password";
const vault = ["--secrets-command", "./fetch"];
const script = `printf '%s\\n' "$1" >> asked; cat "vault/$1"`;

/** A folder with a document, and a program that serves the secrets and notes what it is asked for. */
function useVault(document, secrets = {}, body = script) {
  const files = Object.entries(secrets).map(([name, text]) => [`vault/${name}`, `${text}\n`]);
  const cwd = useFolder({ "access.yaml": { version: 1, ...document }, ...Object.fromEntries(files) });
  writeFiles(cwd, { fetch: `#!/bin/sh\n${body}\n` });
  chmodSync(join(cwd, "fetch"), 0o755);
  return cwd;
}
const read = (cwd, file) => (existsSync(join(cwd, file)) ? readFileSync(join(cwd, file), "utf8") : "");
const asked = (cwd) => read(cwd, "asked").split("\n").filter(Boolean).sort();
const succeeded = ({ code, stdout, stderr }) => expect(code === 0 || stdout + stderr).toBe(true);
const one = (sim, auth, access = {}) => ({ arrays: { lab: entryFor(sim, access, { auth }) } });
const offline = (names, auth) => ({
  defaults: { auth },
  arrays: Object.fromEntries(names.map((name, index) => [name, { controllers: [`127.0.0.1:${index + 1}`] }])),
});

test("one default names each array's secret, and only what the run needs is fetched, once", async () => {
  const [a, b] = [await useSim({ adminPassword: "password of a" }), await useSim({ adminPassword: "password of b" })];
  const entry = ({ controllers, ca }) => ({ controllers, tls: { ca } });
  const document = {
    defaults: { auth: { username: { secret: "user" }, password: { secret: "arrays/{array}" } }, profiles: ["all"] },
    profiles: { all: { localUsers: { monitor: { password: { secret: "monitor {ARRAY}" } } } } },
    arrays: { "lab-a": entry(a), "lab-b": entry(b) },
  };
  const secrets = {
    ...{ user: "admin", "arrays/lab-a": "password of a", "arrays/lab-b": "password of b" },
    ...{ "monitor LAB_A": " monitor of a ", "monitor LAB_B": "monitor of b" },
  };
  const cwd = useVault(document, secrets);
  succeeded(await run(["apply", "-y", "--save-undo", "undo.yaml", ...vault], { cwd }));
  expect([a, b].map((sim) => sim.snapshot().passwords.monitor)).toEqual([" monitor of a ", "monitor of b"]);
  expect(asked(cwd)).toEqual(Object.keys(secrets).sort());
  expect(parse(read(cwd, "undo.yaml")).arrays["lab-b"].auth.password).toEqual({ secret: "arrays/lab-b" });

  for (const [command, names] of [
    ["import --only lab-a", ["arrays/lab-a", "user"]],
    ["doctor --only lab-b", ["arrays/lab-b", "monitor LAB_B", "user"]],
    ["validate --no-secrets", []],
    ["diff access.yaml access.yaml", []],
  ] as const) {
    writeFiles(cwd, { asked: "" });
    succeeded(await run(command.split(" "), { cwd, env: { SANTRICITY_SECRETS_COMMAND: "./fetch" } }));
    expect(asked(cwd)).toEqual(names);
  }
});

test("a name is one argument of text, and never an option", async () => {
  const name = "a b; touch made $(touch made) *";
  const cwd = useVault(offline([name], { password: { secret: "{array}" } }), { [name]: "x" });
  succeeded(await run(["validate", ...vault], { cwd }));
  expect([asked(cwd), existsSync(join(cwd, "made"))]).toEqual([[name], false]);
  const option = useVault(offline(["--help"], { password: { secret: "{array}" } }));
  expect((await run(["validate", ...vault], { cwd: option })).stderr).toContain("begins with -");
  expect(asked(option)).toEqual([]);
});

test("several secrets are fetched at a time, and no more than four", async () => {
  // Each call waits until a second one has started.
  const body = `echo + >> asked; until [ $(grep -c + asked) -gt 1 ]; do sleep 0.02; done; sleep 0.1; echo - >> asked; echo x`;
  const cwd = useVault(offline([..."abcdefghij"], { password: { secret: "{array}" } }), {}, body);
  succeeded(await run(["validate", ...vault], { cwd }));
  let running = 0;
  const counts = [...read(cwd, "asked").replaceAll("\n", "")].map((sign) => (running += sign === "+" ? 1 : -1));
  expect(counts).toHaveLength(20);
  expect(Math.max(...counts)).toBeLessThanOrEqual(4);
});

test.each([
  ["fails", "echo planted; echo planted >&2; echo sealed >&2; exit 3", vault, /exit code 3.*It said: sealed/],
  ["prints nothing", "echo", vault, /printed nothing/],
  ["prints without end", "yes planted", vault, /more than 2 MB/],
  ["is missing", "", ["--secrets-command", "./fetch --token planted"], /was not found/],
  ["is not named", "", [], /Give --secrets-command/],
])("a program that %s costs no login, and its output stays hidden", async (_name, body, flags, cause) => {
  const sim = await useSim();
  const cwd = useVault(one(sim, { password: { secret: "arrays/lab" } }), {}, body);
  const { code, stdout, stderr } = await run(["drift", ...flags], { cwd });
  expect([code, sim.requests]).toEqual([1, []]);
  expect(stderr).toMatch(cause);
  expect(stderr).toContain('"arrays/lab"');
  expect(stdout + stderr).not.toContain("planted");
});

test("two arrays may have the same {ARRAY} only while it is not used", async () => {
  const validate = (name) =>
    run(["validate", "--no-secrets", "--only", "lab-1"], {
      cwd: useVault(offline(["lab-1", "Lab.1"], { password: { env: name } })),
    });
  succeeded(await validate("PASSWORD"));
  expect(await validate("PASSWORD_{ARRAY}")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/LAB_1 for both/),
  });
});

test("diff reads each array's own file, but not one that is a secret under its filled-in name", async () => {
  const document = (text) => ({
    version: 1,
    defaults: { auth: { password: { file: "{array}.txt" } } },
    arrays: { lab: { controllers: ["127.0.0.1:1"], access: { loginBanner: { text } } } },
  });
  const cwd = useFolder({
    ...{ "lab.txt": "planted", "lab-banner.txt": "Welcome", "old.yaml": document("Hello") },
    ...{ "own.yaml": document({ file: "{array}-banner.txt" }), "secret.yaml": document({ file: "lab.txt" }) },
  });
  expect((await run(["diff", "old.yaml", "own.yaml"], { cwd })).stdout).toContain("Welcome");
  const { code, stdout, stderr } = await run(["diff", "old.yaml", "secret.yaml"], { cwd });
  expect(code).toBe(2);
  expect(stdout + stderr).not.toContain("planted");
});

test("import leaves a text from the vault in the vault", async () => {
  const sim = await useSim();
  const document = one(sim, { password: { secret: "login" } }, { loginBanner: { text: { secret: "banner" } } });
  const cwd = useVault(document, { login: password, banner: "Keep out" });
  succeeded(await run(["apply", "-y", ...vault], { cwd }));
  const { stdout } = await run(["import", ...vault], { cwd });
  expect(parse(stdout).arrays.lab.access.loginBanner.text).toEqual({ secret: "banner" });
});

test.each([
  ["a pipe", ["sh", "-c", `echo ${password} | "$0" "$@"`, process.execPath, cliPath]],
  ["a socket", [process.execPath, cliPath]],
])("a file may be %s, also for a command that loads its document twice", async (_name, program) => {
  const fleet = await useSimFleet(2);
  const auth = { password: { file: "/dev/stdin" } };
  const arrays = Object.fromEntries(fleet.arrays.map((sim) => [sim.name, entryFor(sim, {}, { auth })]));
  const { child, done } = start(["doctor"], { cwd: useVault({ arrays }), program });
  child.stdin.end(`${password}\n`);
  const result = await done;
  succeeded(result);
  expect(result.stdout + result.stderr).not.toMatch(/is empty|cannot be read/);
});

test("drift --no-password-check needs only the login's secret, and still finds drift", async () => {
  const sim = await useSim({ directory: await useSimDirectory() });
  const access = {
    localUsers: { admin: { password: { env: "ADMIN" } }, monitor: { password: { secret: "monitor" } } },
    directoryServers: { corp: corp({ bind: { ...corp().bind, password: { secret: "bind" } } }) },
    passwordPolicy: { minimumLength: 9 },
  };
  const auth = { password: { secret: "login" }, previousPassword: { env: "PREVIOUS" } };
  const cwd = useVault(one(sim, auth, access), { login: password, monitor: "of monitor", bind: "sim-bind-password" });
  succeeded(await run(["apply", "-y", ...vault], { cwd, env: { ADMIN: password, PREVIOUS: "older" } }));
  const nightly = (env = {}) => run(["drift", "--no-password-check", ...vault], { cwd, env });

  writeFiles(cwd, { asked: "" });
  sim.requests.length = 0;
  succeeded(await nightly());
  expect(asked(cwd)).toEqual(["login"]);
  expect(sim.requests.filter(({ path, status }) => path.includes("login") && status >= 400)).toEqual([]);
  expect(await rolesOf(sim, "jo")).toEqual(admins);

  await setPassword(sim, "admin", "the declared password");
  writeFiles(cwd, {
    "access.yaml": { version: 1, ...one(sim, auth, { ...access, passwordPolicy: { minimumLength: 10 } }) },
  });
  expect(await nightly({ ADMIN: "the declared password" })).toMatchObject({
    code: 2,
    stdout: expect.stringContaining("minimumLength"),
  });
});

test("the documented rotation works twice with one document", async () => {
  const sim = await useSim();
  const [, example] = /## Rotating[^]*?```yaml\n([^]*?)```/.exec(read(root, "docs/secrets.md"));
  const cwd = useVault({ ...parse(example), arrays: { lab: { controllers: sim.controllers, tls: { ca: sim.ca } } } });
  for (const [previous, next] of [
    [password, "the second password"],
    ["the second password", "the third password"],
  ]) {
    writeFiles(cwd, { "vault/admin-previous/lab": previous, "vault/admin/lab": next });
    succeeded(await run(["apply", "-y", ...vault], { cwd }));
    succeeded(await run(["drift", ...vault], { cwd }));
    expect(sim.snapshot().passwords.admin).toBe(next);
  }
});

test("diff shows another pfx, which it does not read", async () => {
  const document = (pfx) => ({
    version: 1,
    ...offline(["lab"], { password: { env: "PASSWORD" } }),
    arrays: { lab: { controllers: ["127.0.0.1:1"], access: { serverCertificates: { a: { pfx } } } } },
  });
  const cwd = useFolder({ "old.yaml": document({ file: "{array}.pfx" }), "new.yaml": document({ secret: "{array}" }) });
  const { code, stdout } = await run(["diff", "old.yaml", "new.yaml"], { cwd });
  expect([code, stdout]).toEqual([2, expect.stringMatching(/file: lab\.pfx.*secret: lab/)]);
});

test.each([
  [0, false],
  [5, true],
])("a certificate for six days that is %i days old gets a warning: %s", async (age, isDue) => {
  const day = (offset) => new Date(Date.now() + (offset - age) * 86_400_000);
  const { pem } = await makeServerCertificate({ notBefore: day(0), notAfter: day(6) });
  const document = offline(["lab"], { password: { env: "ARRAY_PASSWORD" } });
  const cwd = useVault({ ...document, defaults: { ...document.defaults, tls: { ca: pem } } });
  expect((await run(["validate"], { cwd })).stderr.includes("Get its successor")).toBe(isDue);
});

test("drift --no-password-check compares a certificate without its key, and names a pfx that it lacks", async () => {
  const sim = await useSim();
  const certificate = (await makeServerCertificate()).pem;
  const serverCertificates = { a: { certificate, privateKey: { env: "KEY" } }, b: { pfx: { file: "{array}.pfx" } } };
  const cwd = useVault(one(sim, { password: { env: "ARRAY_PASSWORD" } }, { serverCertificates }));
  const { stdout } = await run(["drift", "--no-password-check", "--format", "json"], { cwd });
  expect(JSON.parse(stdout).arrays[0]).toMatchObject({
    status: "differs",
    unchecked: [{ code: "server-certificate-unread", resource: "serverCertificates.b" }],
  });
});

test.each([
  ["a greeting", `echo Welcome; echo ${password}`, /more than one line/],
  ["notes, as pass does", `echo ${password}; echo "user: planted"`, /more than one line/],
  ["colours", `printf '\\033[32m${password}\\033[0m\\n'`, /control character/],
])("a password that comes with %s is neither tried nor set", async (_name, body, cause) => {
  const sim = await useSim();
  const secret = { password: { secret: "junk" } };
  for (const document of [one(sim, secret), one(sim, { password }, { localUsers: { monitor: secret } })]) {
    const { code, stderr } = await run(["apply", "-y", ...vault], { cwd: useVault(document, {}, body) });
    expect([code, sim.requests]).toEqual([1, []]);
    expect(stderr).toMatch(cause);
    expect(stderr).toContain('"junk"');
    expect(stderr).not.toMatch(/planted|sim-admin-password/);
  }
});

test("a password with colours is not set from a variable either", async () => {
  const sim = await useSim();
  const before = sim.snapshot().passwords;
  const cwd = useVault(one(sim, { password }, { localUsers: { monitor: { password: { env: "NEW" } } } }));
  const { stderr } = await run(["apply", "-y"], { cwd, env: { NEW: "\x1b[32ma new password\x1b[0m" } });
  expect(stderr).toMatch(/suspect-password.*control character/);
  expect(sim.snapshot().passwords).toEqual(before);
});

test("a shell's trace is not quoted, though a traced value has several lines", async () => {
  const body = `set -x; reply="first\n${"planted\n".repeat(7)}"; exit 3`;
  const cwd = useVault(offline(["lab"], { password: { secret: "lab" } }), {}, body);
  const { stderr } = await run(["validate", ...vault], { cwd });
  expect(stderr).toContain("exit code 3");
  expect(stderr).not.toContain("planted");
});

test("an agent that the program leaves running is not waited for", async () => {
  const body = `(sleep 10; touch "$PWD/ended") & echo x`;
  const cwd = useVault(offline(["lab"], { password: { secret: "lab" } }), {}, body);
  succeeded(await run(["validate", ...vault], { cwd }));
  expect(existsSync(join(cwd, "ended"))).toBe(false);
});

test("a program in this folder that is named without ./ gets that advice", async () => {
  const cwd = useVault(offline(["lab"], { password: { secret: "lab" } }));
  expect((await run(["validate", "--secrets-command", "fetch"], { cwd })).stderr).toContain("begin with ./");
});

test("files that are joined from several encodings are read", async () => {
  const { pem: certificate, key: privateKey } = await makeServerCertificate();
  const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl";
  const wide = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
  const pair = { certificate: { file: "both" }, privateKey: { file: "both" } };
  const cwd = useVault({
    arrays: { lab: { controllers: ["127.0.0.1:1"], auth: { password }, access: { serverCertificates: { a: pair } } } },
  });
  // An even number of bytes is valid UTF-16, whatever they were meant to be.
  const evenKey = privateKey.padEnd(privateKey.length + (privateKey.length % 2), "\n");
  writeFileSync(join(cwd, "both"), Buffer.concat([wide(certificate), Buffer.from(evenKey)]));
  succeeded(await run(["validate"], { cwd }));

  const sim = await useSim();
  const folder = useVault(one(sim, { password }, { ssh: { authorizedKeys: { file: "keys" } } }));
  for (const [bytes, lines] of [
    [Buffer.from(`${key.replace(" ", "\xa0")} Müller\n`, "latin1"), [`${key} Müller`]],
    [Buffer.concat([Buffer.from(`${key} Jörg\n`), wide(`${key} kim\r\n`)]), [`${key} Jörg`, `${key} kim`]],
    [Buffer.concat([wide(`${key} kim\r\n`), Buffer.from(`${key} jo\n`)]), [`${key} kim`, `${key} jo`]],
  ] as const) {
    writeFileSync(join(folder, "keys"), bytes);
    succeeded(await run(["apply", "-y"], { cwd: folder }));
    expect(JSON.stringify(sim.snapshot().ssh)).toContain(JSON.stringify(lines.join("\n")).slice(0, -1));
  }
});

test("every array of a fleet that refuses a second server for a domain gets that explanation", async () => {
  const options = { directory: await useSimDirectory(), assumptions: { serversShareDomain: false } };
  const { arrays } = await useSimFleet(4, options);
  const directoryServers = { corp: corp(), two: { sameAs: "corp", url: "ldap://directory.sim.test:3268" } };
  const entries = arrays.map((sim) => [sim.name, entryFor(sim, { directoryServers }, { auth: { password } })]);
  const { stdout } = await run(["apply", "-y", "--format", "json"], {
    cwd: useVault({ arrays: Object.fromEntries(entries) }),
  });
  const explained = JSON.parse(stdout).arrays.map((array) => JSON.stringify(array).includes("already has the domain"));
  expect(explained).toEqual([true, true, true, true]);
  for (const sim of arrays) expect(await rolesOf(sim, "jo")).toEqual(admins);
});
