import { makeCa } from "../helpers/certificates.js";
import {
  actions,
  apply,
  base,
  corp,
  drift,
  everything,
  expectApplied,
  expectInSync,
  file,
  group,
  meddle,
  plan,
  system,
  wireServer,
  writes,
} from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

const useArray = async (options = {}) => {
  const directory = await useSimDirectory();
  return { directory, sim: await useSim({ directory, reloadMs: 50, ...options }) };
};
const target = (serverAddress) => ({ serverAddress, port: 514, protocol: "udp", components: [{ type: "auditLog" }] });

test("a section that is left out is not even read", async () => {
  const { sim } = await useArray();
  expectInSync(await plan(sim, { sessions: { idleMinutes: 30 }, auditLog: {} }));
  expect(sim.requests.filter(({ path }) => /ldap|syslog|saml|certificates|audit-log\/config/.test(path))).toEqual([]);
});

// The log has a history, as on any array in use. The order of a log that is only seconds old takes two more requests.
test.each([10, 3000])("an idle check takes at most 12 requests, and one login (%d audit records)", async (records) => {
  const { sim, directory } = await useArray();
  sim.auditLog.fill(records);
  const all = everything(directory, await useSimIdentityProvider());
  const { passwordPolicy, trustedCertificates, directoryServers, auditLog, syslogTargets } = all;
  const access = { passwordPolicy, trustedCertificates, directoryServers, auditLog, syslogTargets };
  expectApplied(await apply(sim, access));
  sim.requests.clear();
  expectInSync(await drift(sim, access));
  expect(sim.requests.length).toBeLessThanOrEqual(12);
  expect(sim.requests.filter(({ path }) => path.endsWith("login")).map(({ method }) => method)).toEqual([
    "POST",
    "DELETE",
  ]);
  // One page of the log shows whether the certificates were reloaded.
  expect(sim.requests.filter(({ path }) => path.endsWith("audit-log/messages"))).toHaveLength(1);
});

test("certificates go before what needs them, the policy before passwords, and additions before removals", async () => {
  const { sim, directory } = await useArray();
  await meddle(sim, "POST", `${system}/ldap/addDomain`, wireServer("old"));
  await meddle(sim, "POST", `${system}/syslog`, target("old.example.com"));
  await meddle(sim, "POST", "/certificates/remote-server?alias=old", file("file", (await makeCa()).pem));
  const access = {
    syslogTargets: [{ address: "new.example.com" }],
    directoryServers: { corp: corp({ url: "ldaps://directory.sim.test" }) },
    trustedCertificates: { old: { absent: true }, new: { pem: directory.ca } },
    localUsers: { monitor: { password: "abc" } },
    passwordPolicy: { minimumLength: 3 },
  };
  expectApplied(await apply(sim, access));
  expect(writes(sim).map((write) => write.replace(/[0-9a-f-]{36}/, "ID"))).toEqual([
    "POST local-users/password-length",
    "POST local-users",
    "POST certificates/remote-server",
    "POST certificates/reload",
    "POST ldap/addDomain",
    "POST syslog",
    "DELETE syslog/ID",
    "DELETE ldap/old",
    "DELETE certificates/remote-server/old",
    "POST certificates/reload",
  ]);
});

test("what someone typed into the web UI in another spelling is in sync", async () => {
  const { sim } = await useArray({ assumptions: { keepsCase: true } });
  const typed = "cn=storage admins \\(eu\\),ou=Groups,DC=corp,DC=example,DC=com";
  await meddle(sim, "POST", `${system}/ldap/addDomain`, {
    ...wireServer("Corp"),
    names: ["B.example.com", "a.example.com"],
    searchBase: "dc=corp, dc=example, dc=com",
    userAttribute: "samaccountname",
    roleMapCollection: ["storage.monitor", "storage.admin"].map((name) => ({
      groupRegex: typed,
      ignorecase: true,
      name,
    })),
  });
  await meddle(sim, "POST", `${system}/syslog`, target("2001:DB8:0:0:0:0:0:1"));
  const roleMappings = [{ group: group("Storage Admins (EU)"), roles: ["storage.admin", "storage.monitor"] }];
  const server = corp({ domains: ["a.example.com", "b.example.com"], bind: undefined, searchBase: base, roleMappings });
  expectInSync(await plan(sim, { directoryServers: { corp: server }, syslogTargets: [{ address: "2001:db8::1" }] }));
});

