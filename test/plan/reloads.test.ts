import { addRecords } from "../helpers/audit-records.js";
import { run, useDocument, useFolder } from "../helpers/command.js";
import {
  actions,
  apply as applyGuarded,
  corp,
  drift,
  expectApplied,
  expectInSync,
  meddle,
  system,
} from "../helpers/planning.js";
import { admins, rolesOf } from "../helpers/roles.js";
import { makePki } from "../helpers/server-certificates.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const jo = { user: "jo@corp.example.com", password: "jo-password" };
const asJo = { auth: { username: jo.user, password: jo.password } };
const noCa = { trustStore: { exclusive: true, keep: [] } };
const serving = (server, fields = {}) => ({ directoryServers: { corp: corp({ url: server.secureUrl, ...fields }) } });
const trusting = ({ ca }) => ({ trustedCertificates: { root: { pem: ca } } });
const cutOff = (id = "corp") => [
  { resource: `directoryServers.${id}`, message: expect.stringContaining("can no longer connect") },
];

/** These tests are about what comes after the guard `lost-trust`, or stands beside it. */
const apply = (array, access, options = {}) => applyGuarded(array, access, { allow: ["lost-trust"], ...options });

let pki, sim, directory;
beforeAll(async () => {
  pki = await makePki();
});
beforeEach(async () => {
  [sim, directory] = await Promise.all([useSim({ reloadMs: 20 }), useSimDirectory()]);
  expectApplied(await apply(sim, { ...trusting(directory), ...serving(directory) }));
});

const bothCas = () => ({ tls: { ca: sim.ca + pki.root.pem } });
const removeCaWithoutReload = () => meddle(sim, "DELETE", "/certificates/remote-server/root");
const closedPort = "http://127.0.0.1:1/";

async function applyWithoutReload(access) {
  sim.faults.inject({ fault: 403, path: "/certificates/reload" });
  expect((await apply(sim, access)).status).toBe("failed");
  sim.faults.clear();
  expect(await rolesOf(sim, "jo")).toEqual(admins);
}

describe("apply fails if it has cut off an LDAPS server", () => {
  test("that only a write has tested", async () => {
    const result = await apply(sim, { ...noCa, ...serving(directory) }, { resendSecrets: true });
    expect([result.errors, await rolesOf(sim, "jo")]).toMatchObject([cutOff(), []]);
  });

  test("that is not declared", async () => {
    expect((await apply(sim, noCa)).errors).toMatchObject([{ code: "unhealthy", resource: "directoryServers.corp" }]);
    expect(await rolesOf(sim, "jo")).toEqual([]);
  });

  test("even if it is interrupted during its last write", async () => {
    const stop = new AbortController();
    sim.faults.onRequest(({ method, path }) => method === "DELETE" && path.endsWith("/root") && stop.abort());
    const result = await apply(sim, { ...noCa, ...serving(directory) }, { stop: stop.signal });
    expect([result.status, result.errors, await rolesOf(sim, "jo")]).toMatchObject(["failed", cutOff(), []]);
  });

  test("even if the firmware lacks another section", async () => {
    sim.faults.inject({ fault: 404, path: "/login-banner", times: Infinity });
    const result = await apply(sim, { ...noCa, ...serving(directory), loginBanner: { text: "Hello" } });
    expect(result.errors).toMatchObject([{ resource: "loginBanner" }, ...cutOff()]);
  });

  test.each([true, false])("that it renamed (testConnection: %s)", async (testConnection) => {
    const plain = { plain: corp({ url: directory.url, domains: ["plain"] }) };
    await apply(sim, { directoryServers: { ...plain, ...serving(directory).directoryServers } });
    const renamed = corp({ url: directory.secureUrl, testConnection });
    const result = await apply(sim, { ...noCa, directoryServers: { ...plain, renamed } });
    expect([result.errors, await rolesOf(sim, "jo")]).toMatchObject([cutOff("renamed"), []]);
  });

  test("by the reload that an earlier run left out", async () => {
    await applyWithoutReload({ ...noCa, ...serving(directory) });
    const result = await apply(sim, { ...noCa, ...serving(directory) });
    expect([result.errors, await rolesOf(sim, "jo")]).toMatchObject([cutOff(), []]);
  });

  test.each(["a", "b"])("by renewing the certificate of controller %s alone", async (controller) => {
    await removeCaWithoutReload();
    const access = { ...serving(directory), serverCertificates: { [controller]: pki.section[controller] } };
    const { errors } = await apply(sim, access, { connection: bothCas() });
    const { status } = await sim.request("GET", `${system}/ldap/roles`, undefined, { ...jo, controller });
    expect([errors, status]).toMatchObject([cutOff(), 401]);
  });
});

describe("an LDAPS server is unchecked after a reload", () => {
  const notTested = {
    code: "directory-not-tested",
    resource: "directoryServers.corp",
    reason: expect.stringContaining("not tested after"),
  };

  test("if its test could lock the bind account", async () => {
    const more = ["two", "three", "four"].map((id) => [id, corp({ url: directory.secureUrl, domains: [id] })]);
    const directoryServers = { ...serving(directory).directoryServers, ...Object.fromEntries(more) };
    const result = await apply(sim, { ...noCa, directoryServers }, { resendSecrets: true });
    expect(result.unchecked).toContainEqual(notTested);
    expect(await rolesOf(sim, "jo")).toEqual([]);
  });
});

