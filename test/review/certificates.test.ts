import { X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { open } from "../../provider/engine/session.js";
import { failureOf } from "../../provider/plan/failure.js";
import { listCertificates, readArrayCertificates } from "../../provider/review/certificates.js";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { useFolder } from "../helpers/command.js";
import { apply, desiredFor, expectApplied, failedLogins } from "../helpers/planning.js";
import { useSim, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";
import { enableSaml, samlFor } from "../who/fixtures.js";

const inDays = (days) => new Date(Date.now() + days * 86_400_000);
const plainHex = (fingerprint) => fingerprint.replaceAll(":", "").toLowerCase();
const placesOf = ({ places }) => places.map(({ name }) => name);
const withUse = (wanted, { certificates }) => certificates.filter(({ use }) => use === wanted);

async function read(sim, connection = {}) {
  const [desired] = await desiredFor(sim, {}, connection);
  const certificates = await open({ purpose: "look" }).fleet.visit(async (clientFor) => {
    const array = clientFor(desired);
    return readArrayCertificates(array, desired, await array.connect().then(() => undefined, failureOf));
  });
  return { name: sim.name, certificates };
}

const list = async (sim, connection = {}) => listCertificates([await read(sim, connection)], new Date());

/** An array whose controllers serve these certificates, each with the CAs that follow it. */
async function useSimServing(chains) {
  const stateFile = join(useFolder(), "state.json");
  await (await useSim({ stateFile })).close();
  const state = JSON.parse(readFileSync(stateFile, "utf8"));
  for (const [id, chain] of Object.entries(chains))
    state.fleet.arrays[0].controllers[id].tls = { cert: chain.map(({ pem }) => pem).join(""), key: chain[0].key };
  writeFileSync(stateFile, JSON.stringify(state));
  return useSim({ stateFile });
}

test("both controllers' certificates and the CAs above them are listed by expiry, and an unrelated CA is not", async () => {
  const root = await makeCa({ name: "Root", notAfter: inDays(900.5) });
  const issuing = await makeCa({ name: "Issuing", issuer: root, notAfter: inDays(20.5) });
  const unrelated = await makeCa({ name: "Unrelated" });
  const a = await makeServerCertificate({ name: "a", issuer: issuing, notAfter: inDays(200.5) });
  const b = await makeServerCertificate({ name: "b", issuer: issuing, notAfter: inDays(100.5) });
  const sim = await useSimServing({ a: [a, issuing], b: [b, issuing] });
  const { certificates, certificatesUnknown } = await list(sim, { tls: { ca: unrelated.pem + root.pem } });
  expect(certificatesUnknown).toEqual([]);
  expect(certificates.map((each) => [each.sha256, each.use, each.daysLeft, each.issuer, placesOf(each)])).toEqual([
    [issuing.sha256, "ca", 20, root.subject, ["chain of controller A", "chain of controller B"]],
    [b.sha256, "controller", 100, issuing.subject, ["controller B"]],
    [a.sha256, "controller", 200, issuing.subject, ["controller A"]],
    [root.sha256, "ca", 900, root.subject, ["tls.ca of the document"]],
  ]);
});

test("a certificate for six days is due in its last two, and a CA in its last 30", async () => {
  const ca = await makeCa({ name: "Root", notAfter: inDays(33) });
  const leaf = await makeServerCertificate({ issuer: ca, notAfter: inDays(5) });
  const sim = await useSimServing({ a: [leaf], b: [leaf] });
  const found = await read(sim, { tls: { ca: ca.pem } });
  const dueAfter = (days) => listCertificates([found], inDays(days)).certificates.map(({ due }) => due);
  expect([dueAfter(2.9), dueAfter(3.1)]).toEqual([
    [false, false],
    [true, true],
  ]);
});

test("an expired certificate that prevents the login is listed, and no password is sent", async () => {
  const expired = await makeServerCertificate({ notAfter: inDays(-0.5) });
  const sim = await useSimServing({ a: [expired] });
  const found = await read(sim, { tls: { ca: sim.ca + expired.pem } });
  const { certificates, certificatesUnknown } = listCertificates([found], new Date());
  expect(certificates[0]).toMatchObject({ use: "controller", sha256: expired.sha256, daysLeft: -1 });
  expect(certificates.filter(({ sha256 }) => sha256 === expired.sha256)).toHaveLength(1);
  expect(found.certificates.found.flatMap(({ selfSigned }) => selfSigned ?? [])).toEqual([true, false]);
  expect(certificatesUnknown).toContainEqual({ array: sim.name, reason: expect.stringContaining("CERT_HAS_EXPIRED") });
  expect(sim.requests.filter(({ path }) => path.endsWith("/login"))).toEqual([]);
});

test("after a refused login the controllers are still listed, and no second login is tried", async () => {
  const sim = await useSim();
  const listed = await list(sim, { auth: { password: "wrong" } });
  expect(
    withUse("controller", listed)
      .map(({ sha256 }) => sha256)
      .sort(),
  ).toEqual(sim.fingerprints.map(plainHex).sort());
  expect(listed.certificatesUnknown).toHaveLength(1);
  expect(failedLogins(sim)).toHaveLength(1);
});

test.each(["12.0", "11.5"])("on firmware %s, an installed CA of two arrays is listed once", async (firmware) => {
  const { arrays } = await useSimFleet(2, { firmware, reloadMs: 10 });
  const ca = await makeCa({ notAfter: inDays(10.5) });
  for (const [index, sim] of arrays.entries())
    expectApplied(await apply(sim, { trustedCertificates: { [`root-${index}`]: { pem: ca.pem } } }));
  const listed = listCertificates(await Promise.all(arrays.map((sim) => read(sim))), new Date());
  expect(withUse("ca", listed).map(placesOf)).toEqual([["root-0", "root-1"], Array(2).fill("tls.ca of the document")]);
  expect(listed.certificates[0]).toMatchObject({ subject: expect.stringContaining("Test CA"), daysLeft: 10 });
  expect(listed.certificatesUnknown).toEqual([]);
});

test("an IdP's certificate needs Support only on the arrays where SAML is enabled", async () => {
  const [{ arrays }, identityProvider] = await Promise.all([useSimFleet(2), useSimIdentityProvider()]);
  const connection = await enableSaml(arrays[0], identityProvider);
  expectApplied(await apply(arrays[1], samlFor(identityProvider)));
  const listed = listCertificates([await read(arrays[0], connection), await read(arrays[1])], new Date());
  const [, base64] = /X509Certificate>([^<]+)/.exec(identityProvider.metadata);
  const sha256 = plainHex(new X509Certificate(Buffer.from(base64, "base64")).fingerprint256);
  expect(withUse("identity-provider", listed)).toMatchObject([
    { sha256, needsSupport: true, places: [{ array: arrays[0].name }] },
    { sha256, needsSupport: false, places: [{ array: arrays[1].name }] },
  ]);
});

test("a signing certificate that cannot be parsed is unknown", async () => {
  const [sim, identityProvider] = await Promise.all([useSim(), useSimIdentityProvider()]);
  expectApplied(await apply(sim, samlFor(identityProvider)));
  const configuration = sim.snapshot();
  configuration.saml.identityProvider.signingCertificates = ["AAAA"];
  sim.restore(configuration);
  expect((await list(sim)).certificatesUnknown).toMatchObject([
    { reason: expect.stringContaining("signing certificate") },
  ]);
});

test.each([
  ["is down", (sim) => void sim.faults.down("b"), "is not answering"],
  ["is not in the document", (sim) => ({ controllers: sim.controllers.slice(0, 1) }), "second controller"],
  [
    "is another array's",
    (sim, other) => ({ controllers: [sim.controllers[0], other.controllers[1]] }),
    "different arrays",
  ],
])("the certificate of a controller that %s is unknown", async (_, arrange, reason) => {
  const [sim, other] = (await useSimFleet(2)).arrays;
  const listed = await list(sim, arrange(sim, other));
  expect(withUse("controller", listed).map(placesOf)).toEqual([["controller A"]]);
  expect(listed.certificatesUnknown).toMatchObject([{ reason: expect.stringContaining(reason) }]);
});

test("a simplex array lacks no certificate", async () => {
  const listed = await list(await useSim({ simplex: true }));
  expect([withUse("controller", listed).length, listed.certificatesUnknown]).toEqual([1, []]);
});

test.each([
  ["/certificates/remote-server", "ca"],
  ["/saml", "identity-provider"],
])("a refused GET %s leaves that part unknown, and the rest listed", async (path, use) => {
  const sim = await useSim();
  sim.faults.inject({ method: "GET", path, fault: 403, times: 9 });
  const { found, unknown } = (await read(sim)).certificates;
  expect(unknown).toMatchObject([{ use, isError: true }]);
  expect(found.filter(({ use }) => use === "controller")).toHaveLength(2);
});
