import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { parse } from "yaml";
import { nameArrays } from "../../provider/init/identify.js";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { run, useDocument, useFolder, writeFiles } from "../helpers/command.js";
import { closeAfterTest, useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";

const pinsOf = (...sims) => sims.flatMap((sim) => sim.fingerprints.flatMap((each) => ["--fingerprint", each]));
const addressesOf = (...sims) => sims.flatMap((sim) => sim.controllers);
const loginsTo = (sim) => sim.requests.filter(({ method, path }) => method === "POST" && path.endsWith("/login"));

async function init(args, { cwd = useFolder(), env = {} } = {}) {
  const result = await run(["init", ...args], { cwd, env });
  const path = join(cwd, "access.yaml");
  const text = existsSync(path) ? readFileSync(path, "utf8") : undefined;
  return { ...result, cwd, env, text, document: text && parse(text) };
}

const initPinned = (sims, options) => init([...addressesOf(...sims), ...pinsOf(...sims)], options);

async function expectInSync({ cwd, env }, ...args) {
  expect(await run(["drift", ...args], { cwd, env })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/in sync/),
  });
}

test("addresses in any order become named pairs with pins and WWNs, which are in sync and hold no password", async () => {
  const [one, two] = await Promise.all([useSim({ name: "lab-01" }), useSim({ name: "lab-02", firmware: "11.7" })]);
  const before = one.snapshot();
  const shuffled = [one.controllers[1], two.controllers[0], one.controllers[0].slice(8), two.controllers[1]];
  const result = await init([...shuffled, one.controllers[1], ...pinsOf(one, two)]);

  expect(result.code).toBe(0);
  for (const { name, controllers, wwn, fingerprints } of [one, two]) {
    expect(result.document.arrays[name]).toMatchObject({ controllers, wwn, tls: { fingerprints } });
  }
  expect(result.document.profiles.imported.passwordPolicy).toEqual({ minimumLength: 8 });
  expect(result.text + result.stdout + result.stderr).not.toContain(one.adminPassword);
  expect([one.snapshot(), one.logins()]).toEqual([before, []]);
  await expectInSync(result);
});

test("a file of addresses and a CA work from another folder, with the password from --env-from", async () => {
  const { arrays } = await useSimFleet(2, { adminPassword: "a#b $c " });
  const cwd = useFolder({
    "hosts.txt": `\ufeff# rack 4\r\n${arrays[0].controllers.join(", ")}  # first\r\n\r\n${arrays[1].controllers.join("\r\n")}`,
    "certs/ca.pem": arrays[0].ca,
    "secrets.env": "ARRAY_PASSWORD='a#b $c '\n",
  });
  mkdirSync(join(cwd, "site"));
  const env = { ARRAY_PASSWORD: undefined };
  const args = "--addresses hosts.txt --ca certs/ca.pem --out site/a.yaml --env-from secrets.env".split(" ");
  expect(await init(args, { cwd, env })).toMatchObject({ code: 0 });
  const document = parse(readFileSync(join(cwd, "site/a.yaml"), "utf8"));
  expect(document.defaults.tls).toEqual({ ca: { file: "../certs/ca.pem" } });
  expect(Object.keys(document.arrays)).toEqual(["sim-01", "sim-02"]);
  await expectInSync({ cwd, env }, "-f", "site/a.yaml", "--env-from", "secrets.env");
});

test("without a terminal and without pins, nothing is sent, and the flags that it shows then work", async () => {
  const sim = await useSim();
  const refused = await init(sim.controllers);
  expect(refused).toMatchObject({ code: 1, text: undefined, stderr: expect.stringMatching(/Subject +CN=Simulated/) });
  expect(sim.requests).toEqual([]);
  const flags = /--fingerprint \w\w:.*/.exec(refused.stderr)[0].split(" ");
  expect(await init([...sim.controllers, ...flags])).toMatchObject({ code: 0 });
});

