import "reflect-metadata";
import * as x509 from "@peculiar/x509";
import { parse, stringify } from "yaml";
import { redactPrivateKey } from "../../provider/api/redact.js";
import { loadObject } from "../../provider/config/load.js";
import { open } from "../../provider/engine/session.js";
import { readLive } from "../../provider/import/live.js";
import { rewriteDocument } from "../../provider/import/rewrite.js";
import { unreadSecret } from "../../provider/import/variables.js";
import { makeCa, makeKey, makeServerCertificate } from "../helpers/certificates.js";
import { entryFor, useFolder } from "../helpers/command.js";
import * as planning from "../helpers/planning.js";
import { actions, expectApplied, expectInSync, meddle, writes } from "../helpers/planning.js";
import { makePki, secretPartOf, servedBy } from "../helpers/server-certificates.js";
import { requestOutside, shakeHands, signRequest } from "../helpers/signing.js";
import { useSim } from "../helpers/sim.js";

const day = 24 * 60 * 60 * 1000;
let pki;
beforeAll(async () => void (pki = await makePki()));

const useArray = (options = {}) => useSim({ reloadMs: 20, ...options });
const withBothCas =
  (command) =>
  (sim, serverCertificates, { connection = {}, access = {}, ...options } = {}) =>
    command(
      sim,
      { serverCertificates, ...access },
      { connection: { tls: { ca: sim.ca + pki.root.pem }, ...connection }, ...options },
    );
const [plan, apply, drift] = [planning.plan, planning.apply, planning.drift].map(withBothCas);
const changesSent = (sim) => writes(sim).filter((write) => !write.endsWith("/export"));
const postsTo = (sim, id) =>
  sim.requests.filter(
    ({ method, path, controller }) => method === "POST" && controller === id && path.includes("/certificates"),
  );
const textOf = ({ refusals, errors }) => [...refusals, ...errors].map(({ message }) => message).join("\n");

async function expectRefused(sim, section, reason, options?) {
  const result = await apply(sim, section, options);
  expect(textOf(result)).toMatch(reason);
  expect(result.status).toBe("refused");
  expect(changesSent(sim)).toEqual([]);
  return result;
}

