// The plugin never sees a key that was left blank, since Pulumi drops it.
import { makeCa } from "../helpers/certificates.js";
import { pluginCommand } from "../helpers/lifecycle.js";
import { corp, file, group, meddle, system, wireServer, writes } from "../helpers/planning.js";
import { admins, rolesOf } from "../helpers/roles.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

const server = corp({ testConnection: false });
const single = { name: "corp", ...server };
const up = (sim, type, fields, stored?) => pluginCommand(sim, type).up(fields, stored);

async function expectRefusal(sim, place, attempt) {
  sim.requests.clear();
  await expect(attempt()).rejects.toThrow(`${place} has no value`);
  expect(writes(sim)).toEqual([]);
}

test("a blank bind locks nobody out, in an update or under a new name, and `omitted` removes the account", async () => {
  const sim = await useSim({ directory: await useSimDirectory() });
  const stored = await up(sim, "DirectoryServer", single);
  const blank = { ...single, bind: null };
  await expectRefusal(sim, "bind", () => up(sim, "DirectoryServer", blank, stored));
  await expectRefusal(sim, "bind", () => up(sim, "DirectoryServer", blank));
  expect(await rolesOf(sim, "jo")).toEqual(admins);

  await up(sim, "DirectoryServer", { ...blank, omitted: ["bind"] }, stored);
  expect(sim.snapshot().directoryServers[0].bindLookupUser?.user).toBeFalsy();
});

test("a bind account that someone else added is still removed as drift", async () => {
  const sim = await useSim();
  const anonymous = { ...single, bind: null };
  const stored = await up(sim, "DirectoryServer", anonymous);
  const before = sim.snapshot();
  await up(sim, "DirectoryServer", single);
  await up(sim, "DirectoryServer", anonymous, await pluginCommand(sim, "DirectoryServer").refresh(stored));
  expect(sim.snapshot()).toEqual(before);
});

test("a blank field is not reset just because a refresh found drift", async () => {
  const sim = await useSim();
  const declared = { ...single, usernameAttribute: "uid" };
  const stored = await up(sim, "DirectoryServer", declared);
  await up(sim, "DirectoryServer", { ...declared, domains: ["other.example.com"] });
  const refreshed = await pluginCommand(sim, "DirectoryServer").refresh(stored);
  await expectRefusal(sim, "usernameAttribute", () => up(sim, "DirectoryServer", single, refreshed));
});

test("a blank ignoreCase gives nobody a role", async () => {
  const sim = await useSim({ directory: await useSimDirectory() });
  const mapped = (ignoreCase) => ({
    ...single,
    roleMappings: [{ group: group("SECURITY ADMINS"), ignoreCase, roles: admins }],
  });
  const stored = await up(sim, "DirectoryServer", mapped(false));
  await expectRefusal(sim, "roleMappings[0].ignoreCase", () => up(sim, "DirectoryServer", mapped(null), stored));
  expect(await rolesOf(sim, "jo")).toEqual([]);
  await up(sim, "DirectoryServer", mapped(true), stored);
  expect(await rolesOf(sim, "jo")).toEqual(admins);
});

test("a blank identityProvider or port deletes nothing", async () => {
  const [sim, { metadata }] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const saml = await up(sim, "Saml", { identityProvider: { metadata } });
  await expectRefusal(sim, "identityProvider", () => up(sim, "Saml", { identityProvider: null }, saml));
  const target = await up(sim, "SyslogTarget", { address: "127.0.0.1", port: 9 });
  await expectRefusal(sim, "port", () => up(sim, "SyslogTarget", { address: "127.0.0.1", port: null }, target));
});

describe("in an ArrayAccess", () => {
  test.each([
    ["access.directoryServers", { directoryServers: null }],
    ["access.directoryServers.corp", { directoryServers: { corp: null } }],
    ["access.directoryServers.corp.bind", { directoryServers: { corp: { ...server, bind: null } } }],
    ["access.trustedCertificates.root", { trustedCertificates: { root: null } }],
    ["access.saml.identityProvider", { saml: { identityProvider: null } }],
    ["access.syslogTargets", { syslogTargets: null }],
    ["access.syslogTargets[0].port", { syslogTargets: [{ address: "127.0.0.1", port: null }] }],
  ])("a blank %s changes nothing until `omitted` names it", async (place, blank) => {
    const [sim, root, { metadata }] = await Promise.all([useSim(), makeCa(), useSimIdentityProvider()]);
    const access = {
      directoryServers: { corp: server },
      trustedCertificates: { root: { pem: root.pem } },
      saml: { identityProvider: { metadata } },
      syslogTargets: [{ address: "127.0.0.1", port: 9 }],
    };
    const stored = await up(sim, "ArrayAccess", { access });
    const before = sim.snapshot();
    await expectRefusal(sim, place, () => up(sim, "ArrayAccess", { access: { ...access, ...blank } }, stored));
    await up(sim, "ArrayAccess", { access: { ...access, ...blank }, omitted: [place] }, stored);
    expect(sim.snapshot()).not.toEqual(before);
  });

  test("a server that someone added is removed without being named", async () => {
    const sim = await useSim();
    const fields = { access: { directoryServers: { corp: server } } };
    const stored = await up(sim, "ArrayAccess", fields);
    await meddle(sim, "POST", `${system}/ldap/addDomain?skipTest=true`, wireServer("rogue"));
    await up(sim, "ArrayAccess", fields, await pluginCommand(sim, "ArrayAccess").refresh(stored));
    expect(sim.snapshot().directoryServers.map(({ id }) => id)).toEqual(["corp"]);
  });

  test("a blank keep removes no CA when the trust store becomes exclusive", async () => {
    const [sim, keyServer] = await Promise.all([useSim(), makeCa()]);
    await meddle(sim, "POST", "/certificates/remote-server?alias=key-server", file("file", keyServer.pem));
    const access = { trustedCertificates: {}, trustStore: { exclusive: true, keep: null } };
    await expectRefusal(sim, "access.trustStore.keep", () => up(sim, "ArrayAccess", { access }));
  });
});

test("`omitted` may not name a key that has a value, or it would cover a later slip", async () => {
  const sim = await useSim();
  await expect(up(sim, "DirectoryServer", { ...single, omitted: ["bind"] })).rejects.toThrow('"bind" has a value');
  expect(writes(sim)).toEqual([]);
});