test("an address whose certificate fails the pins or the CA gets no request", async () => {
  const [good, other] = await Promise.all([useSim({ name: "good" }), useSim({ name: "other" })]);
  for (const trust of [pinsOf(good), ["--ca", "ca.pem"]]) {
    const result = await init([...addressesOf(other, good), ...trust], { cwd: useFolder({ "ca.pem": good.ca }) });
    expect([result.code, Object.keys(result.document.arrays), other.requests.length]).toEqual([1, ["good"], 0]);
    expect(result.stderr).toContain(`Not in access.yaml: ${other.controllers.join(", ")}`);
  }
});

test("a wrong password is tried once in all, and nothing is written", async () => {
  const { arrays } = await useSimFleet(4);
  const result = await initPinned(arrays, { env: { ARRAY_PASSWORD: "mistyped" } });
  expect(result).toMatchObject({ code: 1, text: undefined });
  expect(arrays.map((sim) => loginsTo(sim).length)).toEqual([1, 0, 0, 0]);
  expect(result.stderr).toMatch(/sim-04: The password was not tried/);
  expect(result.stderr).not.toContain("mistyped");
});

test("a new array, which takes any password, does not vouch for a wrong one", async () => {
  const [fresh, { arrays }] = await Promise.all([useSim({ name: "new", adminPassword: "" }), useSimFleet(2)]);
  const result = await initPinned([fresh, ...arrays], { env: { ARRAY_PASSWORD: "mistyped" } });
  expect([result.code, ...arrays.map((sim) => loginsTo(sim).length)]).toEqual([1, 1, 0]);
  expect(result.stderr).toContain("new: admin has no password");
});

test("a directory user's wrong password costs one failed bind", async () => {
  const directory = await useSimDirectory({ lockAfter: 3 });
  const { arrays } = await useSimFleet(4);
  const corp = {
    ...{ url: directory.url, domains: ["corp.example.com"], searchBase: directory.searchBase },
    bind: { user: directory.bindUser, password: directory.bindPassword },
    roleMappings: [{ groupPattern: ".*", roles: ["security.admin", "storage.monitor"] }],
  };
  expect((await run(["apply", "--yes"], { cwd: useDocument(arrays, { directoryServers: { corp } }) })).code).toBe(0);
  const args = [...addressesOf(...arrays), ...pinsOf(...arrays), "--username", "jo@corp.example.com"];
  expect((await init(args, { env: { ARRAY_PASSWORD: "mistyped" } })).code).toBe(1);
  expect(directory.failedBinds(`CN=jo,OU=People,${directory.searchBase}`)).toBe(1);

  const result = await init(args, {
    env: { ARRAY_PASSWORD: "jo-password", CORP_BIND_PASSWORD: directory.bindPassword },
  });
  expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining("CORP_BIND_PASSWORD: the password of") });
  await expectInSync(result);
});

test("an array with another password is left out after one try, and is imported with the variable that is named", async () => {
  const sims = await Promise.all([useSim(), useSim({ name: "lab.02", adminPassword: "its own password" })]);
  const partial = await initPinned(sims);
  expect([partial.code, Object.keys(partial.document.arrays), loginsTo(sims[1]).length]).toEqual([1, ["sim-01"], 1]);
  expect(partial.stderr).toContain("set ARRAY_PASSWORD_LAB_02");

  const whole = await initPinned(sims, { env: { ARRAY_PASSWORD_LAB_02: "its own password" } });
  expect([whole.code, whole.stderr]).toEqual([0, expect.stringContaining("ARRAY_PASSWORD_{ARRAY}")]);
  await expectInSync(whole);
});

test.each([
  ["lab.02", { env: "ARRAY_PASSWORD_{ARRAY}" }],
  ["lab - 02", undefined],
])("arrays that all have their own variables share one line if {ARRAY} fits the name %j", async (name, password) => {
  const sims = await Promise.all([useSim(), useSim({ name, adminPassword: "its own password" })]);
  const own = { ARRAY_PASSWORD_SIM_01: sims[0].adminPassword, ARRAY_PASSWORD_LAB_02: "its own password" };
  const result = await initPinned(sims, { env: { ARRAY_PASSWORD: undefined, ...own } });
  expect([result.code, result.document.defaults?.auth.password]).toEqual([0, password]);
  await expectInSync(result);
});