describe("a renewal", () => {
  test.each([
    ["the usual assumptions", {}],
    [
      "a strict array",
      {
        uploadRefusesMissingIssuer: true,
        uploadTakesPkcs8Keys: false,
        serverListShows: "served",
        servedChainFrom: "leafFile",
      },
    ],
  ])("goes by each controller's own position, A first, under %s", async (_case, assumptions) => {
    const sim = await useArray({ assumptions });
    const connection = { controllers: sim.controllers.toReversed() };
    // The root is only in `tls.ca`, and the file is not in order.
    const section = { ...pki.section, a: { certificate: pki.issuer.pem + pki.a.pem, privateKey: pki.a.key } };
    expect(actions(await drift(sim, section))).toEqual(["update serverCertificates.a", "update serverCertificates.b"]);
    expectApplied(await apply(sim, section, { connection }));
    expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
    const posts = sim.requests.filter(({ method, path }) => method === "POST" && path.includes("/certificates"));
    expect(posts.map(({ controller }) => controller).join("")).toBe("aaaabbbb");
    expectInSync(await drift(sim, section, { connection: { tls: { ca: pki.root.pem } } }));
    expect(sim.logins()).toEqual([]);
  });

  test.each([
    ["answers 404", { restartStatus: 404 }],
    ["drops connections", { reloadDropsConnections: true }],
  ])("waits out a web server that restarts late and %s, before the rest of the plan", async (_case, assumptions) => {
    const sim = await useArray({ assumptions, reloadDelayMs: 150, reloadMs: 300 });
    const access = { trustedCertificates: { corp: { pem: pki.root.pem } } };
    expectApplied(await apply(sim, { b: pki.section.b }, { access }));
    expect((await servedBy(sim))[1]).toBe(pki.b.sha256);
  });

  test("says beforehand that Unified Manager has to trust the new certificate", async () => {
    const { changes } = await drift(await useArray(), { b: pki.section.b });
    expect(changes[0].effects).toContainEqual(expect.stringMatching(/Unified Manager.*has to trust/));
  });

  test("under pins gives the line to add, and works with that line", async () => {
    const sim = await useArray();
    const connection = { tls: { fingerprints: sim.fingerprints } };
    const { refusals } = await expectRefused(sim, pki.section, /not in the list/, { connection });
    expectApplied(await apply(sim, pki.section, { connection: parse(refusals[0].message.split("\n").at(-1)) }));
    expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
  });

  test("moves from pins to a CA in one run, where either admits a controller and nothing else does", async () => {
    const sim = await useArray();
    const pins = [...sim.fingerprints];
    const both = (ca) => ({ connection: { tls: { ca, fingerprints: pins } } });
    const stranger = await makeCa();
    await expectRefused(sim, pki.section, /is not in `tls.ca`/, both(stranger.pem));
    const elsewhere = { a: pki.entryOf(await pki.reissue({ hosts: ["other.example.com"] })) };
    await expectRefused(sim, elsewhere, /does not name 127.0.0.1/, both(pki.root.pem));

    expectApplied(await apply(sim, pki.section, both(pki.root.pem)));
    expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
    expectInSync(await drift(sim, pki.section, both(pki.root.pem)));
    sim.requests.clear();
    const untrusted = await drift(sim, pki.section, both(stranger.pem));
    expect([textOf(untrusted), sim.requests.length]).toEqual([
      expect.stringMatching(/not in the list, and `tls.ca`/),
      0,
    ]);
  });

  test("with a key needs firmware 11.70, and older firmware still takes a signed request", async () => {
    expectApplied(await apply(await useArray({ firmware: "11.7" }), { a: pki.section.a }));
    const sim = await useArray({ oldFirmware: true, assumptions: { uploadRefusesWrongKey: false } });
    await expectRefused(sim, pki.section, /needs firmware 11\.70.*certificate request/);
    const { pem, sha256 } = await signRequest(await requestOutside(sim, "a"), pki.issuer);
    expectApplied(await apply(sim, { a: { certificate: pem } }));
    expect((await servedBy(sim))[0]).toBe(sha256);
  });

  test("without a key sends the leaf alone, after its CAs", async () => {
    const sim = await useArray({ assumptions: { servedChainFrom: "leafFile", uploadRefusesMissingIssuer: true } });
    const { pem } = await signRequest(await requestOutside(sim, "a"), pki.issuer);
    const connection = { tls: { ca: sim.ca + pki.issuer.pem + pki.root.pem } };
    expectApplied(await apply(sim, { a: { certificate: pem } }, { connection }));
    // This array serves just what the leaf's file held, and the root alone cannot vouch for that.
    expect((await shakeHands(sim, "a", pki.root.pem)).trusted).toBe(false);
  });

  test("works on a simplex array, and with a token", async () => {
    const sim = await useArray({ simplex: true });
    expectApplied(await planning.apply(sim, { accessTokens: { maxDays: 1 } }));
    const { accessToken } = await meddle(sim, "POST", "/access-token", { duration: 3600 });
    expectApplied(await apply(sim, { a: pki.section.a }, { connection: { auth: { token: accessToken } } }));
    expect(await servedBy(sim)).toEqual([pki.a.sha256]);
  });

  test("without a key takes only a leaf for the key that the controller holds", async () => {
    const sim = await useArray();
    expectApplied(await apply(sim, pki.section));
    const renewed = await pki.reissue();
    const keyless = { certificate: renewed.pem + pki.issuer.pem };
    sim.requests.clear();
    await expectRefused(sim, { b: keyless }, /not for the key that controller b holds/);
    expectApplied(await apply(sim, { a: keyless }));
    expect(await servedBy(sim)).toEqual([renewed.sha256, pki.b.sha256]);
  });

  test("shows the leaf in the plan, warns of another name, and shows no key", async () => {
    const sim = await useArray();
    const leaf = await pki.reissue({ hosts: ["other.example.com"] });
    const lines = [];
    const options = { connection: { tls: { insecure: true } }, trace: (_array, line) => lines.push(line) };
    const result = await apply(sim, { a: pki.entryOf(leaf) }, options);
    expectApplied(result);
    expect(result.changes[0].differences).toContainEqual(expect.objectContaining({ field: "sha256", to: leaf.sha256 }));
    expect(result.warnings).toEqual([expect.stringContaining("does not name the controller's address, 127.0.0.1")]);
    expect(JSON.stringify([result, lines])).not.toMatch(/PRIVATE KEY|MII/);
  });

  test("warns of a leaf that has the address only as its common name", async () => {
    const sim = await useArray();
    const controllers = sim.controllers.map((url) => url.replace("127.0.0.1", "localhost"));
    const leaf = await pki.reissue({ name: "localhost", hosts: ["127.0.0.1"] });
    const result = await plan(sim, { a: pki.entryOf(leaf) }, { connection: { controllers } });
    expect([result.refusals, result.warnings]).toEqual([[], [expect.stringContaining("only as its common name")]]);
  });

  test("warns of a leaf that expires soon, before and after it is installed", async () => {
    const sim = await useArray();
    const section = {
      a: pki.entryOf(
        await pki.reissue({ notBefore: new Date(Date.now() - 5 * day), notAfter: new Date(Date.now() + day) }),
      ),
    };
    const warnings = [expect.stringContaining("serverCertificates.a: The certificate expires on")];
    expect(await apply(sim, section)).toMatchObject({ status: "applied", warnings });
    expect(await drift(sim, section)).toMatchObject({ status: "in-sync", warnings });
  });

  test("does not warn of a leaf that was issued today for six days", async () => {
    const leaf = await pki.reissue({
      notBefore: new Date(Date.now() - 60_000),
      notAfter: new Date(Date.now() + 6 * day),
    });
    expect(await apply(await useArray(), { a: pki.entryOf(leaf) })).toMatchObject({ status: "applied", warnings: [] });
  });

  test("leaves someone else's CA alone, even under the alias that ours would have", async () => {
    const sim = await useArray();
    const stranger = await makeCa({ name: "Stranger" });
    await meddle(sim, "POST", `/certificates/server?alias=${pki.root.sha256}`, planning.file("file", stranger.pem));
    expectApplied(await apply(sim, { a: pki.section.a }));
    expect((await meddle(sim, "GET", `/certificates/server/${pki.root.sha256}`)).subjectDN).toContain("Stranger");
  });
});