describe("a directory user", () => {
  async function expectStopped(access, advice, connection = {}) {
    const before = sim.snapshot();
    const { refusals } = await apply(sim, access, { connection: { ...asJo, ...connection } });
    expect(refusals).toMatchObject([{ guard: "own-access", message: expect.stringContaining(advice) }]);
    expect([sim.snapshot(), await rolesOf(sim, "jo")]).toEqual([before, admins]);
  }

  test("cannot replace the CA and move the server at once, but can in the two applies that are advised", async () => {
    const next = await useSimDirectory();
    await expectStopped({ ...trusting(next), ...serving(next) }, "two applies");
    const first = { trustedCertificates: { next: { pem: next.ca } }, ...serving(next) };
    expectApplied(await apply(sim, first, { connection: asJo }));
    expectApplied(await apply(sim, { ...first, ...noCa }, { connection: asJo }));
    expect(await rolesOf(sim, "jo")).toEqual(admins);
  });

  test("can move the server and remove the old CA at once, if the new CA has another alias", async () => {
    const next = await useSimDirectory();
    const access = { trustedCertificates: { next: { pem: next.ca } }, ...noCa, ...serving(next) };
    expectApplied(await apply(sim, access, { connection: asJo }));
    expect(await rolesOf(sim, "jo")).toEqual(admins);
  });

  test("cannot turn on revocation checks while the server that leaves LDAPS still uses it", async () => {
    const certificateRevocation = { enabled: true, ocspResponder: closedPort };
    await expectStopped({ certificateRevocation, ...serving(directory, { url: directory.url }) }, "two applies");
  });

  test("cannot finish a reload that turns on revocation checks", async () => {
    const access = { certificateRevocation: { enabled: true, ocspResponder: closedPort } };
    await applyWithoutReload({ ...access, ...trusting(directory), ...serving(directory) });
    await expectStopped({ ...access, ...trusting(directory), ...serving(directory) }, "OCSP responder");
  });

  test("cannot finish a reload without their CA, even if the plan adds it later", async () => {
    await applyWithoutReload(noCa);
    await expectStopped({ ...trusting(directory), ...serving(directory) }, "log in again");
  });

  test("can renew a controller's certificate, unless that puts the removal of their CA into effect", async () => {
    const renewal = (position) => ({
      ...serving(directory),
      serverCertificates: { [position]: pki.section[position] },
    });
    expectApplied(await apply(sim, renewal("a"), { connection: { ...asJo, ...bothCas() } }));
    await removeCaWithoutReload();
    await expectStopped(renewal("b"), "Log in as admin", bothCas());
  });
});

test("the impact of a renewal is unknown if its reload puts the removal of a CA into effect", async () => {
  await removeCaWithoutReload();
  const cwd = useDocument(sim, { ...serving(directory), serverCertificates: pki.section }, bothCas());
  const { stdout } = await run(["apply", "--yes", "--impact", "--allow=lost-trust", "--format", "json"], { cwd });
  expect(JSON.parse(stdout).arrays[0].impact.unknown.join()).toContain("directory server corp");
  expect(await rolesOf(sim, "jo")).toEqual([]);
});

test("who does not vouch for LDAPS logins under a trust store that allows no CA", async () => {
  const env = { SSL_CERT_FILE: `${useFolder({ "ca.pem": directory.ca })}/ca.pem` };
  const access = { ...noCa, ...serving(directory) };
  const { code, stdout } = await run(["who", jo.user, "--format", "json"], { cwd: useDocument(sim, access), env });
  expect([code, JSON.parse(stdout).arrays[0].people]).toMatchObject([1, [{ canLogIn: null }]]);
  await apply(sim, access);
  expect(await rolesOf(sim, "jo")).toEqual([]);
});

describe("a reload that was left out", () => {
  function prune(oldest = 9999) {
    sim.clock.advance(60_000);
    return run(["audit", "prune", "--oldest", String(oldest), "--out", "out.csv", "--yes"], { cwd: useDocument(sim) });
  }

  async function expectFinished() {
    const result = await apply(sim, noCa);
    expect([actions(result), await rolesOf(sim, "jo")]).toEqual([["update trustedCertificates.reload"], []]);
  }

  test("does not hold up prune once it is too old for apply to find", async () => {
    await applyWithoutReload(noCa);
    await addRecords(sim, 5000);
    expect(await prune()).toMatchObject({ code: 0, stderr: expect.stringContaining("no sure reload") });
  });

  test("is found behind more than a page of later records", async () => {
    await applyWithoutReload(noCa);
    await addRecords(sim, 1100);
    expect(sim.auditLog.records().length).toBeGreaterThan(1100);
    await expectFinished();
  });

  test("keeps its records from being pruned, until it is made", async () => {
    await applyWithoutReload(noCa);
    expect(await prune()).toMatchObject({ code: 1, stderr: expect.stringContaining("did not reload") });
    await expectFinished();
    expect((await prune()).code).toBe(0);
    expect(await drift(sim, noCa)).toMatchObject({ status: "in-sync", unchecked: [] });
  });

  test("does not keep older records from being pruned", async () => {
    sim.auditLog.fill(100);
    await applyWithoutReload(noCa);
    expect(await prune(50)).toMatchObject({ code: 0, stderr: "" });
    await expectFinished();
  });

  test("only gets a warning from prune where a full log would shut people out", async () => {
    await apply(sim, { auditLog: { fullPolicy: "preventSystemAccess" } });
    await applyWithoutReload(noCa);
    expect(await prune()).toMatchObject({ code: 0, stderr: expect.stringContaining("no sure reload") });
  });

  test("only gets a warning from prune where someone else left it out", async () => {
    await removeCaWithoutReload();
    expect(await prune()).toMatchObject({ code: 0, stderr: expect.stringContaining("no sure reload") });
  });
});

test("a long log that shows nothing about certificates leaves nothing unchecked", async () => {
  const quiet = await useSim();
  quiet.auditLog.fill(6000);
  const result = await drift(quiet, { trustedCertificates: { old: { absent: true } } });
  expectInSync(result);
  expect(result.unchecked).toEqual([]);
});
