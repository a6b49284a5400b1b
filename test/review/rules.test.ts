import { parse } from "yaml";
import { loadObject } from "../../provider/config/load.js";
import { makeCa } from "../helpers/certificates.js";
import { entryFor, useFolder } from "../helpers/command.js";
import { apply, applyTo, base, expectApplied, group, meddle, wireServer } from "../helpers/planning.js";
import {
  certificateFiles,
  configure,
  hardenByHand,
  identityProviderWith,
  reviewOf,
  rulesWith,
  setPasswords,
} from "../helpers/review.js";
import { makePki, servedBy } from "../helpers/server-certificates.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const day = 24 * 60 * 60 * 1000;
const monitor = "storage.monitor";
const mapping = (groupRegex, name = "security.admin") => ({ groupRegex, ignorecase: true, name });
const server = (id, ...roleMapCollection) => wireServer(id, { roleMapCollection });
const target = (serverAddress, protocol, port = 514, components = [{ type: "auditLog" }]) => ({
  id: `${serverAddress}-${protocol}`,
  serverAddress,
  port,
  protocol,
  components,
});

/** Applies a result's lines as the whole `access` of the array. */
async function applyLines(sim, { fix }, env = {}, { connection, folder } = {}) {
  const document = { version: 1, arrays: { lab: entryFor(sim, parse(fix), connection) } };
  const { arrays, problems } = await loadObject(document, {
    folder,
    env: { ARRAY_PASSWORD: sim.adminPassword, ...env },
  });
  expect(problems.filter(({ severity }) => severity === "error")).toEqual([]);
  expectApplied((await applyTo(arrays))[0]);
}

/** Reviews one array in each of several states, and gives the status of one rule in each. */
async function statusesOf(rule, changes, sim?) {
  sim ??= await useSim();
  const start = sim.snapshot();
  const statuses = [];
  for (const change of changes) {
    sim.restore(start);
    configure(sim, change);
    statuses.push((await reviewOf(sim)).results[rule].status);
  }
  return statuses;
}

test("a new array fails what it should, and each failure has lines or advice", async () => {
  const { results, code } = await reviewOf(await useSim({ firmware: "11.9" }));
  expect(rulesWith("failed", results)).toEqual([
    ...["password-length", "legacy-interface-off", "saml", "ntp", "basic-authentication-off", "client-allow-list"],
    ...["V-202019", "V-202057", "V-202007", "V-202020", "V-213467", "V-202132", "V-202049", "V-264308"],
  ]);
  expect(rulesWith("cannot-be-met", results)).toEqual(["V-202074", "V-202051"]);
  expect(rulesWith("does-not-apply", results)).toEqual(["ldaps", "syslog-tls"]);
  expect(rulesWith("unknown", results)).toEqual(["V-202139"]);
  const withoutLines = rulesWith("failed", results).filter((rule) => !results[rule].fix);
  expect(withoutLines).toEqual(["saml", "ntp", "client-allow-list", "V-202132", "V-264308"]);
  for (const rule of withoutLines) expect(results[rule].advice).toMatch(/\w/);
  expect(code).toBe(2);
});

