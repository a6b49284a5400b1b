import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { run, start, startInProcess, useDocument } from "../helpers/command.js";
import { useSim, useSimIdentityProvider } from "../helpers/sim.js";

const serviceProviders = { a: "a.sim.test", b: "b.sim.test" };
const roleMappings = [{ attribute: "memberOf", value: "array-security", roles: ["security.admin", "storage.monitor"] }];

async function setUp() {
  const [sim, idp] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const saml = { identityProvider: { metadata: idp.metadata }, serviceProviders, roleMappings };
  const cwd = useDocument(sim, { saml });
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 0 });
  async function startTest(begin = startInProcess) {
    const command = begin(["saml", "test"], { cwd });
    const [address] = await command.waitFor(/^http:\S+(?=\n)/m);
    return { ...command, address };
  }
  async function testAs(person) {
    const { address, done } = await startTest();
    await sim.saml.signIn(address, person);
    return done;
  }
  return { sim, idp, cwd, startTest, testAs };
}

describe("saml export", () => {
  test("it writes each controller's own metadata, and the same again later", async () => {
    const { sim, cwd } = await setUp();
    const read = () => ["a", "b"].map((id) => readFileSync(join(cwd, `out/sim-01-${id}.xml`), "utf8"));
    const result = await run(["saml", "export", "--out", "out"], { cwd });
    expect(result).toMatchObject({ code: 0, stdout: "out/sim-01-a.xml\nout/sim-01-b.xml\n" });
    const first = read();
    for (const [index, name] of Object.values(serviceProviders).entries())
      expect(first[index]).toContain(`Location="https://${name}:${new URL(sim.controllers[index]).port}/`);
    await run(["saml", "export", "--out", "out"], { cwd });
    expect(read()).toEqual(first);
  });

  test("it neither guesses a controller's name nor changes one", async () => {
    const sim = await useSim();
    const nameless = await run(["saml", "export"], { cwd: useDocument(sim) });
    expect(nameless).toMatchObject({ code: 1, stderr: expect.stringContaining("Declare saml.serviceProviders") });

    await sim.request("POST", "/saml/export", { domainName: "old.sim.test", controllerPosition: 2 });
    const cwd = useDocument(sim, { saml: { serviceProviders } });
    const renamed = await run(["saml", "export"], { cwd });
    expect(renamed).toMatchObject({ code: 1, stderr: expect.stringMatching(/b as old.sim.test.*Run apply first/) });
    expect([readdirSync(cwd), sim.snapshot().saml.serviceProviders]).toEqual([["access.yaml"], { b: "old.sim.test" }]);
  });
});

describe("saml test", () => {
  test("it explains missing roles and an answer that was not accepted, and passes for a Security admin", async () => {
    const { sim, idp, testAs } = await setUp();
    expect(await testAs("sam")).toMatchObject({ code: 1, stderr: expect.stringMatching(/Compare saml.roleMappings/) });
    idp.clock.advance(3_600_000);
    expect(await testAs("jo")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("the same time as the array"),
    });
    sim.clock.advance(3_600_000);
    expect(await testAs("jo")).toMatchObject({ code: 0, stdout: expect.stringContaining("the login test passed") });
    expect(sim.logins()).toEqual([]);
  });

  test("an earlier pass does not count, and neither a time-out nor Ctrl-C blocks the next test", async () => {
    const { sim, cwd, startTest, testAs } = await setUp();
    expect(await sim.saml.test()).toBe("ok");
    const late = await run(["saml", "test", "--wait", "1"], { cwd });
    expect(late).toMatchObject({ code: 1, stderr: expect.stringMatching(/Nobody finished the login in time.*--wait/) });
    const interrupted = await startTest(start);
    interrupted.child.kill("SIGINT");
    expect(await interrupted.done).toMatchObject({ code: 1, stderr: expect.stringContaining("Interrupted") });
    expect(sim.logins()).toEqual([]);
    expect(await testAs("jo")).toMatchObject({ code: 0 });
  });

  test("without an identity provider it says what to declare", async () => {
    const result = await run(["saml", "test"], { cwd: useDocument(await useSim()) });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("Declare saml.identityProvider") });
  });
});

test.each([
  [29, 2],
  [31, 0],
])("an IdP and a CA certificate with %i days left get %i warnings", async (days, count) => {
  const [sim, idp] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const notAfter = new Date(Date.now() + days * 86_400_000);
  const signing = await makeServerCertificate({ notBefore: new Date(Date.now() - 365 * 86_400_000), notAfter });
  const metadata = idp.metadata.replace(/(?<=X509Certificate>)[^<]+/, signing.der.toString("base64"));
  const trustedCertificates = { corp: { pem: (await makeCa({ notAfter })).pem } };
  const cwd = useDocument(sim, { trustedCertificates, saml: { identityProvider: { metadata } } });
  const { code, stderr } = await run(["plan"], { cwd });
  expect([code, stderr.split(`expires on ${notAfter.toISOString().slice(0, 10)}`).length - 1]).toEqual([0, count]);
});