test.each([
  ["a dot that matches any character", { group: "CN=a.b" }, "CN=a.b", true],
  ["an escape in another case", { groupPattern: "CN=\\d+" }, "CN=\\D+", true],
  ["a comma escaped in another way", { group: "CN=a\\2Cb" }, "CN=a\\\\,b", true],
  ["a mapping that heeds case", { group: "CN=ab" }, "CN=ab", false],
])("%s on the array is drift", async (_name, mapping, groupRegex, ignorecase) => {
  const { sim } = await useArray();
  await meddle(
    sim,
    "POST",
    `${system}/ldap/addDomain`,
    wireServer("corp", { roleMapCollection: [{ groupRegex, ignorecase, name: "storage.monitor" }] }),
  );
  const server = corp({ bind: undefined, roleMappings: [{ ...mapping, roles: ["storage.monitor"] }] });
  const { changes } = await plan(sim, { directoryServers: { corp: server } });
  expect(changes[0].differences.map(({ field }) => field)).toEqual(["roleMappings", "roleMappings"]);
});

describe("a bind password", () => {
  const withPassword = (password) => ({ directoryServers: { corp: corp({ bind: { ...corp().bind, password } }) } });

  test("that no longer works is drift, and is repaired", async () => {
    const { sim, directory } = await useArray();
    await apply(sim, withPassword(directory.bindPassword));
    directory.bindPassword = "rotated";
    const { changes } = await drift(sim, withPassword("rotated"));
    expect(changes[0].differences).toEqual([
      { field: "bind.password", from: "does not work", to: "as declared", secret: true },
    ]);
    expectApplied(await apply(sim, withPassword("rotated")));
    expect(sim.snapshot().directoryServers[0].bindLookupUser.password).toBe("rotated");
  });

  test("that still works is written only when secrets are resent", async () => {
    const { sim, directory } = await useArray();
    await apply(sim, withPassword(directory.bindPassword));
    const untested = {
      directoryServers: { corp: { ...withPassword("next").directoryServers.corp, testConnection: false } },
    };
    expectInSync(await apply(sim, untested));
    sim.faults.inject({ fault: 500, method: "POST", path: "/ldap/corp" });
    expectApplied(await apply(sim, untested, { resendSecrets: true }));
    expect(sim.snapshot().directoryServers[0].bindLookupUser.password).toBe("next");
  });

  test("that is wrong changes nothing, and the error says what to check", async () => {
    const { sim } = await useArray();
    const { errors } = await apply(sim, withPassword("wrong"));
    expect(errors).toEqual([
      { code: "refused", resource: "directoryServers.corp", message: expect.stringContaining("the bind account") },
    ]);
    expect(sim.snapshot().directoryServers).toEqual([]);
  });

  test("cannot be checked while the directory is down, which is a warning and no drift", async () => {
    const { sim, directory } = await useArray();
    await apply(sim, withPassword(directory.bindPassword));
    await directory.close();
    const result = await drift(sim, withPassword(directory.bindPassword));
    expectInSync(result);
    expect(result.warnings).toEqual([expect.stringContaining("fails at connect")]);
  });
});

test("a bundle takes one alias for each certificate, and other aliases are left alone", async () => {
  const { sim } = await useArray();
  const [one, two, other] = await Promise.all([makeCa(), makeCa(), makeCa()]);
  await meddle(sim, "POST", "/certificates/remote-server?alias=corp-2", file("file", other.pem));
  const aliases = () =>
    sim
      .snapshot()
      .certificates.map(({ alias }) => alias)
      .sort();
  expectApplied(await apply(sim, { trustedCertificates: { corp: { pem: `${one.pem}\n${two.pem}` } } }));
  expect(aliases()).toEqual(["corp", "corp-2", "corp.part2"]);
  expect(writes(sim).filter((write) => write.includes("reload"))).toHaveLength(1);
  expectApplied(await apply(sim, { trustedCertificates: { corp: { pem: one.pem } } }));
  expect(aliases()).toEqual(["corp", "corp-2"]);
});

