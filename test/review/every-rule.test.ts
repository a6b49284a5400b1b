// Each rule on an array that meets it, on one that breaks it, and on those that cannot be read. Then the near misses.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { ruleIds } from "../../schema/waivers.js";
import { root } from "../helpers/command.js";
import { apply, expectApplied, group, meddle, wireServer } from "../helpers/planning.js";
import { configure, hardenByHand, identityProviderWith, reviewOf, setPasswords } from "../helpers/review.js";
import { makePki } from "../helpers/server-certificates.js";
import { takeMismatches, useSim, useSimDirectory } from "../helpers/sim.js";

const notice = readFileSync(join(root, "test/fixtures/dod-notice.txt"), "utf8");
const day = 86_400_000;
const adminsAre = (groupRegex) => [{ groupRegex, ignorecase: true, name: "security.admin" }];
const samlAdminsAre = (match) => ({ attribute: "memberOf", match, roles: ["security.admin"] });
const target = (serverAddress, protocol = "tls", components = [{ type: "auditLog" }]) => ({
  id: `${serverAddress}-${protocol}`,
  serverAddress,
  port: 6514,
  protocol,
  components,
});
const snmpUser = (authProtocol, privProtocol) => ({
  name: "secret-user",
  authProtocol,
  authPassword: "secret-auth",
  privProtocol,
  privPassword: "secret-privacy",
});

/** An array that meets every rule but `saml`. It reaches one directory by two hosts, which stand for two servers. */
async function useGoodArray() {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory, firmware: "11.9", reloadMs: 10 });
  expectApplied(await apply(sim, { trustedCertificates: { root: { pem: directory.ca } } }));
  const server = (id, ldapUrl) =>
    wireServer(id, {
      ldapUrl,
      bindLookupUser: { user: directory.bindUser, password: directory.bindPassword },
      roleMapCollection: adminsAre(group("Security Admins")),
    });
  configure(sim, (c) => {
    hardenByHand(c);
    setPasswords(c);
    Object.assign(c, { minimumPasswordLength: 15, disableBasicAuthentication: true, symbolEnabled: false });
    Object.assign(c.lockout, { maximumLoginAttempts: 3, lockoutTime: 900 });
    c.sessionInactivePeriod = 900;
    c.loginBanner = notice;
    c.syslogTargets = [target("one.example.com"), target("two.example.com")];
    c.directoryServers = [server("one", "ldaps://directory.sim.test:636"), server("two", directory.secureUrl)];
  });
  return sim;
}

async function reviewSamlArray() {
  const sim = await useSim({ assumptions: { tokensSurviveSamlEnable: true } });
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
  const { accessToken: token } = await meddle(sim, "POST", "/access-token", { duration: 3600 });
  configure(sim, (c) => Object.assign(c.saml, { enabled: true, identityProvider: identityProviderWith() }));
  return (await reviewOf(sim, { connection: { auth: { token } } })).results;
}

async function reviewBadArray() {
  const [sim, pki] = await Promise.all([useSim({ firmware: "11.9", reloadMs: 10 }), makePki()]);
  const [notBefore, notAfter] = [-80, 10].map((days) => new Date(Date.now() + days * day));
  const { pem, key } = await pki.reissue({ issuer: undefined, notBefore, notAfter });
  const connection = { tls: { ca: sim.ca + pem } };
  expectApplied(await apply(sim, { serverCertificates: { b: { certificate: pem, privateKey: key } } }, { connection }));
  configure(sim, (c) => {
    c.passwords.admin = "";
    c.ssh.b.enabled = true;
    c.directoryServers = [wireServer("ANSIBLE_TMP_DOMAIN", { roleMapCollection: adminsAre(".*") })];
    c.accessTokens.maxDuration = 91 * 86_400;
    c.auditLog.auditLogFullPolicy = "preventSystemAccess";
  });
  const bad = (await reviewOf(sim, { connection })).results;
  // A syslog target would mend two other rules, so it comes afterwards.
  configure(sim, (c) => (c.syslogTargets = [target("one.example.com", "udp")]));
  return { ...bad, "syslog-tls": (await reviewOf(sim, { connection })).results["syslog-tls"] };
}

