import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { signIn, startBrowser } from "../helpers/browser.js";
import { entryFor, run, start, useFolder, writeFiles } from "../helpers/command.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";
import { startSimpleSamlPhp } from "../helpers/simplesamlphp.js";

const security = { attribute: "memberOf", value: "array-security", roles: ["security.admin", "storage.monitor"] };
const storage = { attribute: "memberOf", value: "Storage (EU) & Co", roles: ["storage.admin", "storage.monitor"] };
const people = { jo: { memberOf: ["staff", security.value] }, sam: { memberOf: [storage.value] } };
const saml = {
  identityProvider: { metadata: { file: "idp.xml" } },
  serviceProviders: { a: "127.0.0.1", b: "127.0.0.1" },
  roleMappings: [security],
  enabled: false,
};
const enable = ["apply", "--yes", "--allow", "saml-enable"];

let browser;
beforeAll(async () => void (browser = await startBrowser()));
afterAll(() => browser?.close());

/** Runs the command, and expects an exit code and some words. */
async function expectRun(cwd, args, code, words = /./) {
  const result = await run(args, { cwd });
  expect({ code: result.code, said: result.stdout + result.stderr }).toEqual({
    code,
    said: expect.stringMatching(words),
  });
}

/** Runs `saml test`, and does the person's part in the browser. */
async function loginTest(cwd, name) {
  const command = start(["saml", "test"], { cwd });
  const [address] = await command.waitFor(/^http:\S+(?=\n)/m);
  const page = await browser.newPage();
  await page.goto(address);
  await signIn(page, name);
  await page.waitForURL(/saml\/acs/);
  return { ...(await command.done), shown: await page.locator("body").innerText() };
}

async function logInThroughSaml(controller, name) {
  const page = await browser.newPage();
  await page.goto(controller);
  await page.getByRole("button", { name: "Log in with SAML" }).click();
  await signIn(page, name);
  await page.waitForURL(`${controller}/**`);
  return page;
}

async function makeToken(controller, name) {
  const page = await logInThroughSaml(controller, name);
  await page.getByRole("button", { name: "Make a token" }).click();
  await page.getByText("Valid until").waitFor();
  const token = await page.getByLabel("Token").inputValue();
  await page.getByRole("button", { name: "Log out" }).click();
  await page.getByText("Not logged in.").waitFor();
  return token;
}

test("a new array goes the whole way to SAML with SimpleSAMLphp, and is then managed with a token", async () => {
  const idp = closeAfterTest(await startSimpleSamlPhp(people));
  const sim = await useSim({ adminPassword: "" });
  const cwd = useFolder({ "idp.xml": await idp.metadata() });
  const password = { env: "ARRAY_PASSWORD" };
  const byPassword = { auth: { username: "admin", password, previousPassword: "" } };
  const byToken = { auth: { token: { file: "tokens" } } };
  function declare(changes, connection, localUsers = undefined) {
    const access = { localUsers, accessTokens: { maxDays: 90 }, saml: { ...saml, ...changes } };
    writeFiles(cwd, { "access.yaml": { version: 1, arrays: { lab: entryFor(sim, access, connection) } } });
  }

  // Metadata in, with mappings and a first password.
  declare({}, byPassword, { admin: { password } });
  await expectRun(cwd, ["apply", "--yes"], 0);
  expect(sim.adminPassword).toBe("sim-admin-password");
  await expectRun(cwd, ["drift"], 0);

  // Both controllers' metadata out, and into the IdP.
  await expectRun(cwd, ["saml", "export", "--out", "metadata"], 0);
  await idp.register(["lab-a.xml", "lab-b.xml"].map((file) => join(cwd, "metadata", file)));

  // Enabling needs a passed test, and the guard lifted.
  declare({ enabled: true }, byPassword);
  await expectRun(cwd, enable, 1, /no login test has passed/);
  expect(await loginTest(cwd, "sam")).toMatchObject({ code: 1, stderr: expect.stringMatching(/missingRequiredRoles/) });
  await expectRun(cwd, enable, 1, /no login test has passed/);
  expect(await loginTest(cwd, "jo")).toMatchObject({ code: 0, shown: expect.stringContaining("test passed") });
  await expectRun(cwd, ["apply", "--yes"], 1, /--allow saml-enable/);
  expect(sim.snapshot().saml.enabled).toBe(false);
  await expectRun(cwd, enable, 0);
  expect(sim.snapshot().saml.enabled).toBe(true);
  await expectRun(cwd, ["drift"], 1, /takes no passwords.*log in .* through SAML.*token:/s);

  // A token from each controller.
  const tokens = [await makeToken(sim.controllers[0], "jo"), await makeToken(sim.controllers[1], "jo")];
  writeFiles(cwd, { tokens: tokens.join("\n") });
  declare({ enabled: true }, byToken);
  await expectRun(cwd, ["drift"], 0, /lab {2}in sync/);

  // A mapping change, through controller B, lets sam in.
  await (await logInThroughSaml(sim.controllers[0], "sam")).getByText("lacks the Monitor role").waitFor();
  declare({ enabled: true, roleMappings: [security, storage] }, byToken);
  await expectRun(cwd, ["drift"], 2, /Storage \(EU\) & Co/);
  sim.faults.down("a");
  await expectRun(cwd, ["apply", "--yes"], 0);
  await sim.faults.up("a");
  const page = await logInThroughSaml(sim.controllers[0], "sam");
  await page.getByText("Logged in with storage.admin, storage.monitor.").waitFor();

  // What cannot be undone is refused before anything is written.
  const before = sim.snapshot();
  declare({ enabled: false }, byToken);
  await expectRun(cwd, ["plan"], 1, /only NetApp Support can turn it off/);
  await expectRun(cwd, enable, 1, /only NetApp Support can turn it off/);
  await idp.changeKey();
  writeFiles(cwd, { "idp.xml": await idp.metadata() });
  declare({ enabled: true }, byToken);
  await expectRun(cwd, ["plan"], 1, /only NetApp Support can change the identity provider/);
  await expectRun(cwd, enable, 1, /only NetApp Support can change the identity provider/);
  expect(sim.snapshot()).toEqual(before);
}, 300_000);