test("a missing partner is said, an unreached one fails the run, and a simplex array needs none", async () => {
  const [duplex, simplex] = await Promise.all([useSim({ name: "duplex" }), useSim({ name: "simplex", simplex: true })]);
  const sameController = duplex.controllers[0].replace("127.0.0.1", "localhost");
  const given = await init([duplex.controllers[0], sameController, ...simplex.controllers, ...pinsOf(duplex, simplex)]);
  expect([given.code, given.document.arrays.duplex.controllers]).toEqual([0, [duplex.controllers[0]]]);
  expect(given.stderr).toMatch(/duplex: It has two controllers, and only controller A/);
  expect(given.stderr).toContain(`${sameController} is left out`);
  expect(given.stderr).not.toMatch(/warning: .*simplex/);

  duplex.faults.down("a");
  const reached = await initPinned([duplex]);
  expect(reached).toMatchObject({ code: 1, stderr: expect.stringContaining(`${duplex.controllers[0]}: Not reached`) });
  expect(reached.stderr).toContain("only controller B");
  await expectInSync(reached);
});

test("an array that fails while it is read, and a Web Services Proxy, are named and left out", async () => {
  const sims = await Promise.all([useSim({ name: "broken" }), useSim({ proxy: true, simplex: true }), useSim()]);
  sims[0].faults.inject({ fault: 403, path: "/ldap", times: Infinity });
  const result = await initPinned(sims);
  expect([result.code, Object.keys(result.document.arrays)]).toEqual([1, ["sim-01"]]);
  expect(result.stderr).toContain(`Not in access.yaml: ${sims[1].controllers[0]}, broken.`);
  await expectInSync(result);
});

test("controllers that tell their WWN only after a login are paired too, and get a wrong password once", async () => {
  const sim = await useSim({ name: "old" });
  sim.faults.inject({ fault: 404, path: "storage-systems/1/about", times: Infinity });
  expect([(await initPinned([sim], { env: { ARRAY_PASSWORD: "mistyped" } })).code, loginsTo(sim).length]).toEqual([
    1, 1,
  ]);
  const result = await initPinned([sim]);
  expect([result.code, result.document.arrays.old.controllers]).toEqual([0, sim.controllers]);
  await expectInSync(result);
});

test("an array under SAML gets no password, and is imported with a token", async () => {
  const [sim, plain, idp] = await Promise.all([
    useSim({ name: "sso", simplex: true }),
    useSim(),
    useSimIdentityProvider(),
  ]);
  const saml = {
    identityProvider: { metadata: idp.metadata },
    serviceProviders: { a: new URL(sim.controllers[0]).host },
    roleMappings: [{ attribute: "memberOf", valuePattern: "array-.*", roles: ["security.admin", "storage.monitor"] }],
  };
  await run(["apply", "--yes"], { cwd: useDocument(sim, { saml, accessTokens: { maxDays: 30 } }) });
  await sim.request("POST", "/saml/enable");
  const token = await sim.saml.token("jo");
  sim.requests.clear();

  const without = await initPinned([sim, plain]);
  expect(without).toMatchObject({ code: 1, stderr: expect.stringMatching(/sso: SAML is enabled.*Set ARRAY_TOKEN /) });
  const result = await initPinned([sim, plain], { env: { ARRAY_TOKEN: token } });
  expect([result.code, result.document.arrays.sso.auth]).toEqual([0, { token: { env: "ARRAY_TOKEN" } }]);
  expect(loginsTo(sim)).toEqual([]);
  expect(result.text + result.stderr).not.toContain(token);
  await expectInSync(result);
});