describe("every rule", () => {
  const usual = { good: "passed", bad: "failed", forbidden: "unknown", refused: "unknown" };
  const exceptions = {
    // An array tells this before the login.
    saml: { forbidden: "failed" },
    // The handshake shows the certificates, whatever the login may read.
    "ca-signed-certificates": { forbidden: "passed" },
    // This never passes, since only a person knows which CAs are approved.
    "V-202139": { good: "unknown" },
    // These two neither pass nor fail, since no array can meet them. The five local users need no reading.
    "V-202074": { good: "cannot-be-met", bad: "cannot-be-met" },
    "V-202051": { good: "cannot-be-met", bad: "cannot-be-met", forbidden: "cannot-be-met" },
  };
  let reviews;

  beforeAll(async () => {
    const sim = await useGoodArray();
    const good = { ...(await reviewOf(sim)).results, saml: (await reviewSamlArray()).saml };
    sim.faults.inject({ fault: 403, path: /\/v2\/(?!storage-systems\/1\/about)/, times: Infinity });
    const forbidden = (await reviewOf(sim)).results;
    configure(sim, (c) => (c.passwords.admin = "another password"));
    reviews = { good, forbidden, refused: (await reviewOf(sim)).results, bad: await reviewBadArray() };
    takeMismatches();
  }, 60_000);

  const cases = ruleIds.flatMap((rule) =>
    Object.entries({ ...usual, ...exceptions[rule] }).map(([array, status]) => [rule, status, array]),
  );
  test.each(cases)("%s is %s on the %s array", (rule, status, array) => {
    expect(reviews[array][rule]).toMatchObject({ status, seen: expect.stringMatching(/\w/) });
  });
});

const network = (ntp, dns = []) => ({
  ntp: { source: "static", servers: ntp },
  dns: { source: "static", servers: dns },
});
const clocks = (a, b) => (c) => (c.network = { a, b });
const named = ["ntp.example.com"];

/** The address of a server that hangs up on everyone. */
let unanswered;
const deadServer = createServer((socket) => socket.destroy());
beforeAll(async () => {
  await once(deadServer.listen(0, "127.0.0.1"), "listening");
  unanswered = `ldaps://127.0.0.1:${deadServer.address().port}`;
});
afterAll(() => void deadServer.close());