describe("nothing is sent to either controller", () => {
  const clientOnly = new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.clientAuth]);
  test.each([
    ["an expired leaf", () => pki.reissue({ notAfter: new Date(Date.now() - day) }), /expired on/],
    ["a leaf of the future", () => pki.reissue({ notBefore: new Date(Date.now() + day) }), /not valid before/],
    ["a client's leaf", () => pki.reissue({ extensions: [clientOnly] }), /lacks serverAuth/],
    ["another host's leaf", () => pki.reissue({ hosts: ["other.example.com"] }), /does not name 127.0.0.1/],
    ["a short key", async () => pki.reissue({ privateKey: await makeKey("rsa", 1024) }), /1024 bits/],
    ["a CA", () => makeCa({ name: "Sub", issuer: pki.issuer, privateKey: pki.a.privateKey }), /is a CA's/],
    [
      "a leaf by a namesake of the CA",
      async () => pki.reissue({ issuer: await makeCa({ name: "Corp Issuing" }) }),
      /not whole/,
    ],
  ])("if the second has %s", async (_case, make, reason) => {
    await expectRefused(await useArray(), { a: pki.section.a, b: pki.entryOf(await make()) }, reason);
  });

  const usableFor = (usage) => pki.reissue({ extensions: [new x509.KeyUsagesExtension(usage, true)] });
  const unknownExtension = new x509.Extension("1.2.3.4", true, new Uint8Array([5, 0]));
  test.each([
    ["is signed with SHA-1", () => pki.reissue({ hash: "SHA-1" }), /signed with SHA-1/],
    ["may not sign", () => usableFor(x509.KeyUsageFlags.keyEncipherment), /lacks digitalSignature/],
    ["has an unknown critical extension", () => pki.reissue({ extensions: [unknownExtension] }), /Browsers would/],
  ])("if a leaf %s, even where `tls` would not notice", async (_case, make, reason) => {
    const [sim, leaf] = [await useArray(), await make()];
    const connection = { tls: { fingerprints: [...sim.fingerprints, leaf.sha256] } };
    const { refusals } = await plan(sim, { a: pki.entryOf(leaf) }, { connection });
    expect(refusals).toEqual([{ resource: "serverCertificates.a", message: expect.stringMatching(reason) }]);
  });

  test("if a CA above a leaf without a key is signed with SHA-1, which only a root may be", async () => {
    const sim = await useArray();
    const root = await makeCa({ name: "Old Root", hash: "SHA-1" });
    const issuer = await makeCa({ name: "Old Issuing", issuer: root, hash: "SHA-1" });
    const connection = { tls: { ca: sim.ca + root.pem } };
    const certificate = (await pki.reissue({ issuer })).pem + issuer.pem;
    expect(textOf(await plan(sim, { a: { certificate } }, { connection }))).toMatch(/Old Issuing.* with SHA-1/);
    const extensions = [new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true)];
    const sound = await pki.reissue({ issuer: root, extensions });
    expectApplied(await apply(sim, { a: { certificate: sound.pem, privateKey: sound.key } }, { connection }));
  });

  test.each([{ insecure: true }, undefined])("if a and b are swapped, with the tls %j", async (tls) => {
    const sim = await useArray();
    const controllers = [sim.controllers[0], sim.controllers[1].replace("127.0.0.1", "localhost")];
    const [a, b] = await Promise.all(
      ["127.0.0.1", "localhost"].map(async (host) => pki.entryOf(await pki.reissue({ hosts: [host] }))),
    );
    const connection = { controllers, ...(tls && { tls }) };
    const result = await expectRefused(sim, { a: b, b: a }, /`a` and `b` are swapped/, { connection });
    expect(textOf(result)).not.toContain("fingerprints");
    expectApplied(await apply(sim, { a, b }, { connection }));
  });

  test("if a CA is missing, has expired, or may have no CA below it", async () => {
    const sim = await useArray();
    await expectRefused(sim, { a: { ...pki.section.a, certificate: pki.a.pem } }, /"CN=Corp Issuing.*is missing/);
    const under = async (issuer, above = "") => {
      const { pem, key } = await pki.reissue({ issuer });
      return { a: { certificate: pem + issuer.pem + above, privateKey: key } };
    };
    const old = await makeCa({ name: "Old", issuer: pki.root, notAfter: new Date(Date.now() - day) });
    await expectRefused(sim, await under(old), /The CA "CN=Old.*expired/);
    const last = await makeCa({
      name: "Last",
      issuer: pki.root,
      extensions: [new x509.BasicConstraintsExtension(true, 0, true)],
    });
    await expectRefused(
      sim,
      await under(await makeCa({ name: "Below", issuer: last }), last.pem),
      /PATH_LENGTH_EXCEEDED/,
    );
  });

  test("if `tls.ca` lacks the new root", async () => {
    const sim = await useArray();
    await expectRefused(sim, pki.section, /Corp Root.* is not in `tls.ca`/, { connection: { tls: { ca: sim.ca } } });
  });

  test("if a declared controller has no address", async () => {
    const [sim, simplex] = await Promise.all([useArray(), useArray({ simplex: true })]);
    const [first] = sim.controllers;
    await expectRefused(sim, pki.section, /None of the addresses leads to controller b/, {
      connection: { controllers: [first] },
    });
    await expectRefused(simplex, pki.section, /simplex: it has no controller b/);
    const twice = { controllers: [first, first.replace("127.0.0.1", "localhost")] };
    await expectRefused(sim, { a: pki.section.a }, /Both addresses lead to controller a/, { connection: twice });
  });

  test("if one is down, and that one counts as unchecked", async () => {
    const sim = await useArray();
    await sim.faults.down("b");
    await expectRefused(sim, { a: pki.section.a }, /no certificate is changed on the controller that is left/);
    const { unchecked } = await drift(sim, { b: pki.section.b });
    expect(unchecked).toEqual([
      {
        code: "server-certificate-unread",
        resource: "serverCertificates.b",
        reason: expect.stringContaining("not answering"),
      },
    ]);
  });

  test("if the one to change goes down after the plan", async () => {
    const sim = await useArray();
    const result = await apply(sim, { b: pki.section.b }, { meanwhile: () => sim.faults.down("b") });
    expect(result.status).not.toBe("applied");
    expect(changesSent(sim)).toEqual([]);
  }, 30_000);
});