test("a pre-installed certificate is refused before any write", async () => {
  const { sim } = await useArray();
  const { alias } = (await meddle(sim, "GET", "/certificates/remote-server")).find((entry) => !entry.isUserInstalled);
  const { refusals } = await apply(sim, {
    trustedCertificates: { [alias]: { absent: true } },
    sessions: { idleMinutes: 15 },
  });
  expect([refusals[0].message, writes(sim)]).toEqual([expect.stringContaining("pre-installed"), []]);
});

test("a reload that starts late is waited out before the directory is tested", async () => {
  const { sim, directory } = await useArray({
    reloadDelayMs: 700,
    reloadMs: 700,
    assumptions: { reloadDropsConnections: true },
  });
  const directoryServers = { corp: corp({ url: "ldaps://directory.sim.test" }) };
  expectApplied(await apply(sim, { trustedCertificates: { corp: { pem: directory.ca } }, directoryServers }));
});

test("a single resource leaves other entries alone", async () => {
  const { sim } = await useArray();
  await meddle(sim, "POST", `${system}/syslog`, target("other.example.com"));
  expect(actions(await plan(sim, { syslogTargets: [{ address: "ours.example.com" }] }, { partial: true }))).toEqual([
    "add syslogTargets udp://ours.example.com:514",
  ]);
});

test.each([undefined, "lostReply"])(
  "a new identity provider keeps the mappings of the old (fault: %s)",
  async (fault) => {
    const { sim, directory } = await useArray();
    const [old, successor] = await Promise.all([
      useSimIdentityProvider(),
      useSimIdentityProvider({ entityId: "urn:new" }),
    ]);
    await apply(sim, { saml: everything(directory, old).saml });
    if (fault) sim.faults.inject({ fault, method: "POST", path: /identity-provider$/ });
    expectApplied(await apply(sim, { saml: { identityProvider: { metadata: successor.metadata } } }));
    expect(sim.snapshot().saml.identityProvider).toMatchObject({
      entityId: "urn:new",
      roles: [{ match: "array\\-security" }],
    });
  },
);

test("a change made by someone else after the plan is not overwritten", async () => {
  const { sim } = await useArray();
  const meanwhile = () => meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 1200 });
  const { errors } = await apply(sim, { sessions: { idleMinutes: 60 } }, { meanwhile });
  expect(errors[0].message).toContain("changed on the array after the plan");
  expect(sim.snapshot().sessionInactivePeriod).toBe(1200);
});

test("a write that the array acknowledges and does not make is an error", async () => {
  const { sim } = await useArray();
  sim.faults.inject({ fault: 204, method: "POST", path: "password-length" });
  const { errors, changes } = await apply(sim, {
    passwordPolicy: { minimumLength: 15 },
    sessions: { idleMinutes: 60 },
  });
  expect(errors).toMatchObject([{ code: "not-applied", resource: "passwordPolicy" }]);
  expect(changes.map(({ applied }) => applied)).toEqual([false, false]);
});

test("a plan says what a change does besides", async () => {
  const { sim } = await useArray({ firmware: "11.9" });
  const directoryServers = { corp: corp(), second: corp({ domains: ["second.example.com"] }) };
  const effects = ({ changes }) => changes.map((change) => change.effects.join());
  expect(effects(await apply(sim, { directoryServers, auditLog: { fullPolicy: "preventSystemAccess" } }))).toEqual([
    expect.stringContaining("turns off the legacy"),
    "",
    expect.stringContaining("will shut out everyone"),
  ]);
  expect(effects(await plan(sim, { directoryServers: { corp: corp() } }))).toEqual([
    "ends everyone else's login on this array",
  ]);
});

test("an array that seems to count lock-out time in seconds is pointed out", async () => {
  const { sim } = await useArray({ assumptions: { lockoutTimeUnit: "seconds" } });
  expect((await plan(sim, { lockout: { minutes: 10 } })).changes[0].effects).toEqual([
    expect.stringContaining("declare 600"),
  ]);
});
