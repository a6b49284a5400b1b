import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { apply, drift, expectApplied, expectInSync, file, meddle, plan, system } from "../helpers/planning.js";
import { requestOutside, shakeHands, signRequest } from "../helpers/signing.js";
import { useSim } from "../helpers/sim.js";

const ca = await makeCa();
const trust = { trustedCertificates: { corp: { pem: ca.pem } } };
const stopped = (words) => ({
  status: "refused",
  refusals: [{ guard: "own-access", message: expect.stringMatching(words) }],
});
const reloads = (sim) => sim.requests.filter(({ path }) => path.endsWith("/reload"));

describe.each(["stored", "served"])("where the key store lists the %s certificate", (serverListShows) => {
  const setUp = (assumptions = {}) => useSim({ reloadMs: 50, assumptions: { serverListShows, ...assumptions } });

  test("while a request is out, a plan that reloads shows it and stops, even after the log was emptied", async () => {
    const sim = await setUp();
    await requestOutside(sim, "b");
    const result = await apply(sim, trust);
    expect(result).toMatchObject(stopped(/waits on controller b.*serverCertificates\.b/));
    expect(result.changes[0].effects).toContainEqual(expect.stringContaining("waits on controller b"));

    await meddle(sim, "DELETE", `${system}/audit-log?clearAll=true`);
    const revocation = { certificateRevocation: { ocspResponder: "http://ocsp.example.com" } };
    expect(await apply(sim, revocation)).toMatchObject(stopped(/controller b/));
    expect([reloads(sim), (await shakeHands(sim, "b")).trusted]).toEqual([[], true]);
    expectApplied(await apply(sim, { sessions: { idleMinutes: 20 } }));
  });

  test("a plan shows a request that is out, until it installs the signed certificate", async () => {
    const sim = await setUp();
    const connection = { tls: { ca: sim.ca + ca.pem } };
    const warningsOf = async (access) => (await plan(sim, access, { connection })).warnings;
    const out = (id) => expect.stringContaining(`controller ${id} is out for signing`);
    expect(await warningsOf({ sessions: { idleMinutes: 30 } })).toEqual([]);
    await requestOutside(sim, "a");
    await requestOutside(sim, "b");
    const { pem } = await signRequest(await requestOutside(sim, "a"), ca);
    expect(await warningsOf({ sessions: { idleMinutes: 30 } })).toEqual([out("a"), out("b")]);

    const serverCertificates = { a: { certificate: pem } };
    expect(await apply(sim, { serverCertificates }, { connection })).toMatchObject({ status: "applied" });
    expect(await plan(sim, { serverCertificates }, { connection })).toMatchObject({
      status: "in-sync",
      warnings: [out("b")],
    });
    const own = await makeServerCertificate({ issuer: ca });
    const b = { certificate: own.pem, privateKey: own.key };
    expect(await warningsOf({ serverCertificates: { b } })).toContainEqual(
      expect.stringMatching(/out for signing.*spoils/),
    );
    expectApplied(await apply(sim, { serverCertificates: { b } }, { connection }));
    expect(await warningsOf({ serverCertificates })).toEqual([]);
  });

  test("a plan that first installs the signed certificate goes ahead, but not one for the other controller", async () => {
    const sim = await setUp();
    const connection = { tls: { ca: sim.ca + ca.pem } };
    const [a, b] = [
      await signRequest(await requestOutside(sim, "a"), ca),
      await signRequest(await requestOutside(sim, "b"), ca),
    ];
    const onlyA = { a: { certificate: a.pem } };
    expect(await apply(sim, { ...trust, serverCertificates: onlyA }, { connection })).toMatchObject(
      stopped(/controller b/),
    );
    const serverCertificates = { ...onlyA, b: { certificate: b.pem } };
    expectApplied(await apply(sim, { ...trust, serverCertificates }, { connection }));
    expect([await shakeHands(sim, "a", ca.pem), await shakeHands(sim, "b", ca.pem)]).toEqual(
      [a, b].map(({ sha256 }) => ({ sha256, trusted: true })),
    );
  });

  test("a certificate that someone uploaded and did not reload stops it too, until it is in service", async () => {
    const sim = await setUp();
    const leaf = await makeServerCertificate({ issuer: ca });
    const form = file("file", leaf.pem + ca.pem);
    form.set("privateKey", new Blob([leaf.key]), "key");
    await meddle(sim, "POST", "/certificates/server?replaceMainServerCertificate=true", form);
    const connection = { tls: { ca: sim.ca + ca.pem } };
    expect(await plan(sim, trust, { connection })).toMatchObject(stopped(/controller a/));
    await meddle(sim, "POST", "/certificates/reload");
    await meddle(sim, "GET", "/certificates");
    expectApplied(await apply(sim, trust, { connection }));
  });
});

