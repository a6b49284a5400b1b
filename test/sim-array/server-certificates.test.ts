import { generateKeyPairSync, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { connect, type DetailedPeerCertificate } from "node:tls";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { useFolder } from "../helpers/command.js";
import { verifyRequest } from "../helpers/signing.js";
import { useSim } from "../helpers/sim.js";
import { call, eventually, fileForm, setPassword } from "./calls.js";

const root = await makeCa({ name: "Root" });
const issuing = await makeCa({ name: "Issuing", issuer: root });
const leaf = await makeServerCertificate({ name: "leaf", issuer: issuing, keyType: "rsa" });
const other = await makeServerCertificate({ name: "other", issuer: issuing });
const store = "/certificates/server";

const start = (assumptions = {}, more = {}) => useSim({ reloadMs: 0, assumptions, ...more });
const statusOf = async (reply) => (await reply).status;
const reload = (sim, query = "reloadBoth=false") => sim.request("POST", `/certificates/reload?${query}`);
const addCa = (sim, alias, pem, query = "") =>
  sim.request("POST", `${store}?alias=${alias}${query}`, fileForm("file", pem));

function uploadLeaf(sim, { pem, key = undefined }, query = "") {
  const form = fileForm("file", pem);
  if (key) form.set("privateKey", new Blob([key]), "key");
  return statusOf(sim.request("POST", `${store}?replaceMainServerCertificate=true${query}`, form));
}

async function open(sim, position = 0) {
  const port = Number(new URL(sim.controllers[position]).port);
  const socket = connect({ host: "127.0.0.1", port, rejectUnauthorized: false });
  await once(socket, "secureConnect");
  return socket;
}

/** The common names of the certificates that a controller presents, leaf first. */
async function served(sim, position = 0) {
  const socket = await open(sim, position);
  const chain = new Set<DetailedPeerCertificate>();
  for (let next = socket.getPeerCertificate(true); next && !chain.has(next); next = next.issuerCertificate)
    chain.add(next);
  socket.destroy();
  return [...chain].map(({ subject }) => subject.CN);
}
const factory = ["Simulated controller"];

async function listed(sim, query = "") {
  const { body } = await sim.request("GET", store + query);
  return Object.fromEntries(body.map((entry) => [entry.alias, entry]));
}

async function download(sim, path) {
  const { body } = await sim.request("POST", path);
  return (await sim.request("GET", `/files/private/${body.fileID}`)).body;
}

describe("with an uploaded key", () => {
  test("a controller serves the leaf and its chain after its own reload, and not before", async () => {
    const sim = await start();
    const before = sim.fingerprints;
    await addCa(sim, "root", root.der);
    await addCa(sim, "issuing", issuing.pem);
    const key = leaf.privateKey.export({ type: "pkcs1", format: "pem" });
    expect(await uploadLeaf(sim, { pem: leaf.pem, key })).toBe(204);
    await reload(sim, "alternate=true");
    expect([await served(sim), sim.fingerprints]).toEqual([factory, before]);

    const earlier = (await open(sim)).resume();
    await reload(sim);
    expect([await served(sim), await served(sim, 1)]).toEqual([["leaf", "Issuing", "Root"], factory]);
    expect(sim.fingerprints).toEqual([new X509Certificate(leaf.pem).fingerprint256, before[1]]);
    await eventually(() => earlier.destroyed);
    expect(await listed(sim)).toMatchObject({
      jetty: { sha256Fingerprint: leaf.sha256, type: "caSigned", status: "trusted", isKeyEntry: true },
      root: { sha256Fingerprint: root.sha256, type: "certificateAuthority", isKeyEntry: false, truststore: false },
    });
    expect(JSON.stringify(sim.snapshot())).not.toContain("PRIVATE KEY");
  });

  test("alternate=true reaches the other controller while that one answers", async () => {
    const sim = await start();
    await addCa(sim, "issuing", issuing.pem, "&alternate=true");
    await uploadLeaf(sim, leaf, "&alternate=true");
    await reload(sim, "alternate=true");
    expect([await served(sim), await served(sim, 1)]).toEqual([factory, ["leaf", "Issuing"]]);
    expect(Object.keys(await listed(sim, "?alternate=false"))).toEqual(["jetty"]);
    expect((await listed(sim, "?alternate=true")).jetty.status).toBe("incompleteTrustChain");

    sim.faults.down("b");
    expect(await statusOf(sim.request("GET", `${store}?alternate=true`))).toBe(422);
    expect(await statusOf((await start({}, { simplex: true })).request("GET", `${store}?alternate=true`))).toBe(422);
  });

  test("a CA can be read, exported and removed, and the leaf cannot be removed", async () => {
    const sim = await start();
    await addCa(sim, "Corp", issuing.pem + root.pem);
    expect((await sim.request("GET", `${store}/corp-1`)).body).toMatchObject({ subjectDN: root.subject });
    expect(await download(sim, `${store}/corp/export`)).toBe(issuing.pem);
    const remove = (alias) => statusOf(sim.request("DELETE", `${store}/${alias}`));
    expect([await remove("corp"), await remove("corp"), await remove("jetty")]).toEqual([204, 404, 422]);
  });

  test("a bad upload is refused and changes nothing", async () => {
    const sim = await start();
    const before = await listed(sim);
    const pkcs8 = { type: "pkcs8", format: "pem" } as const;
    const encrypted = leaf.privateKey.export({ ...pkcs8, cipher: "aes-128-cbc", passphrase: "secret" });
    const statuses = [
      await uploadLeaf(sim, { pem: "not a certificate", key: leaf.key }),
      await uploadLeaf(sim, { pem: leaf.pem + leaf.key }),
      await uploadLeaf(sim, { pem: leaf.pem, key: encrypted }),
      await uploadLeaf(sim, leaf, "&alias=mine"),
      await statusOf(addCa(sim, "jetty", root.pem)),
    ];
    expect([statuses, await listed(sim)]).toEqual([[422, 422, 422, 422, 422], before]);

    const short = generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey.export(pkcs8);
    expect(await uploadLeaf(await start({ uploadRefusesWrongKey: false }), { pem: leaf.pem, key: short })).toBe(422);
  });

  test("only a Security admin may use the key store, and the old paths of 11.5 have none", async () => {
    const sim = await start();
    for (const user of ["security", "storage"]) await setPassword(sim, user);
    const readAs = (user) => statusOf(sim.request("GET", store, undefined, { user, password: `${user}-password` }));
    expect([await readAs("security"), await readAs("storage")]).toEqual([200, 403]);
    expect(await statusOf((await start({}, { firmware: "11.5" })).request("GET", store))).toBe(404);
  });
});

describe("the switches", () => {
  test.each([
    ["uploadRefusesWrongKey", true, async () => ({ pem: leaf.pem, key: other.key })],
    ["uploadRefusesExpiredLeaf", true, () => makeServerCertificate({ notAfter: new Date("2020-01-01") })],
    ["uploadRefusesMissingIssuer", true, async () => ({ pem: leaf.pem + issuing.pem, key: leaf.key })],
    ["uploadTakesPkcs8Keys", false, async () => leaf],
    ["uploadTakesEllipticKeys", false, async () => other],
  ])("%s decides whether such an upload is refused", async (name, refusing, makeUpload) => {
    const upload = await makeUpload();
    expect(await uploadLeaf(await start({ [name]: refusing }), upload)).toBe(422);
    expect(await uploadLeaf(await start({ [name]: !refusing }), upload)).toBe(204);
  });

  test("a controller that insists on the issuers finds them in its key store and in the file", async () => {
    const sim = await start({ uploadRefusesMissingIssuer: true });
    await addCa(sim, "root", root.pem);
    expect(await uploadLeaf(sim, { pem: leaf.pem + issuing.pem, key: leaf.key })).toBe(204);
  });

  test("a wrong key that was accepted fails every handshake after the reload, until it is replaced", async () => {
    const sim = await start({ uploadRefusesWrongKey: false });
    await uploadLeaf(sim, { pem: leaf.pem, key: other.key });
    expect(await statusOf(call(sim, "GET", "/devmgr/utils/about"))).toBe(200);
    await reload(sim);
    await expect(served(sim)).rejects.toThrow(/handshake failure/);
    expect(await served(sim, 1)).toEqual(factory);

    await uploadLeaf(sim, leaf);
    await reload(sim);
    expect(await served(sim)).toEqual(["leaf"]);
  });

  test.each([
    ["stored", leaf.subject],
    ["served", "CN=Simulated controller"],
  ])("before a reload, the list may show the %s leaf", async (serverListShows, subject) => {
    const sim = await start({ serverListShows });
    await uploadLeaf(sim, leaf);
    expect((await listed(sim)).jetty.subjectDN).toBe(subject);
    await reload(sim);
    expect((await listed(sim)).jetty.subjectDN).toBe(leaf.subject);
  });

  test.each([
    ["keyStore", ["leaf"]],
    ["leafFile", ["leaf", "Issuing"]],
  ])("the served chain may come from the %s", async (servedChainFrom, chain) => {
    const sim = await start({ servedChainFrom });
    await uploadLeaf(sim, { pem: leaf.pem + issuing.pem, key: leaf.key });
    await reload(sim);
    expect(await served(sim)).toEqual(chain);
  });
});

describe("with the controller's own key", () => {
  const settings = {
    dn: String.raw`CN=lab-01-a, O=Müller\, Inc., C=DE`,
    subjectAlternateNames: [
      { sanType: "dns", sanValue: "lab-01-a.example.com" },
      { sanType: "ip", sanValue: "127.0.0.1" },
    ],
  };
  const makeKey = (sim, body: object = settings) => statusOf(sim.request("POST", "/certificates", body));

  async function sign(request) {
    const { publicKey } = await verifyRequest(request);
    return { pem: (await makeServerCertificate({ name: "lab-01-a", issuer: root, publicKey })).pem };
  }

  test("the request verifies, and only the latest request's leaf is taken", async () => {
    const sim = await start({ reloadServesRequestLeaf: false });
    const spoiled = await download(sim, "/certificates/export");

    expect(await makeKey(sim)).toBe(202);
    const request = await download(sim, "/certificates/export");
    const subject = [{ CN: ["lab-01-a"] }, { O: ["Müller, Inc."] }, { C: ["DE"] }];
    expect(await verifyRequest(request)).toMatchObject({ subject, names: ["lab-01-a.example.com", "127.0.0.1"] });
    expect((await sim.request("GET", "/certificates")).body).toMatchObject({ ...settings, keySize: "keySize2048" });

    await reload(sim);
    expect(await served(sim)).toEqual(factory);
    expect([await uploadLeaf(sim, await sign(spoiled)), await uploadLeaf(sim, await sign(request))]).toEqual([
      422, 204,
    ]);
    await reload(sim);
    expect(await served(sim)).toEqual(["lab-01-a"]);
    expect((await verifyRequest(await download(sim, "/certificates/export"))).subject[0]).toEqual(subject[0]);
  });

  test("by default, a reload puts the request's self-signed leaf into service", async () => {
    const sim = await start();
    await makeKey(sim, { rdns: [{ attributes: [{ name: "CN", value: "waiting" }] }] });
    expect(await served(sim)).toEqual(factory);
    await reload(sim);
    expect(await served(sim)).toEqual(["waiting"]);
  });

  test("a request with a wildcard, a bad name or a bad size is refused", async () => {
    const sim = await start();
    const naming = (sanType, sanValue) => ({ subjectAlternateNames: [{ sanType, sanValue }] });
    const bodies = [
      { dn: "CN=*.example.com" },
      { dn: "lab-01" },
      { keySize: "keySize1024" },
      naming("dns", "*.example.com"),
      naming("ip", "lab-01"),
    ];
    expect(await Promise.all(bodies.map((body) => makeKey(sim, body)))).toEqual(bodies.map(() => 422));
  });

  test("a reset removes the CAs, and reloads with a self-signed leaf", async () => {
    const sim = await start();
    await addCa(sim, "root", root.pem);
    expect(await statusOf(sim.request("POST", "/certificates/reset"))).toBe(202);
    expect(Object.values(await listed(sim))).toMatchObject([{ alias: "jetty", type: "selfSigned" }]);
    expect([await served(sim), await served(sim, 1)]).toEqual([["sim-01-a"], factory]);
  });
});

describe("steering", () => {
  test("keepCertificate leaves the old certificate in service until the faults are cleared", async () => {
    const sim = await start();
    sim.faults.keepCertificate("a");
    expect([await uploadLeaf(sim, leaf), await statusOf(reload(sim))]).toEqual([204, 202]);
    expect(await served(sim)).toEqual(factory);
    await sim.faults.clear();
    await reload(sim);
    expect(await served(sim)).toEqual(["leaf"]);
  });

  test("a rehearsal puts back what was stored and what was served, and restore leaves both alone", async () => {
    const sim = await start();
    const snapshot = sim.snapshot();
    await uploadLeaf(sim, leaf);
    await sim.rehearse(async () => {
      await uploadLeaf(sim, other);
      await reload(sim);
      expect(await served(sim)).toEqual(["other"]);
    });
    expect(await served(sim)).toEqual(factory);
    await reload(sim);
    sim.restore(snapshot);
    expect(await served(sim)).toEqual(["leaf"]);
  });

  test("the state file keeps the key store, which the next start puts into service", async () => {
    const stateFile = join(useFolder(), "state.json");
    const first = await start({}, { stateFile });
    await addCa(first, "issuing", issuing.pem);
    await uploadLeaf(first, leaf);
    await first.close();
    const second = await start({}, { stateFile });
    expect([await served(second), await served(second, 1)]).toEqual([["leaf", "Issuing"], factory]);
    expect(Object.keys(await listed(second)).sort()).toEqual(["issuing", "jetty"]);
  });
});
