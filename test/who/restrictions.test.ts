// A mapping gives nobody anything if the array cannot use its directory, or lets nobody in.
import { join } from "node:path";
import { useFolder } from "../helpers/command.js";
import { meddle, setPassword, system } from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimFleet } from "../helpers/sim.js";
import {
  admins,
  applyTo,
  corp,
  firstArray,
  fromDirectory,
  mapping,
  monitors,
  runOffline,
  runOn,
  useRelay,
} from "./fixtures.js";
import { checkedImpact, checkedWho, inCorp, logIn } from "./logins.js";

const mappings = [mapping("Security Admins", admins), mapping("ops-day", monitors)];
const gains = ["+security.admin jo", "+storage.monitor jo", "+storage.monitor kim"];
const losses = gains.map((line) => line.replace("+", "-"));
const asJson = ["--format", "json"];

let sim, directory;
beforeEach(async () => {
  [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
});

describe("local users", () => {
  test("are vouched for by --live only if they have a password", async () => {
    await setPassword(sim, "monitor", "a monitor password");
    const { code, verdicts } = await checkedWho(sim, {});
    expect([code, verdicts]).toEqual([0, { admin: true, storage: null, security: null, support: null, monitor: true }]);
  });

  test("are not said to be shut out when their password is empty", async () => {
    await meddle(sim, "POST", `${system}/local-users/password-length`, { minimumPasswordLength: 0 });
    await setPassword(sim, "monitor", "");
    await meddle(sim, "POST", `${system}/local-users/password-length`, { minimumPasswordLength: 15 });
    const { verdicts, actual } = await checkedWho(sim, {});
    expect([verdicts.monitor, actual.monitor]).toEqual([null, monitors]);
  });

  test("are vouched for by the document if it declares their password, which is not read", async () => {
    const declaring = (password) => ({ directoryServers: {}, localUsers: { security: { password } } });
    await applyTo(sim, declaring("a security password"));
    const { code, verdicts } = await checkedWho(sim, declaring({ env: "NOT_SET" }), []);
    expect([code, verdicts]).toEqual([0, { admin: true, storage: null, security: true, support: null, monitor: null }]);
  });

  test("may gain their roles by a first password, and gain nothing by a second", async () => {
    const declaring = (password) => ({ localUsers: { security: { password } } });
    const roles = ["+security.admin security", "+storage.monitor security"];
    expect(await checkedImpact(sim, declaring("a first password"))).toMatchObject({ maybe: roles, happened: roles });
    expect(await checkedImpact(sim, declaring("a second password"))).toMatchObject({ sure: [], unknown: "" });
  });
});

describe("a stale bind password", () => {
  const stale = () => {
    const bind = { user: directory.bindUser, password: "a former password" };
    return corp(directory, mappings, { bind, testConnection: false });
  };

  test.each([true, false])(
    "shuts everyone out until it is written again, with testConnection %s",
    async (testConnection) => {
      await applyTo(sim, stale());
      const access = corp(directory, mappings, { testConnection });
      expect(await checkedWho(sim, access)).toMatchObject({
        code: 0,
        verdicts: { jo: false, kim: false },
        notes: [expect.stringContaining("refuses the array's bind")],
      });
      const args = testConnection ? [] : ["--resend-secrets"];
      expect(await checkedImpact(sim, access, { args })).toMatchObject({ sure: gains, unknown: "" });
    },
  );

  test("costs a fleet one failed bind, and the untested arrays are unknown", async () => {
    const { arrays } = await useSimFleet(6);
    await applyTo(arrays, stale());
    const before = directory.failedBinds(directory.bindUser);
    const { stdout } = await runOn(arrays, corp(directory, mappings), ["who", "--live", inCorp("jo"), ...asJson]);
    const verdicts = JSON.parse(stdout).arrays.map(({ complete, people }) => `${complete} ${people[0].canLogIn}`);
    expect(verdicts.toSorted()).toEqual([...Array(5).fill("false null"), "true false"]);
    expect(directory.failedBinds(directory.bindUser)).toBe(before + 1);
  });

  test("is not tried for a question about a local user", async () => {
    await applyTo(sim, stale());
    const before = directory.failedBinds(directory.bindUser);
    expect((await runOn(sim, {}, ["who", "--live", "admin"])).code).toBe(0);
    expect(directory.failedBinds(directory.bindUser)).toBe(before);
  });

  test("that a plan would store untested makes the impact unknown", async () => {
    await applyTo(sim, corp(directory, mappings));
    expect(await checkedImpact(sim, stale(), { args: ["--resend-secrets"] })).toMatchObject({
      unknown: expect.stringContaining("cannot bind"),
      happened: losses,
    });
  });
});

describe("a directory that this machine reaches", () => {
  test("is not vouched for while the array cannot connect to it", async () => {
    const relay = await useRelay(directory);
    const through = (roleMappings) => corp(directory, roleMappings, { url: relay.url });
    await applyTo(sim, through(mappings));
    // The relay is closed just while the array makes its test.
    const isTest = ({ path }) => path.endsWith("/ldap/test");
    sim.faults.onRequest(async (request) => void (isTest(request) && (await relay.close())), "before");
    sim.faults.onRequest(async (request) => void (isTest(request) && (await relay.reopen())), "after");

    const answer = firstArray(await runOn(sim, through(mappings), ["who", "--live", ...asJson]));
    expect(fromDirectory(answer).map(({ canLogIn }) => canLogIn)).toEqual([null, null]);
    expect(answer.unknown).toEqual([expect.stringContaining("fails at connect")]);
    const more = through([...mappings, mapping("Contractors", monitors)]);
    expect(firstArray(await runOn(sim, more, ["plan", "--impact", ...asJson])).impact).toMatchObject({
      roles: [{ role: "storage.monitor", gain: [], mayGain: [inCorp("lee")] }],
      unknown: expect.arrayContaining([expect.stringContaining("cannot connect")]),
    });
  });

  test("gives only possible roles when it is stored untested", async () => {
    const untested = (roleMappings) => corp(directory, roleMappings, { testConnection: false });
    expect(await checkedImpact(sim, untested(mappings))).toMatchObject({
      sure: [],
      maybe: gains,
      unknown: expect.stringContaining("testConnection: false"),
    });
    // Once it is stored, the array can test it.
    const more = untested([...mappings, mapping("Contractors", monitors)]);
    expect(await checkedImpact(sim, more)).toMatchObject({ sure: ["+storage.monitor lee"], unknown: "" });
  });
});

describe("LDAPS", () => {
  const secure = (more = {}) => corp(directory, mappings, { url: directory.secureUrl, ...more });
  const trusting = () => ({ trustedCertificates: { root: { pem: directory.ca } } });
  const cutsOff = "directoryServers.corp";
  const trustedHere = () => ({ SSL_CERT_FILE: join(useFolder({ "ca.pem": directory.ca }), "ca.pem") });

  test("is not vouched for while the array lacks the CA, and adding it is a change", async () => {
    await applyTo(sim, secure({ testConnection: false }));
    const access = { ...secure(), ...trusting() };
    expect(await checkedWho(sim, access)).toMatchObject({
      verdicts: { jo: null, kim: null },
      unknown: [expect.stringContaining("fails at connect")],
      actual: { [inCorp("jo")]: [] },
    });
    expect(await checkedImpact(sim, access)).toMatchObject({
      unknown: expect.stringContaining("reloaded"),
      happened: gains,
    });
  });

  test("gives sure roles when the CA comes with the server", async () => {
    expect(await checkedImpact(sim, { ...secure(), ...trusting() })).toMatchObject({ sure: gains, unknown: "" });
  });

  test.each([
    ["marked absent", { trustedCertificates: { root: { absent: true } } }],
    ["left out of an exclusive trust store", { trustStore: { exclusive: true }, trustedCertificates: {} }],
  ])("may be lost with a CA that is %s, although this machine trusts it", async (_how, change) => {
    await applyTo(sim, { ...secure(), ...trusting() });
    expect(await checkedImpact(sim, { ...secure(), ...change }, { env: trustedHere(), cutsOff })).toMatchObject({
      maybe: losses,
      unknown: expect.stringContaining("not in the array's trust store"),
      happened: losses,
    });
  });

  test("is in doubt when a CA goes from an array whose servers the document does not manage", async () => {
    await applyTo(sim, { ...secure(), ...trusting() });
    expect(await checkedImpact(sim, { trustedCertificates: { root: { absent: true } } }, { cutsOff })).toMatchObject({
      unknown: expect.stringContaining("directory server corp"),
      happened: losses,
    });
  });

  test("may be lost by a reload that puts an earlier removal into effect", async () => {
    await applyTo(sim, { ...secure(), ...trusting() });
    await meddle(sim, "DELETE", "/certificates/remote-server/root");
    const access = { ...secure(), trustedCertificates: { other: { pem: sim.ca } } };
    expect(await checkedImpact(sim, access, { env: trustedHere(), cutsOff })).toMatchObject({
      unknown: expect.stringContaining("not in the array's trust store"),
      happened: losses,
    });
  });

  test("is not affected by a further CA", async () => {
    await applyTo(sim, { ...secure(), ...trusting() });
    expect(await checkedImpact(sim, { trustedCertificates: { other: { pem: sim.ca } } })).toMatchObject({
      unknown: "",
    });
  });

  test("may be lost to revocation checking", async () => {
    const responder = await useRelay(directory);
    const access = { ...secure(), ...trusting() };
    await applyTo(sim, access);
    const certificateRevocation = { enabled: true, ocspResponder: responder.url.replace("ldap:", "http:") };
    expect(await checkedImpact(sim, { ...access, certificateRevocation })).toMatchObject({
      maybe: losses,
      unknown: expect.stringContaining("OCSP"),
    });
    await responder.close();
    expect(await checkedWho(sim, access)).toMatchObject({ verdicts: { jo: null }, actual: { [inCorp("jo")]: [] } });
  });

  test("gets a note from the document if only this machine's CAs vouch for it", async () => {
    const notesFor = async (access) => firstArray(await runOffline(access, asJson, undefined, trustedHere())).notes;
    expect(await notesFor(secure())).toEqual([expect.stringContaining("verified with this machine's CAs")]);
    expect(await notesFor({ ...secure(), ...trusting() })).toEqual([]);
  });
});

describe("an audit log that prevents access", () => {
  const auditLog = { fullPolicy: "preventSystemAccess", maxRecords: 500 };
  const syslogTargets = [{ address: "127.0.0.1", port: 9, protocol: "udp" }];
  const passwords = ["storage", "support", "monitor"].map((name) => [name, { password: `a password for ${name}` }]);
  const shutOut = ["storage.admin storage", "support.admin storage", "support.admin support"].concat(
    ["kim", "storage", "support", "monitor"].map((name) => `storage.monitor ${name}`),
  );
  let access;
  beforeEach(async () => {
    access = { ...corp(directory, mappings), auditLog };
    await applyTo(sim, { ...access, localUsers: Object.fromEntries(passwords) });
  });

  test("shuts out all but Security admins when it is full, and a new mapping does not let them in", async () => {
    sim.auditLog.fill(500);
    expect(await checkedWho(sim, access)).toMatchObject({
      code: 0,
      verdicts: { admin: true, monitor: false, jo: true, kim: false },
      notes: [expect.stringContaining("audit log is full")],
    });
    const more = corp(directory, [...mappings, mapping("Contractors", monitors)]);
    expect(await checkedImpact(sim, more)).toMatchObject({ sure: [], unknown: "" });
  });

  test("lets them in again by a syslog target, and shuts them out when that goes", async () => {
    sim.auditLog.fill(500);
    expect(await checkedImpact(sim, { ...access, syslogTargets })).toMatchObject({
      sure: shutOut.map((line) => `+${line}`),
      unknown: "",
    });
    // The plan is refused, and its impact shows why.
    const { impact } = firstArray(await runOn(sim, { ...access, syslogTargets: [] }, ["plan", "--impact", ...asJson]));
    await meddle(sim, "DELETE", `${system}/syslog/${sim.snapshot().syslogTargets[0].id}`);
    const turnedAway = Object.entries(
      await logIn(sim, [inCorp("jo"), inCorp("kim"), "admin", "storage", "support", "monitor"]),
    )
      .filter(([, roles]) => String(roles) === "")
      .map(([name]) => name);
    expect(impact.roles.at(-1)).toEqual({ role: "storage.monitor", gain: [], lose: turnedAway });
  });

  test("is in doubt when the run's own records may fill it", async () => {
    sim.auditLog.fill(497 - sim.auditLog.records().length);
    const result = await runOn(sim, access, ["who", "--live", ...asJson]);
    expect(fromDirectory(firstArray(result)).map(({ canLogIn }) => canLogIn)).toEqual([true, null]);
    expect([result.code, (await logIn(sim, [inCorp("kim")]))[inCorp("kim")]]).toEqual([1, []]);
  });
});
