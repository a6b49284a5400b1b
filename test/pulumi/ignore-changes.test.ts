import { toRefreshedInputs } from "../../provider/pulumi/model/outputs.js";
import { makeCa } from "../helpers/certificates.js";
import { useFolder, writeFiles } from "../helpers/command.js";
import { command, ignoring, inputsFor } from "../helpers/lifecycle.js";
import { writes } from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

const standIn = "(on the array)";
const noChange = { changed: [], replaces: [], unfinished: false };
const monitors = (group) => [{ group, roles: ["storage.monitor"] }];

async function useEverySection() {
  const [directory, idp, otherIdp, ca, otherCa] = await Promise.all([
    useSimDirectory(),
    useSimIdentityProvider(),
    useSimIdentityProvider({ entityId: "https://other.sim.test" }),
    makeCa(),
    makeCa(),
  ]);
  const sim = await useSim({ directory });
  const { url, searchBase } = directory;
  const corp = {
    url,
    searchBase,
    domains: ["corp.example.com"],
    testConnection: false,
    roleMappings: monitors("CN=a"),
  };
  const declared = {
    passwordPolicy: { minimumLength: 12 },
    localUsers: { monitor: { password: "the-monitor-password" } },
    trustedCertificates: { root: { pem: ca.pem } },
    trustStore: { exclusive: true },
    directoryServers: { corp },
    saml: { identityProvider: { metadata: idp.metadata }, serviceProviders: { a: "a.example.com" } },
    syslogTargets: [{ address: "127.0.0.1", port: 9 }],
    auditLog: { level: "all", maxRecords: 1000 },
    loginBanner: { text: "Ours" },
    sessions: { idleMinutes: 20 },
  };
  return { sim, declared, corp, otherIdp, otherCa };
}

// Each row has a path and what someone else makes of that place.
test.each([
  ["passwordPolicy.minimumLength", () => ({ passwordPolicy: { minimumLength: 9 } })],
  ["auditLog.level", () => ({ auditLog: { level: "writeOnly" } })],
  ["localUsers.*.password", () => ({ localUsers: { monitor: { password: "changed-outside" } } })],
  ["trustedCertificates.root.pem", ({ otherCa }) => ({ trustedCertificates: { root: { pem: otherCa.pem } } })],
  ["trustedCertificates", ({ otherCa }) => ({ trustedCertificates: { stranger: { pem: otherCa.pem } } })],
  ["directoryServers", ({ corp }) => ({ directoryServers: { other: corp } })],
  ["directoryServers.corp", () => ({ directoryServers: {} })],
  [
    "directoryServers.*.roleMappings[*]",
    ({ corp }) => ({ directoryServers: { corp: { ...corp, roleMappings: monitors("CN=b") } } }),
  ],
  [
    "directoryServers.corp.usernameAttribute",
    ({ corp }) => ({ directoryServers: { corp: { ...corp, usernameAttribute: "uid" } } }),
  ],
  [
    "saml.identityProvider.metadata",
    ({ otherIdp }) => ({ saml: { identityProvider: { metadata: otherIdp.metadata } } }),
  ],
  ["saml.serviceProviders.a", () => ({ saml: { serviceProviders: { a: "other.example.com" } } })],
  ["syslogTargets", () => ({ syslogTargets: [{ address: "127.0.0.1", port: 10 }] })],
  ["loginBanner.text", () => ({ loginBanner: { absent: true } })],
])("an ignored %s is no drift, and no other update writes it", async (path, outsideEdit) => {
  const site = await useEverySection();
  const { sim, declared } = site;
  const inputs = (access) => inputsFor(sim, "ArrayAccess", { access });
  const created = await command().up(inputs(declared));
  await command().up(inputs(outsideEdit(site)));
  const edited = sim.snapshot();

  // The option comes after the create, so the refresh knows nothing of it.
  const refreshed = await command().refresh(created);
  expect((await command().diff(refreshed, inputs(declared))).changed).not.toEqual([]);
  expect(await command().diff(refreshed, ignoring(inputs(declared), `access.${path}`))).toEqual(noChange);

  const next = { ...declared, sessions: { idleMinutes: 25 } };
  sim.requests.clear();
  const updated = await command().up(ignoring(inputs(next), `access.${path}`), refreshed);
  expect(writes(sim)).toHaveLength(1);
  expect(await command().refresh(updated)).toEqual(updated);

  // Once it is no longer ignored, a plain update sets it.
  expect((await command().diff(updated, inputs(next))).unfinished).toBe(true);
  await command().up(inputs({ ...next, sessions: declared.sessions }), updated);
  expect(sim.snapshot()).not.toEqual(edited);
  expect((await command().refresh(created)).drift).toBeUndefined();
});