describe("the suggested lines mend the rule", () => {
  test.each([
    ["password-length", (c) => (c.minimumPasswordLength = 14)],
    ["ssh-off", (c) => (c.ssh.b.enabled = true)],
    ["legacy-interface-off", () => undefined],
    ["basic-authentication-off", () => undefined],
    ["token-life", (c) => (c.accessTokens.maxDuration = 90 * 86_400 + 1)],
    ["audit-log-never-blocks", (c) => (c.auditLog.auditLogFullPolicy = "preventSystemAccess")],
    ["V-202007", (c) => (c.sessionInactivePeriod = 0)],
    ["V-213467", () => undefined],
    [
      "V-213467",
      (c) => (c.syslogTargets = ["a.example.com", "b.example.com"].map((host) => target(host, "tls", 6514, []))),
    ],
    ["V-202049", (c) => (c.ssh.a.enabled = true)],
  ])("%s", async (rule, weaken) => {
    const sim = await useSim({ firmware: "11.9" });
    configure(sim, setPasswords);
    configure(sim, weaken);
    const result = (await reviewOf(sim)).results[rule];
    expect(result.status).toBe("failed");
    await applyLines(sim, result);
    expect((await reviewOf(sim)).results[rule].status).toBe("passed");
  });

  test("admin-password", async () => {
    const sim = await useSim({ adminPassword: "" });
    const result = (await reviewOf(sim)).results["admin-password"];
    expect(result.status).toBe("failed");
    await applyLines(sim, result, { ADMIN_PASSWORD: "sim-admin-password" });
    expect(sim.adminPassword).toBe("sim-admin-password");
    expect((await reviewOf(sim)).results["admin-password"].status).toBe("passed");
  });

  test("ca-signed-certificates and certificate-expiry, for just the controller at fault", async () => {
    const [sim, pki] = await Promise.all([useSim({ reloadMs: 10 }), makePki()]);
    const [notBefore, notAfter] = [-80, 10].map((days) => new Date(Date.now() + days * day));
    const selfSigned = await pki.reissue({ issuer: undefined, notBefore, notAfter });
    const connection = { tls: { ca: sim.ca + selfSigned.pem + pki.root.pem } };
    const serverCertificates = { b: { certificate: selfSigned.pem, privateKey: selfSigned.key } };
    expectApplied(await apply(sim, { serverCertificates }, { connection }));
    const [servedByA] = await servedBy(sim);

    const { results } = await reviewOf(sim, { connection });
    const rules = ["ca-signed-certificates", "certificate-expiry", "V-202139"];
    const { fix } = results[rules[0]];
    for (const rule of rules) expect(results[rule]).toMatchObject({ status: "failed", fix });
    await applyLines(sim, { fix }, {}, { connection, folder: useFolder(certificateFiles(pki, sim.name)) });
    expect(await servedBy(sim)).toEqual([servedByA, pki.b.sha256]);
    const after = (await reviewOf(sim, { connection })).results;
    expect(rules.map((rule) => after[rule].status)).toEqual(["passed", "passed", "unknown"]);
  });

  test("V-202019, as far as the unknown unit allows", async () => {
    const sim = await useSim();
    await applyLines(sim, (await reviewOf(sim)).results["V-202019"]);
    expect(sim.snapshot().lockout).toMatchObject({ maximumLoginAttempts: 3, lockoutTime: 15 });
    expect((await reviewOf(sim)).results["V-202019"].status).toBe("unknown");
  });

  test("syslog-tls, and no server is dropped", async () => {
    const sim = await useSim();
    const targets = [target("a.example.com", "udp"), target("a.example.com", "tcp"), target("b.example.com", "tls", 7)];
    configure(sim, (c) => (c.syslogTargets = targets));
    await applyLines(sim, (await reviewOf(sim)).results["syslog-tls"]);
    const held = sim.snapshot().syslogTargets.map((each) => `${each.protocol} ${each.serverAddress} ${each.port}`);
    expect(held.sort()).toEqual(["tls a.example.com 6514", "tls b.example.com 7"]);
  });

  test.each(["ldaps", "no-admin-for-everyone", "no-ansible-leftover"])("%s, and the rest stays", async (rule) => {
    const directory = await useSimDirectory();
    const sim = await useSim({ directory, reloadMs: 10 });
    expectApplied(await apply(sim, { trustedCertificates: { root: { pem: directory.ca } } }));
    const admins = group("Security Admins");
    const bindLookupUser = { user: `CN=array-bind,OU=Service,${base}`, password: directory.bindPassword };
    configure(sim, (c) => {
      c.directoryServers = [
        { ...server("corp", mapping(admins), mapping(".*"), mapping(".*", monitor)), bindLookupUser },
        { ...server("lab", mapping(admins, monitor)), ldapUrl: "ldaps://directory.sim.test:636", bindLookupUser },
        { ...server("ANSIBLE_TMP_DOMAIN", mapping(admins, monitor)), bindLookupUser },
      ];
    });
    const result = (await reviewOf(sim)).results[rule];
    expect(result.status).toBe("failed");
    const password = directory.bindPassword;
    await applyLines(sim, result, {
      ANSIBLE_TMP_DOMAIN_BIND_PASSWORD: password,
      CORP_BIND_PASSWORD: password,
      LAB_BIND_PASSWORD: password,
    });
    expect((await reviewOf(sim)).results[rule].status).toBe("passed");
    const held = sim
      .snapshot()
      .directoryServers.flatMap(({ id, roleMapCollection }) =>
        roleMapCollection.map(({ groupRegex, name }) => `${id} ${groupRegex.replaceAll("\\", "")} ${name}`),
      );
    expect(held.sort()).toEqual([
      ...(rule === "no-ansible-leftover" ? [] : [`ANSIBLE_TMP_DOMAIN ${admins} ${monitor}`]),
      ...(rule === "no-admin-for-everyone" ? [] : ["corp .* security.admin"]),
      `corp .* ${monitor}`,
      `corp ${admins} security.admin`,
      `lab ${admins} ${monitor}`,
    ]);
  });

  test("no-admin-for-everyone for SAML, which stays off", async () => {
    const sim = await useSim();
    const named = { attribute: "memberOf", match: "admins", roles: ["security.admin", monitor] };
    configure(sim, (c) => (c.saml.identityProvider = identityProviderWith(named, { ...named, match: ".+" })));
    await applyLines(sim, (await reviewOf(sim)).results["no-admin-for-everyone"]);
    const { enabled, identityProvider: held } = sim.snapshot().saml;
    expect(enabled).toBe(false);
    expect(Object.fromEntries(held.roles.map(({ match, roles }) => [match, roles.toSorted()]))).toEqual({
      admins: ["security.admin", monitor],
      ".+": [monitor],
    });
  });
});