test("names that arrays share, or that would act on a terminal or on YAML, give one harmless entry each", async () => {
  const names = ["twin", "twin", "\x1b[2Jx\n  evil: {}\u202e", "__proto__", "<<", "007", "", "a: b #c"];
  const sims = await Promise.all(names.map((name) => useSim({ name, simplex: true })));
  const result = await initPinned(sims);
  expect(result.code).toBe(0);
  expect(
    Object.values(result.document.arrays)
      .map(({ wwn }) => wwn)
      .sort(),
  ).toEqual(sims.map(({ wwn }) => wwn).sort());
  expect(Object.keys(result.document.arrays)).toEqual(
    expect.arrayContaining([`twin-${sims[0].wwn.slice(-8)}`, "__proto__", "<<", "007", "a: b #c"]),
  );
  expect((result.text + result.stdout + result.stderr).replaceAll("\n", "")).not.toMatch(/\p{C}/u);
  await expectInSync(result);
});

test("no two arrays get one name or one variable", () => {
  const labels = ["lab-01", "LAB_01", "lab-01-0000000A", "存储", "存储", undefined];
  const named = nameArrays(labels.map((label, at) => ({ label, wwn: `${at}0000000A`, url: "https://a" })));
  expect(new Set(named.map(({ name }) => name)).size).toBe(labels.length);
  expect(new Set(named.map(({ variableSuffix }) => variableSuffix)).size).toBe(labels.length);
});

test("a certificate's subject cannot act on the terminal or pass for a line of ours", async () => {
  const name = `\x1b[2J\u202e\nSHA-256      ${"x".repeat(3000)}`;
  const { pem, key } = await makeServerCertificate({ name, issuer: await makeCa() });
  const server = createServer({ cert: pem, key });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  closeAfterTest({ close: () => new Promise((resolve) => server.close(resolve)) });
  const { stderr } = await init([`127.0.0.1:${server.address().port}`]);
  expect(stderr.match(/^ *SHA-256/gm)).toHaveLength(1);
  expect(stderr.replaceAll("\n", "")).not.toMatch(/\p{C}|x{300}/u);
});

test("a file that exists, or a link in its place, stops the run before any contact, and one that appears is kept", async () => {
  const sim = await useSim();
  const linked = useFolder();
  symlinkSync("elsewhere.yaml", join(linked, "access.yaml"));
  for (const cwd of [useFolder({ "access.yaml": "" }), linked]) {
    expect(await initPinned([sim], { cwd })).toMatchObject({ code: 1, stderr: expect.stringMatching(/never overw/) });
    expect([readdirSync(cwd), sim.requests.length]).toEqual([["access.yaml"], 0]);
  }
  const cwd = useFolder();
  sim.faults.onRequest(() => writeFiles(cwd, { "access.yaml": "mine" }));
  expect(await initPinned([sim], { cwd })).toMatchObject({ code: 1, text: "mine" });
});

test("without a terminal and without the variable, no login is tried", async () => {
  const sim = await useSim();
  const result = await initPinned([sim], { env: { ARRAY_PASSWORD: undefined } });
  expect(result).toMatchObject({ code: 1, text: undefined, stderr: expect.stringContaining("Set ARRAY_PASSWORD") });
  expect(loginsTo(sim)).toEqual([]);
});

test.each([
  ["", /No address was given/],
  ["hosts.txt", /give --addresses hosts.txt/],
  ["--addresses hosts.txt", /hosts.txt:2: Controllers are reached by HTTPS only/],
  ["--addresses missing.txt", /missing.txt does not exist/],
  ["admin:hunter2@127.0.0.1:1", /Address 1: An address must not hold a user/],
  ["127.0.0.1:1 --fingerprint AB:CD", /--fingerprint number 1: This is not a SHA-256/],
  ["127.0.0.1:1 --ca hosts.txt", /--ca hosts.txt: holds no certificate/],
  ["127.0.0.1:1 --ca hosts.txt --fingerprint AB", /only one of/],
  ["127.0.0.1:1 --proxy socks5://jo:hunter2@127.0.0.1:1", /--proxy: Only HTTP/],
  ["127.0.0.1:1 --out missing/access.yaml", /cannot be written/],
])("init %s says what is wrong", async (line, message) => {
  const cwd = useFolder({ "hosts.txt": "127.0.0.1:1\nhttp://127.0.0.1:1\n" });
  const { code, stderr } = await init(line.split(" ").filter(Boolean), { cwd });
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(stderr).not.toContain("hunter2");
});
