import { X509Certificate } from "node:crypto";
import { parse } from "yaml";
import { outlineOfListed, outlineOfPem } from "../../provider/formats/certificate-outline.js";
import { makeCa } from "../helpers/certificates.js";
import { run, useDocument } from "../helpers/command.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import {
  actions,
  apply,
  corp,
  drift,
  expectApplied,
  expectInSync,
  file,
  meddle,
  system,
  writes,
} from "../helpers/planning.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const jo = { user: "jo@corp.example.com", password: "jo-password" };
const asJo = { connection: { auth: { username: jo.user, password: jo.password } } };
const trusting = (pem) => ({ trustedCertificates: { root: { pem } } });
const useOldArray = (assumptions = {}) => useSim({ firmware: "11.5", reloadMs: 50, assumptions });
const inEffect = (sim) => sim.snapshot().inEffect.a.certificates.map(({ pem }) => pem.trim());

let one, other;
beforeAll(async () => {
  [one, other] = await Promise.all(["One", "Other"].map(async (name) => (await makeCa({ name })).pem.trim()));
});

test.each(["pem", "der"])("a certificate that is exported as %s is imported", async (certificateExportForm) => {
  const sim = await useSim({ assumptions: { certificateExportForm } });
  await meddle(sim, "POST", "/certificates/remote-server?alias=root", file("file", one));
  const { code, stdout } = await run(["import"], { cwd: useDocument(sim) });
  expect([code, parse(stdout).arrays[sim.name].access.trustedCertificates.root.pem.trim()]).toEqual([0, one]);
});

describe("on firmware with the old paths", () => {
  test.each([404, 501])("a certificate is added, replaced and removed (missing paths answer %s)", async (status) => {
    const sim = await useOldArray({ missingEndpointStatus: status, restartStatus: 404 });
    expectApplied(await apply(sim, trusting(one)));
    expect([writes(sim), inEffect(sim)]).toEqual([["POST sslconfig/ca", "POST sslconfig/reload"], [one]]);

    const checked = await drift(sim, trusting(one));
    expectInSync(checked);
    expect(checked.unchecked).toEqual([
      {
        code: "certificate-key",
        resource: "trustedCertificates.root",
        reason: expect.stringContaining("no fingerprints"),
      },
    ]);

    expectApplied(await apply(sim, trusting(other)));
    expect(inEffect(sim)).toEqual([other]);
    expectApplied(await apply(sim, { trustStore: { exclusive: true } }));
    expect(inEffect(sim)).toEqual([]);
  });

  test("a renewed certificate of the same name is drift, and its cause is found", async () => {
    const sim = await useOldArray();
    const renewed = await makeCa({ name: "One", notAfter: new Date(Date.now() + 1e11) });
    await meddle(sim, "POST", "/sslconfig/ca?useTruststore=true&alias=root", file("file", renewed.pem));
    const result = await drift(sim, trusting(one));
    expect(actions(result)).toEqual(["update trustedCertificates.root"]);
    expect(JSON.stringify(result.changes[0])).toContain('"admin"');
    expect(result.unchecked).toMatchObject([{ reason: expect.stringContaining("sslconfig/reload") }]);
  });

  test("import says that certificates cannot be exported, and keeps those that are declared", async () => {
    const sim = await useOldArray();
    expectApplied(await apply(sim, trusting(one)));
    const { code, stdout, stderr } = await run(["import"], { cwd: useDocument(sim, trusting(one)) });
    expect([code, stderr]).toEqual([0, expect.stringContaining("cannot export trusted certificates, such as root")]);
    expect(parse(stdout).arrays[sim.name].access.trustedCertificates.root.pem.trim()).toBe(one);
  });

  test("a Pulumi refresh reports a replaced certificate, and the next update puts it back", async () => {
    const sim = await useOldArray();
    const inputs = inputsFor(sim, "TrustedCertificate", { alias: "root", pem: one });
    const outputs = await command().up(inputs);
    expectApplied(await apply(sim, trusting(other)));
    const refreshed = await command().refresh(outputs);
    expect(refreshed.drift).toEqual(["trustedCertificates.root"]);
    await command().up(inputs, refreshed);
    expect(inEffect(sim)).toEqual([one]);
  });

  test("a directory user may remove another CA, and not the one that their login needs", async () => {
    const [sim, directory] = await Promise.all([useOldArray(), useSimDirectory()]);
    const directoryServers = { corp: corp({ url: directory.secureUrl }) };
    const needed = { directoryServers, ...trusting(directory.ca), trustStore: { exclusive: true } };
    expectApplied(
      await apply(sim, { ...needed, trustedCertificates: { root: { pem: directory.ca }, one: { pem: one } } }),
    );
    expectApplied(await apply(sim, needed, asJo));
    const { refusals } = await apply(sim, { ...needed, ...trusting(one) }, asJo);
    expect(refusals).toMatchObject([{ guard: "own-access" }, { guard: "lost-trust" }]);
    expect((await sim.request("GET", `${system}/ldap/roles`, undefined, jo)).status).toBe(200);
  });
});

describe("a listed certificate is recognised by its outline", () => {
  let pem;
  beforeAll(async () => {
    ({ pem } = await makeCa({ name: "Müller\\,Sons" }));
  });

  test.each([
    ['CN="Müller,Sons"', true],
    ["CN=Müller\\,Sons", true],
    ["CN=M\\C3\\BCller\\2CSons", true],
    [`2.5.4.3=#0c0c${Buffer.from("Müller,Sons").toString("hex")}`, true],
    ["CN=Müller", false],
    ['CN="Müller,Sons", O=Another', false],
  ])("with the name %s: %s", (name, isSame) => {
    const { validFrom, validTo } = new X509Certificate(pem);
    const printed = `${name}, O=Example`;
    const listed = { subject: printed, issuer: printed, validFrom: new Date(validFrom), validTo: new Date(validTo) };
    expect(outlineOfListed(listed) === outlineOfPem(pem)).toBe(isSame);
  });
});