/** For each rule: a change to the good array, the status that follows, and a part of the evidence. */
const nearMisses = {
  "V-202020": [
    [(c) => (c.loginBanner = notice.replaceAll(" ", "\r\n").toUpperCase()), "passed", "DoD"],
    [(c) => (c.loginBanner = "Welcome!"), "unknown", "Welcome!"],
    [(c) => (c.loginBanner = notice.slice(0, 600)), "unknown", "You are accessing"],
    [(c) => (c.loginBanner = `${notice} Just kidding.`), "unknown", "Just kidding."],
  ],
  "V-202057": [
    [(c) => (c.passwords.support = ""), "unknown", "support"],
    [(c) => (c.passwords.monitor = null), "unknown", "monitor"],
    [(c) => (c.passwords.admin = ""), "failed", "admin"],
  ],
  "V-202132": [
    [(c) => c.directoryServers.pop(), "unknown", "one server"],
    [(c) => (c.directoryServers[1].ldapUrl = "ldap://Directory.sim.test:389"), "unknown", "one server"],
    [(c) => (c.directoryServers[1].ldapUrl = unanswered), "unknown", "fails at connect"],
    [(c) => c.directoryServers.forEach((each) => (each.ldapUrl = unanswered)), "unknown", "fails at connect"],
    [(c) => (c.directoryServers[1].roleMapCollection = []), "unknown", "one server"],
    [(c) => (c.directoryServers.pop(), (c.directoryServers[0].bindLookupUser.password = "old")), "failed", "refuses"],
  ],
  "V-213467": [
    [(c) => c.syslogTargets.pop(), "unknown", "one server"],
    [(c) => (c.syslogTargets[1] = target("ONE.example.com", "udp")), "unknown", "one server"],
    [(c) => (c.syslogTargets[1] = target("127.0.0.1")), "unknown", "one server"],
    [(c) => (c.syslogTargets = [target("localhost"), target("::1")]), "unknown", "the controller itself"],
    [(c) => (c.syslogTargets[1].components = []), "unknown", "one server"],
  ],
  "V-264308": [
    [clocks(network([]), network(["192.0.2.1"])), "passed", "192.0.2.1"],
    [clocks(network(named, ["192.0.2.53"]), network([])), "passed", "192.0.2.53"],
    [clocks(network([...named, "2001:db8::1"]), network([])), "passed", "controller A"],
    [clocks(network(["127.127.1.0"]), network(["localhost"], ["192.0.2.53"])), "failed", "own clock"],
    [clocks(network([...named, "127.0.0.1"]), network([])), "failed", "no DNS"],
    [clocks(network(named), network(named)), "failed", "no DNS"],
    [clocks(network(named), network([], ["192.0.2.53"])), "failed", "no DNS"],
  ],
  "V-202049": [
    [(c) => (c.snmp.usmUsers = [snmpUser("sha256", "aes128")]), "passed", "SNMP is encrypted"],
    [(c) => (c.snmp.communities = [{ name: "secret-community" }]), "failed", "1 community"],
    [(c) => (c.snmp.usmUsers = [snmpUser("sha", "aes128"), snmpUser("sha", "none")]), "failed", "1 user"],
    [(c) => (c.snmp.usmUsers = [snmpUser("sha", "unknown")]), "unknown", "SNMP"],
    [(c) => (c.serverSettings.tls13Disabled = true), "passed", "TLS 1.3 is turned off"],
  ],
  "no-admin-for-everyone": [
    [(c) => (c.directoryServers[0].roleMapCollection = adminsAre(group("Domain Users"))), "unknown", "Domain Users"],
    [(c) => (c.directoryServers[0].roleMapCollection = adminsAre("CN=Domain Users,.*")), "unknown", "Domain Users"],
    [(c) => (c.saml.identityProvider = identityProviderWith(samlAdminsAre("staff|Everyone"))), "unknown", "Everyone"],
    [(c) => (c.directoryServers[0].roleMapCollection = adminsAre("CN=Array Users,.*")), "passed", "No mapping"],
    [(c) => (c.directoryServers[0].roleMapCollection = adminsAre(group("Users of Arrays"))), "passed", "No mapping"],
  ],
};

test.each(Object.entries(nearMisses))("%s passes only if all that it asks for was seen", async (rule, cases) => {
  const sim = await useGoodArray();
  const start = sim.snapshot();
  for (const [change, status, evidence] of cases) {
    sim.restore(start);
    configure(sim, change);
    const { results, review } = await reviewOf(sim);
    expect(results[rule]).toMatchObject({ status, seen: expect.stringContaining(evidence) });
    expect(JSON.stringify(review)).not.toContain("secret-");
  }
});

test("V-202049 is unknown if SNMP alone cannot be read", async () => {
  const sim = await useSim();
  for (const fault of [403, 404, 200]) {
    await sim.faults.clear();
    sim.faults.inject({ fault, path: "/snmp", times: Infinity });
    expect((await reviewOf(sim)).results["V-202049"].status).toBe("unknown");
  }
  takeMismatches();
});

test("the older SSH switch counts on old firmware, and not after a failed read on new firmware", async () => {
  const [old, recent] = await Promise.all([useSim({ firmware: "11.5" }), useSim({ firmware: "11.9" })]);
  const statusOf = async (sim) => (await reviewOf(sim)).results["ssh-off"].status;
  expect(await statusOf(old)).toBe("passed");
  configure(old, (c) => (c.ssh.b.enabled = true));
  expect(await statusOf(old)).toBe("failed");
  recent.faults.inject({ fault: 404, path: "/ssh/enable-ssh-mfa", times: Infinity });
  expect(await statusOf(recent)).toBe("unknown");
  takeMismatches();
});