describe("after a fault", () => {
  test("the second controller is left alone if the first goes on serving its old certificate", async () => {
    const sim = await useArray();
    const before = await servedBy(sim);
    sim.faults.keepCertificate("a");
    const result = await apply(sim, pki.section, { connection: { timeoutSeconds: 2 } });
    expect(textOf(result)).toMatch(
      /Controller a failed.*does not serve it.*Controller a .* serves .*Controller b .* serves/,
    );
    expect(postsTo(sim, "b")).toEqual([]);
    expect(await servedBy(sim)).toEqual(before);
    await sim.faults.clear();
    expect(actions(await drift(sim, pki.section))).toHaveLength(2);
    expectApplied(await apply(sim, pki.section));
    expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
  });

  test.each([
    ["lostReply", "certificates/server", 2],
    ["lostReply", "certificates/reload", 0],
    [500, "certificates/reload", 0],
  ])("%s at %s, the same controller is asked again", async (fault, path, skip) => {
    const sim = await useArray();
    sim.faults.inject({ fault, method: "POST", path, skip });
    expectApplied(await apply(sim, { a: pki.section.a }, { connection: { timeoutSeconds: 2 } }));
    expect((await servedBy(sim))[0]).toBe(pki.a.sha256);
    expect(postsTo(sim, "b")).toEqual([]);
  });

  test("a token that ends with the first reload leaves the second controller to the next run", async () => {
    const sim = await useArray();
    expectApplied(await planning.apply(sim, { accessTokens: { maxDays: 1 } }));
    const tokenOf = async (controller) =>
      (await meddle(sim, "POST", "/access-token", { duration: 3600 }, { controller })).accessToken;
    const auth = { token: [await tokenOf("a"), await tokenOf("b")] };
    sim.faults.onRequest(({ path }) => path.endsWith("/reload") && sim.clock.advance(day), "after");
    const result = await apply(sim, pki.section, { connection: { auth } });
    expect(result.changes.map(({ applied }) => applied)).toEqual([true, false]);
    expect(result.errors).toMatchObject([{ code: "login-refused", resource: "serverCertificates.b" }]);
    expect(actions(await apply(sim, pki.section))).toEqual(["update serverCertificates.b"]);
    expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
  });

  test("a second controller that goes down in between is not taken for done", async () => {
    const sim = await useArray();
    const stop = sim.faults.onRequest(async ({ path }) => {
      if (!path.endsWith("/reload")) return;
      stop();
      await sim.faults.down("b");
    });
    const result = await apply(sim, pki.section);
    expect(result.changes.map(({ applied }) => applied)).toEqual([true, false]);
    expect(result.errors).toMatchObject([{ code: "unreachable", resource: "serverCertificates.b" }]);
  });
});