test("a directory mapping fails only if it gives an admin role to any group at all", async () => {
  const withMapping = (pattern, role?) => (c) => (c.directoryServers = [server("corp", mapping(pattern, role))]);
  const wide = [".*", ".+", "CN=.*", "^cn=.+$", `.*,${base}`, `CN=[^,]+,OU=Groups,${base}`, "admins|.*DC=com"];
  const narrow = [group("Admins"), "CN=ops-.*", `CN=.*,OU=Array Admins,${base}`, ".*admins.*"];
  const changes = [...wide, ...narrow, "(?=x).*"].map((pattern) => withMapping(pattern));
  expect(await statusesOf("no-admin-for-everyone", [...changes, withMapping(".*", monitor)])).toEqual([
    ...wide.map(() => "failed"),
    ...narrow.map(() => "passed"),
    "unknown",
    "passed",
  ]);
});

test("a SAML mapping fails if any value at all, or any address of a domain, gets an admin role", async () => {
  const changes = [".*", "CN=.*", "\\w+", ".*@corp\\.example\\.com", "jo@corp\\.example\\.com", "array-.*"].map(
    (match) => (c) =>
      (c.saml.identityProvider = identityProviderWith({ attribute: "a", match, roles: ["storage.admin"] })),
  );
  const statuses = await statusesOf("no-admin-for-everyone", changes);
  expect(statuses).toEqual(["failed", "failed", "failed", "failed", "passed", "passed"]);
});