test("the login test fails when SimpleSAMLphp signs with a new key, and passes with its new metadata", async () => {
  const idp = closeAfterTest(await startSimpleSamlPhp(people));
  const sim = await useSim();
  const document = { version: 1, arrays: { lab: entryFor(sim, { saml }) } };
  const cwd = useFolder({ "idp.xml": await idp.metadata(), "access.yaml": document });
  await expectRun(cwd, ["apply", "--yes"], 0);
  await expectRun(cwd, ["saml", "export"], 0);
  await idp.register([join(cwd, "lab-a.xml")]);

  await idp.changeKey();
  expect(await loginTest(cwd, "jo")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("signs with the certificate in its metadata"),
    shown: expect.stringMatching(/SIGNATURE|CERTIFICATE/i),
  });
  writeFiles(cwd, { "idp.xml": await idp.metadata() });
  await expectRun(cwd, ["apply", "--yes"], 0);
  expect(await loginTest(cwd, "jo")).toMatchObject({ code: 0 });
}, 180_000);

test("the same way can be rehearsed with a browser and nothing but a running sim", async () => {
  const cwd = useFolder();
  const simulator = start(["sim", "--write", "sim.yaml"], { cwd });
  const [, metadataUrl] = await simulator.waitFor(/metadata at (\S+)\n/);
  const written = parse(readFileSync(join(cwd, "sim.yaml"), "utf8")).arrays["sim-01"];
  function declare(enabled, auth = written.auth) {
    const access = { accessTokens: { maxDays: 1 }, saml: { ...saml, enabled } };
    writeFiles(cwd, { "access.yaml": { version: 1, arrays: { lab: { ...written, auth, access } } } });
  }
  writeFiles(cwd, { "idp.xml": await (await fetch(metadataUrl)).text() });
  const page = await browser.newPage();
  await page.goto(written.controllers[1]);
  expect(await page.locator("body").innerText()).toMatch(/sim-01, controller B.*SAML is not enabled/s);

  declare(false);
  await expectRun(cwd, ["apply", "--yes"], 0);
  expect(await loginTest(cwd, "jo")).toMatchObject({ code: 0 });
  declare(true);
  await expectRun(cwd, enable, 0);
  // One token is enough, whichever controller made it.
  declare(true, { token: await makeToken(written.controllers[1], "jo") });
  await expectRun(cwd, ["drift"], 0, /in sync/);
}, 180_000);