describe("drift", () => {
  test("names a controller that has gone back to a certificate that is not trusted", async () => {
    const sim = await useArray();
    expectApplied(await apply(sim, { a: pki.section.a }));
    const result = await drift(sim, pki.section, { connection: { tls: { ca: pki.root.pem } } });
    expect(actions(result)).toEqual(["update serverCertificates.b"]);
  });

  test("goes on when the served certificate has expired", async () => {
    const sim = await useArray();
    const expired = await pki.reissue({ notAfter: new Date(Date.now() - day) });
    const body = planning.file("file", pki.entryOf(expired).certificate);
    body.set("privateKey", new Blob([expired.key]), "key");
    await meddle(sim, "POST", "/certificates/server?replaceMainServerCertificate=true", body);
    await meddle(sim, "POST", "/certificates/reload?reloadBoth=false");
    await meddle(sim, "GET", "/certificates/server");
    const options = {
      connection: { tls: { fingerprints: sim.fingerprints } },
      access: { sessions: { idleMinutes: 20 } },
    };
    const result = await plan(sim, { a: pki.entryOf(expired) }, options);
    expect([result.status, ...actions(result)]).toEqual(["differs", "update sessions"]);
  });
});

describe("a key", () => {
  const passphrase = "correct horse";
  const exported = (type, format, isEncrypted) =>
    pki.a.privateKey.export({ type, format, ...(isEncrypted && { cipher: "aes-256-cbc", passphrase }) });
  async function errorsOf(entry, files = {}) {
    const serverCertificates = { a: { certificate: pki.a.pem, ...entry } };
    const lab = { controllers: ["127.0.0.1"], auth: { password: "x" }, access: { serverCertificates } };
    const { problems } = await loadObject({ version: 1, arrays: { lab } }, { folder: useFolder(files) });
    expect(JSON.stringify(problems)).not.toMatch(/MII|horse/);
    return problems.map(({ path, message }) => `${path.at(-1)}: ${message}`).join("\n");
  }

  test.each([
    ["pkcs1", "pem", false],
    ["pkcs1", "pem", true],
    ["pkcs8", "pem", true],
    ["pkcs1", "der", false],
    ["pkcs8", "der", false],
    ["pkcs8", "der", true],
  ])("is read as %s in %s (encrypted: %s)", async (type, format, isEncrypted) => {
    const files = { key: exported(type, format, isEncrypted) };
    const entry = { privateKey: { file: "key" }, ...(isEncrypted && { passphrase }) };
    expect(await errorsOf(entry, files)).toBe("");
    expect(await errorsOf({ ...entry, certificate: pki.b.pem }, files)).toMatch(/^privateKey: .*does not match/);
    if (!isEncrypted) return;
    expect(await errorsOf({ privateKey: { file: "key" } }, files)).toMatch(/^privateKey: .*Add `passphrase`/);
    expect(await errorsOf({ ...entry, passphrase: "wrong horse" }, files)).toMatch(/^passphrase: .*does not decrypt/);
  });

  test("may share its file with certificates, or have lost its line breaks, but is refused under `certificate` alone", async () => {
    const combined = pki.a.pem + pki.a.key;
    expect(await errorsOf({ privateKey: combined })).toBe("");
    expect(await errorsOf({ privateKey: exported("pkcs1", "pem", true).replaceAll("\n", " "), passphrase })).toBe("");
    expect(await errorsOf({ certificate: combined })).toMatch(/^certificate: This holds a private key/);
    expect(await errorsOf({ privateKey: "lab-a.key" })).toMatch(/^privateKey: This holds no private key/);
    expect(await errorsOf({ certificate: pki.a.pem + pki.b.pem })).toMatch(/one controller's certificate/);
  });

  test("is hidden in an array's words, also in part", () => {
    const echo = `Cannot parse ${secretPartOf(pki.a.key).slice(5, 30)} for replaceMainServerCertificate`;
    expect(redactPrivateKey(pki.a.key, echo)).toBe("Cannot parse [hidden] for replaceMainServerCertificate");
  });

  test("of ECDSA gets a warning, and an array that refuses it stays as it is", async () => {
    const sim = await useArray({ assumptions: { uploadTakesEllipticKeys: false } });
    const before = await servedBy(sim);
    const result = await apply(sim, {
      a: pki.entryOf(await makeServerCertificate({ issuer: pki.issuer })),
      b: pki.section.b,
    });
    expect(result.warnings).toEqual([expect.stringContaining("ECDSA")]);
    expect(textOf(result)).toContain("It was not reloaded");
    expect(await servedBy(sim)).toEqual(before);
  });
});

describe("import", () => {
  async function imported(sims, access = {}) {
    const entries = sims.map((sim, index) => [
      `lab-${index}`,
      entryFor(sim, access, { tls: { ca: sim.ca + pki.root.pem } }),
    ]);
    const document = { version: 1, arrays: Object.fromEntries(entries) };
    const env = { ARRAY_PASSWORD: "sim-admin-password" };
    const [{ arrays }, declared] = [
      await loadObject(document, { env, connectionsOnly: true }),
      await loadObject(document, { secrets: false }),
    ];
    const read = await open({ purpose: "look" }).fleet.run(
      [...arrays.entries()],
      async ([index, desired], clientFor) => ({
        name: desired.name,
        found: await readLive(clientFor(desired), unreadSecret),
        declared: declared.arrays[index].access,
      }),
    );
    const { text, errors } = await rewriteDocument(stringify(document, { aliasDuplicateObjects: false }), read);
    expect(errors).toEqual([]);
    return parse(text);
  }

  test("writes an installed certificate without a key, and never into a profile", async () => {
    const sims = await Promise.all([useArray({ name: "one" }), useArray({ name: "two" })]);
    for (const sim of sims) expectApplied(await apply(sim, { a: pki.section.a }));
    const { profiles, arrays } = await imported(sims);
    expect(JSON.stringify(profiles)).not.toContain("serverCertificates");
    const { serverCertificates } = arrays["lab-1"].access;
    expect(serverCertificates).toEqual({ a: { certificate: expect.stringContaining(pki.a.pem + pki.issuer.pem) } });
    expectInSync(await drift(sims[1], serverCertificates));
  });

  test("keeps an entry that is served, without reading its key", async () => {
    const sim = await useArray();
    expectApplied(await apply(sim, { a: pki.section.a }));
    const serverCertificates = { a: { ...pki.section.a, privateKey: { file: "not-here.key" } } };
    expect((await imported([sim], { serverCertificates })).arrays["lab-0"].access.serverCertificates).toEqual(
      serverCertificates,
    );
  });
});