test("enabled SAML supersedes the directory servers and HTTP Basic", async () => {
  const sim = await useSim({ assumptions: { tokensSurviveSamlEnable: true } });
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
  const { accessToken: token } = await meddle(sim, "POST", "/access-token", { duration: 3600 });
  configure(sim, (c) => {
    c.directoryServers = [server("ANSIBLE_TMP_DOMAIN", mapping(".*"))];
    c.saml.identityProvider = identityProviderWith({ attribute: "a", match: "admins", roles: ["security.admin"] });
    c.saml.enabled = true;
  });
  const { results } = await reviewOf(sim, { connection: { auth: { token } } });
  expect(rulesWith("does-not-apply", results)).toEqual(
    expect.arrayContaining(["ldaps", "no-ansible-leftover", "basic-authentication-off"]),
  );
  expect(rulesWith("passed", results)).toEqual(expect.arrayContaining(["saml", "no-admin-for-everyone", "V-202132"]));
});

test("a lock-out time passes only if it is long enough in both minutes and seconds", async () => {
  const lockouts = [
    [3, 900],
    [3, 899],
    [3, 15],
    [3, 14],
    [3, 0],
    [4, 900],
  ];
  const changes = lockouts.map(
    ([maximumLoginAttempts, lockoutTime]) =>
      (c) =>
        Object.assign(c.lockout, { maximumLoginAttempts, lockoutTime }),
  );
  expect(await statusesOf("V-202019", changes)).toEqual(["passed", "unknown", "unknown", "failed", "failed", "failed"]);
});

test("a syslog target that gets the audit log lifts the policy that shuts people out", async () => {
  const changes = [[target("a.example.com", "udp")], [target("a.example.com", "udp", 514, [])]].map(
    (targets) => (c) => {
      c.auditLog.auditLogFullPolicy = "preventSystemAccess";
      c.syslogTargets = targets;
    },
  );
  expect(await statusesOf("audit-log-never-blocks", changes)).toEqual(["passed", "unknown"]);
});

test("NTP needs a server on one controller", async () => {
  const ofB = [
    ["static", ["192.0.2.1"]],
    ["dhcp", ["192.0.2.1"]],
    ["dhcp", []],
    ["disabled", []],
  ];
  const changes = ofB.map(([source, servers]) => (c) => {
    c.network.b.ntp = { source, servers };
  });
  expect(await statusesOf("ntp", changes)).toEqual(["passed", "passed", "failed", "failed"]);
});

test("an allow-list that spans every address fails", async () => {
  const all = (c) => (c.serverSettings.allowedManagementClients = [{ startIP: "0.0.0.0", endIP: "255.255.255.255" }]);
  expect(await statusesOf("client-allow-list", [hardenByHand, all])).toEqual(["passed", "failed"]);
});

test("a trusted certificate fails from 30 days before its expiry", async () => {
  const sim = await useSim();
  const notAfter = new Date(Math.floor(Date.now() / 1000) * 1000 + 40 * day);
  const { pem } = await makeCa({ notAfter });
  configure(sim, (c) => (c.certificates = [{ alias: "old-root", pem }]));
  const resultAt = async (ms) => (await reviewOf(sim, { now: new Date(+notAfter + ms) })).results["certificate-expiry"];
  expect(await resultAt(-30 * day - 1)).toMatchObject({ status: "passed" });
  expect(await resultAt(-30 * day)).toMatchObject({ status: "failed", seen: expect.stringContaining("old-root") });
  expect(await resultAt(day)).toMatchObject({ status: "failed", seen: expect.stringContaining("expired") });
});

test("a controller's certificate for six days fails only in its last two", async () => {
  const [sim, pki] = await Promise.all([useSim({ reloadMs: 10 }), makePki()]);
  const leaf = await pki.reissue({ notAfter: new Date(Date.now() + 5 * day) });
  const connection = { tls: { ca: sim.ca + pki.root.pem } };
  expectApplied(await apply(sim, { serverCertificates: { a: pki.entryOf(leaf) } }, { connection }));
  const statusAfter = async (days) =>
    (await reviewOf(sim, { connection, now: new Date(Date.now() + days * day) })).results["certificate-expiry"].status;
  expect([await statusAfter(2.9), await statusAfter(3.1)]).toEqual(["passed", "failed"]);
});