test("another change to a server keeps the ignored mappings that the array has", async () => {
  const { sim, corp } = await useEverySection();
  const inputs = (more) => inputsFor(sim, "DirectoryServer", { name: "corp", ...corp, ...more });
  const created = await command().up(ignoring(inputs(), "roleMappings"));
  await command().up(inputs({ roleMappings: monitors("CN=outside") }));
  await command().up(
    ignoring(inputs({ usernameAttribute: "uid", roleMappings: monitors("CN=new") }), "roleMappings"),
    created,
  );
  expect(sim.snapshot().directoryServers).toMatchObject([
    { userAttribute: "uid", roleMapCollection: [{ groupRegex: expect.stringContaining("outside") }] },
  ]);
});

test("a new value behind an ignored reference is not written, and the reference need not be readable", async () => {
  const sim = await useSim();
  const folder = useFolder({ password: "the-first-password" });
  const user = inputsFor(sim, "LocalUser", { username: "monitor", password: { file: `${folder}/password` } });
  const created = await command().up(ignoring(user, "password"));
  for (const password of ["the-second-password", ""]) {
    writeFiles(folder, { password });
    expect(await command().diff(created, ignoring(user, "password"))).toEqual(noChange);
    await command().up(ignoring({ ...user, allow: ["own-access"] }, "password"), created);
    expect(sim.snapshot().passwords.monitor).toBe("the-first-password");
  }
});

test("a server whose bind password is ignored is not written with the declared one", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  const { url, searchBase, bindUser: user } = directory;
  const server = (password, more) =>
    inputsFor(sim, "DirectoryServer", {
      name: "corp",
      url,
      searchBase,
      domains: ["a"],
      testConnection: false,
      bind: { user, password },
      ...more,
    });
  const created = await command().up(server("the-first"));
  await command().up(server("rotated-outside", { usernameAttribute: "uid" }));
  await expect(
    command().up(ignoring(server("the-first", { domains: ["b"] }), "bind.password"), created),
  ).rejects.toThrow("take it out of ignoreChanges");
  expect(sim.snapshot().directoryServers[0].bindLookupUser.password).toBe("rotated-outside");
});

test("the stand-in is never written, whichever way it arrives", async () => {
  const sim = await useSim();
  const user = (password) => inputsFor(sim, "LocalUser", { username: "monitor", password });
  const created = await command().up(user("the-first-password"));
  await command().up(user("changed-outside"));
  const refreshed = await command().refresh(created);
  expect(refreshed.password).toBe("the-first-password");
  expect(toRefreshedInputs(refreshed).password).toBe(standIn);

  expect(await command().diff(refreshed, user(standIn))).toEqual(noChange);
  expect((await command().up(user(standIn), refreshed)).password).toBe("the-first-password");
  const creating = command();
  await creating.up(user({ file: `${useFolder({ password: standIn })}/password` }));
  expect(creating.said).toContainEqual(expect.stringContaining("is left as it is"));
  expect(sim.snapshot().passwords.monitor).toBe("changed-outside");
});

test("a state in which 0.1.0 wrote the stand-in says so for as long as that password works", async () => {
  const sim = await useSim({ adminPassword: standIn });
  const admin = inputsFor(sim, "LocalUser", { username: "admin", password: "the-real-password" }, "no-longer-right");
  const declared = { username: "admin", password: standIn, __santricity: admin.__santricity };
  const applied = { localUsers: { admin: { password: "unread" } } };
  const stored = {
    ...admin,
    ...declared,
    wwn: sim.wwn,
    __state: { declared, applied, formerly: [], adminPasswords: [standIn] },
  };

  const before = command();
  expect(await before.refresh(stored)).toEqual(stored);
  expect(before.said).toEqual([expect.stringContaining("Anyone can log in as admin")]);

  await command().up(admin, stored);
  expect(sim.snapshot().passwords.admin).toBe("the-real-password");
  const after = command();
  await after.refresh({ ...stored, array: { ...admin.array, auth: { password: "the-real-password" } } });
  expect(after.said).toEqual([]);
});

test("a create that failed is finished with its ignored fields", async () => {
  const sim = await useSim();
  const access = { sessions: { idleMinutes: 20 }, loginBanner: { text: "Ours" } };
  const inputs = ignoring(inputsFor(sim, "ArrayAccess", { access }), "access.loginBanner");
  sim.faults.inject({ fault: 422, method: "POST", path: "login-banner" });
  const failed = await command().up(inputs);
  await sim.faults.clear();
  await command().up(inputs, failed);
  expect(JSON.stringify(sim.snapshot())).toContain("Ours");
});

test.each([
  ["minimumLenght", 'There is no property "minimumLenght"'],
  ["allow[0]", "Ignore the whole list"],
])("the path %s gets a warning", async (path, warning) => {
  const pulumi = command();
  await pulumi.check(ignoring(inputsFor(await useSim(), "PasswordPolicy", { minimumLength: 9 }), path));
  expect(pulumi.said).toContainEqual(expect.stringContaining(warning));
});