test("lifting own-access reloads, and the plan still shows the harm, which then comes true", async () => {
  const sim = await useSim({ reloadMs: 50 });
  await requestOutside(sim, "b");
  const { changes } = await apply(sim, trust, { allow: ["own-access"] });
  expect(changes[0].effects).toContainEqual(expect.stringContaining("waits on controller b"));
  await meddle(sim, "GET", "/certificates", undefined, { controller: "b" });
  expect((await shakeHands(sim, "b")).trusted).toBe(false);
});

test("a request that is made after the plan stops it before the first write", async () => {
  const sim = await useSim();
  expect(await apply(sim, trust, { meanwhile: () => requestOutside(sim, "a") })).toMatchObject(stopped(/controller a/));
  expect(reloads(sim)).toEqual([]);
});

test("a controller that is not listed stops a reload only if the audit log shows a request", async () => {
  const sim = await useSim();
  const connection = { controllers: [sim.controllers[0]] };
  expect(await plan(sim, trust, { connection })).toMatchObject({ status: "differs" });
  await requestOutside(sim, "b");
  expect(await plan(sim, trust, { connection })).toMatchObject(stopped(/could not be asked/));
});

test("looking costs no write without a reason, and a drift check that finds no change asks nothing about keys", async () => {
  const sim = await useSim({ reloadMs: 50 });
  expectApplied(await apply(sim, trust));
  expect(sim.requests.filter(({ path }) => path.endsWith("/certificates/export"))).toEqual([]);
  await requestOutside(sim, "a");
  sim.requests.clear();
  expectInSync(await drift(sim, trust));
  expect(sim.requests.filter(({ path }) => /certificates\/(server|export)/.test(path))).toEqual([]);
});

describe("a reload of one controller does not put a change of the trust store into effect", () => {
  test.each(["", "?reloadBoth=false"])("by someone else, with the query %j", async (query) => {
    const sim = await useSim({ reloadMs: 50 });
    await meddle(sim, "POST", "/certificates/remote-server?alias=corp", file("file", ca.pem));
    await meddle(sim, "POST", `/certificates/reload${query}`);
    await meddle(sim, "GET", "/certificates");
    expect((await drift(sim, trust)).unchecked).toMatchObject([{ resource: "trustedCertificates.reload" }]);
  });

  test("by this tool, for a controller's own certificate", async () => {
    const sim = await useSim({ reloadMs: 50 });
    const connection = { tls: { ca: sim.ca + ca.pem } };
    sim.faults.inject({ fault: 403, path: "/certificates/reload" });
    await apply(sim, trust);
    const { pem } = await signRequest(await requestOutside(sim, "a"), ca);
    expectApplied(await apply(sim, { serverCertificates: { a: { certificate: pem } } }, { connection }));
    expect(sim.snapshot().inEffect.b.certificates.map(({ alias }) => alias)).not.toContain("corp");
    expectApplied(await apply(sim, trust, { connection }));
    expect(sim.snapshot().inEffect.b.certificates.map(({ alias }) => alias)).toContain("corp");
  });
});
