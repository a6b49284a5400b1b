import { resourceTypes } from "../../provider/pulumi/model/resource-types.js";
import { toRefreshedInputs } from "../../provider/pulumi/model/outputs.js";
import { concealed, inputsOf } from "../../provider/pulumi/model/state.js";
import { access } from "../../schema/access.js";
import { makeCa } from "../helpers/certificates.js";
import { useFolder, writeFiles } from "../helpers/command.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

const unknown = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";
const system = "storage-systems/1";

const logins = (sim, status) =>
  sim.requests.filter((each) => each.method === "POST" && each.path.endsWith("/login") && each.status === status);

function corp(directory, more = {}) {
  const bind = { user: directory.bindUser, password: directory.bindPassword };
  return { url: directory.url, domains: ["corp.example.com"], searchBase: directory.searchBase, bind, ...more };
}

test("every section of the document has a resource type", () => {
  const sections = Object.values(resourceTypes).flatMap(({ section }) => section ?? []);
  expect(sections.sort()).toEqual(Object.keys(access.properties).sort());
});

test.each([
  ["LocalUser", { username: "root", password: "x" }, "Use one of: admin"],
  ["LocalUser", { password: "x" }, 'Add "username"'],
  ["LocalUser", { username: "monitor", password: { env: "NOT_SET_ANYWHERE" } }, "password: The environment variable"],
  ["DirectoryServer", { name: "test", url: "ldap://a", domains: ["a"], searchBase: "" }, "This name is reserved"],
  ["Saml", { roleMappings: [{ attribute: unknown, value: "x", roles: ["monitr"] }] }, "roleMappings[0].roles[0]: "],
  ["Sessions", { idleMinutes: 20, array: { controllers: ["a"] } }, 'array: Add "auth"'],
  ["ArrayAccess", { access: { auditLog: { maxRecords: 1 } } }, "access.auditLog.maxRecords: This must be from 100"],
])("an invalid %s is refused with its property (%#)", async (type, fields, message) => {
  const { failures } = await command().check(inputsFor(await useSim(), type, fields));
  expect(failures).toEqual([expect.stringContaining(message)]);
});

test.each([
  ["Sessions", { idleMinutes: unknown }],
  ["Sessions", { idleMinutes: 20, array: unknown, allow: unknown }],
  ["Sessions", { idleMinutes: 20, array: { controllers: [unknown, unknown], auth: { token: [unknown, unknown] } } }],
  ["AuditLog", { level: unknown }],
  ["LocalUser", { username: unknown, password: unknown }],
  ["TrustedCertificate", { alias: "ca", pem: { file: unknown } }],
  [
    "DirectoryServer",
    { name: "a", url: unknown, domains: unknown, searchBase: "", bind: { user: "CN=a", password: unknown } },
  ],
  ["Saml", { identityProvider: unknown, roleMappings: [unknown] }],
  ["ArrayAccess", { access: unknown }],
])("a %s with unknown values passes its check, and nothing is written (%#)", async (type, fields) => {
  const sim = await useSim();
  expect((await command().check(inputsFor(sim, type, fields))).failures).toEqual([]);
  expect(sim.requests.filter(({ method, path }) => method !== "GET" && !path.endsWith("/login"))).toEqual([]);
});

test("a wrong password costs one failed login, however many resources have it", async () => {
  const sim = await useSim();
  const pulumi = command();
  const all = ["Sessions", "Lockout", "AuditLog", "AccessTokens"].map((type) =>
    pulumi.up(inputsFor(sim, type, {}, "wrong")),
  );
  for (const { reason } of await Promise.allSettled(all))
    expect(reason.message).toContain("The login of admin was refused");
  expect(logins(sim, 401)).toHaveLength(1);
});

test("a resource with a stale password waits for the LocalUser that knows the new one", async () => {
  const sim = await useSim();
  const sessions = await command().up(inputsFor(sim, "Sessions", { idleMinutes: 20 }));
  const admin = await command().up(inputsFor(sim, "LocalUser", { username: "admin", password: "the-new-password" }));
  sim.requests.clear();

  const pulumi = command();
  const waiting = pulumi.refresh(sessions);
  while (logins(sim, 401).length === 0) await new Promise((resolve) => setTimeout(resolve, 10));
  await pulumi.refresh(admin);
  expect(await waiting).toEqual(sessions);
  expect(logins(sim, 401)).toHaveLength(1);
});

test("a password is judged by the policy that the same run declares", async () => {
  const sim = await useSim();
  const short = inputsFor(sim, "LocalUser", { username: "monitor", password: "short" });
  expect((await command().check(short)).failures).toEqual([expect.stringContaining("minimum of 8")]);

  const lowering = command();
  await lowering.check(inputsFor(sim, "PasswordPolicy", { minimumLength: 4 }));
  expect((await lowering.check(short)).failures).toEqual([]);

  const raising = command();
  await raising.check(inputsFor(sim, "PasswordPolicy", { minimumLength: 20 }));
  const { failures } = await raising.check({ ...short, password: "twelve-chars" });
  expect(failures).toEqual([expect.stringContaining("minimum of 20")]);
});

test("a new bind password behind a reference is sent, although the old one still works", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  const folder = useFolder({ bind: directory.bindPassword });
  const bind = { user: directory.bindUser, password: { file: `${folder}/bind` } };
  const inputs = inputsFor(sim, "DirectoryServer", {
    name: "corp",
    ...corp(directory, { bind, testConnection: false }),
  });
  const outputs = await command().up(inputs);
  expect((await command().diff(outputs, inputs)).changed).toEqual([]);

  writeFiles(folder, { bind: "the-next-password" });
  expect((await command().diff(outputs, inputs)).changed).toEqual([["digests", "bind.password"]]);
  const updated = await command().up(inputs, outputs);
  expect(sim.snapshot().directoryServers[0].bindLookupUser.password).toBe("the-next-password");
  expect(JSON.stringify(updated)).not.toContain("the-next-password");
  expect(concealed(updated).digests["bind.password"]).toMatchObject({ value: updated.digests["bind.password"] });
});

test("a refresh shows the array's values only where they differ, and forgets them when the drift is gone", async () => {
  const [directory, idp, ca, other] = await Promise.all([
    useSimDirectory(),
    useSimIdentityProvider(),
    makeCa(),
    makeCa(),
  ]);
  const otherIdp = await useSimIdentityProvider({ entityId: "https://other.sim.test" });
  const sim = await useSim({ directory });
  const declared = {
    localUsers: { monitor: { password: "the-monitor-password" } },
    trustedCertificates: { Root: { pem: ca.pem } },
    directoryServers: { Corp: corp(directory) },
    saml: { identityProvider: { metadata: idp.metadata } },
    auditLog: { level: "all", maxRecords: 1000 },
  };
  const inputs = inputsFor(sim, "ArrayAccess", { access: declared });
  const outputs = await command().up(inputs);
  expect(await command().refresh(outputs)).toEqual(outputs);

  await command().up(
    inputsFor(sim, "ArrayAccess", {
      access: {
        localUsers: { monitor: { password: "another-password" } },
        trustedCertificates: { root: { pem: other.pem } },
        directoryServers: { corp: corp(directory, { usernameAttribute: "uid" }) },
        saml: { identityProvider: { metadata: otherIdp.metadata } },
        auditLog: { level: "writeOnly" },
      },
    }),
  );
  const drifted = await command().refresh(outputs);
  expect(drifted.access.localUsers).toEqual(declared.localUsers);
  expect(toRefreshedInputs(drifted).access).toEqual({
    localUsers: { monitor: { password: "(on the array)" } },
    trustedCertificates: { Root: { pem: `${other.pem.trimEnd()}\n` } },
    directoryServers: { Corp: corp(directory, { usernameAttribute: "uid" }) },
    saml: { identityProvider: expect.objectContaining({ entityId: "https://other.sim.test" }) },
    auditLog: { level: "writeOnly", maxRecords: 1000 },
  });

  await command().up(inputs);
  expect(await command().refresh(drifted)).toEqual(outputs);
});

test("a destroy after a refresh leaves the undeclared entries that the refresh showed", async () => {
  const sim = await useSim();
  const outputs = await command().up(
    inputsFor(sim, "ArrayAccess", { access: { syslogTargets: [{ address: "ours" }] } }),
  );
  await command().up(inputsFor(sim, "SyslogTarget", { address: "theirs" }));
  const drifted = await command().refresh(outputs);
  expect(drifted.drift).toEqual(["syslogTargets udp://theirs:514"]);
  await command().remove(drifted);
  expect(sim.snapshot().syslogTargets).toMatchObject([{ serverAddress: "theirs" }]);
});

test("a refresh and a delete do not need the files of what was declared", async () => {
  const sim = await useSim();
  const folder = useFolder({ "ca.pem": (await makeCa()).pem });
  const outputs = await command().up(
    inputsFor(sim, "TrustedCertificate", { alias: "ca", pem: { file: `${folder}/ca.pem` } }),
  );
  writeFiles(folder, { "ca.pem": "gone" });
  expect(await command().refresh(outputs)).toEqual(outputs);
  await command().remove(outputs);
  expect(sim.snapshot().certificates).toEqual([]);
  expect(await command().refresh(outputs)).toBeUndefined();
});

test("what a failed update added, and what it had yet to remove, both go with a later destroy", async () => {
  const sim = await useSim();
  const [first, second] = await Promise.all([makeCa(), makeCa()]);
  const document = (access) => inputsFor(sim, "ArrayAccess", { access });
  const outputs = await command().up(document({ trustedCertificates: { first: { pem: first.pem } } }));
  sim.faults.inject({ fault: 422, method: "POST", path: "login-banner" });
  const failed = await command().up(
    document({ trustedCertificates: { second: { pem: second.pem } }, loginBanner: { text: "x" } }),
    outputs,
  );
  expect(sim.snapshot().certificates).toHaveLength(2);
  expect((await command().diff(failed, inputsOf(failed))).unfinished).toBe(true);
  await command().remove(failed);
  expect(sim.snapshot().certificates).toEqual([]);
});

test("a section that is taken out of a document is removed, and the preview says so", async () => {
  const sim = await useSim();
  const outputs = await command().up(
    inputsFor(sim, "ArrayAccess", { access: { syslogTargets: [{ address: "siem" }] } }),
  );
  const pulumi = command();
  await pulumi.up(inputsFor(sim, "ArrayAccess", { access: {} }), outputs);
  expect(pulumi.said.join("\n")).toContain("- syslogTargets udp://siem:514");
  expect(sim.snapshot().syslogTargets).toEqual([]);
});

test("a create that the array turns down does not take over the entry that is there", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  const server = (more) => inputsFor(sim, "DirectoryServer", { name: "corp", ...corp(directory, more) });
  await command().up(server());
  await expect(command().up(server({ bind: { user: "CN=nobody", password: "wrong" } }))).rejects.toThrow(
    "nothing was changed",
  );
});

test("nothing is removed from another array that has taken over the addresses", async () => {
  const [sim, other] = await Promise.all([useSim(), useSim()]);
  const outputs = await command().up(inputsFor(sim, "SyslogTarget", { address: "siem" }));
  const { array } = await command().up(inputsFor(other, "SyslogTarget", { address: "siem" }));
  await expect(command().remove({ ...outputs, array })).rejects.toThrow(`no longer the array with WWN ${sim.wwn}`);
  expect(other.snapshot().syslogTargets).toHaveLength(1);
});

test("a delete that would lock out the directory user who runs it is stopped by the guard", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  const roleMappings = [{ groupPattern: "CN=Security Admins,.*", roles: ["security.admin", "storage.monitor"] }];
  const outputs = await command().up(
    inputsFor(sim, "DirectoryServer", { name: "corp", ...corp(directory, { roleMappings }) }),
  );
  const asJo = {
    ...outputs,
    array: { ...outputs.array, auth: { username: "jo@corp.example.com", password: "jo-password" } },
  };
  await expect(command().remove(asJo)).rejects.toThrow("guard own-access");
  await command()
    .remove({ ...asJo, allow: ["own-access"] })
    .catch(() => undefined);
  expect(sim.snapshot().directoryServers).toEqual([]);
});

test("SAML is enabled only behind its guard, keeps its metadata, and outlives a destroy", async () => {
  const [sim, idp] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const roleMappings = [
    { attribute: "memberOf", value: "array-security", roles: ["security.admin", "storage.monitor"] },
  ];
  const saml = inputsFor(sim, "Saml", {
    identityProvider: { metadata: idp.metadata },
    serviceProviders: { a: "127.0.0.1" },
    roleMappings,
  });
  await command().up(inputsFor(sim, "AccessTokens", { maxDays: 1 }));
  const prepared = await command().up(saml);
  await sim.saml.test();
  await expect(command().up({ ...saml, enabled: true }, prepared)).rejects.toThrow("guard saml-enable");

  const enabled = await command().up({ ...saml, enabled: true, allow: ["saml-enable"] }, prepared);
  expect(enabled.serviceProviderMetadata.a).toContain("127.0.0.1");
  const withToken = { ...enabled, array: { ...enabled.array, auth: { token: await sim.saml.token() } } };
  expect(await command().refresh(withToken)).toEqual(withToken);
  await command().remove(withToken);
  expect(sim.snapshot().saml).toMatchObject({ enabled: true, identityProvider: { entityId: idp.entityId } });
});

test.each(["a file", "text"])(
  "a new download of metadata, given as %s, is no change, and a new IdP is one",
  async (form) => {
    const [sim, idp, other] = await Promise.all([useSim(), useSimIdentityProvider(), useSimIdentityProvider()]);
    const folder = useFolder();
    function downloaded({ metadata }, id) {
      const text = metadata.replace("<EntityDescriptor ", `<EntityDescriptor ID="${id}" `);
      writeFiles(folder, { "idp.xml": text });
      return inputsFor(sim, "Saml", {
        identityProvider: { metadata: form === "text" ? text : { file: `${folder}/idp.xml` } },
      });
    }
    const outputs = await command().up(downloaded(idp, "_first"));
    expect((await command().diff(outputs, downloaded(idp, "_second"))).changed).toEqual([]);
    expect((await command().diff(outputs, downloaded(other, "_first"))).changed).toHaveLength(1);
  },
);

test("metadata that has expired since it was applied stops no refresh, update or delete", async () => {
  const [sim, idp] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const validUntil = (year) =>
    idp.metadata.replace("<EntityDescriptor ", `<EntityDescriptor validUntil="${year}-01-01T00:00:00Z" `);
  const inputs = (year) => inputsFor(sim, "Saml", { identityProvider: { metadata: validUntil(year) } });
  const stored = JSON.parse(JSON.stringify(await command().up(inputs(2998))).replaceAll("2998-", "2001-"));
  const preview = command();
  expect((await preview.check(inputs(2001))).failures).toEqual([]);
  expect(preview.said).toContainEqual(expect.stringContaining("expired on 2001"));

  expect(await command().refresh(stored)).toEqual(stored);
  await command().up(inputs(2999), stored);
  await command().remove(stored);
  expect(sim.snapshot().saml.identityProvider).toBeUndefined();
});

test("a new array without a password is taken over by whichever resource comes first", async () => {
  const sim = await useSim({ adminPassword: "" });
  const pulumi = command();
  await pulumi.up(inputsFor(sim, "Sessions", { idleMinutes: 20 }, "the-first-password"));
  await pulumi.up(
    inputsFor(sim, "LocalUser", { username: "admin", password: "the-first-password" }, "the-first-password"),
  );
  expect(
    (await sim.request("GET", `${system}/local-users`, undefined, { password: "the-first-password" })).status,
  ).toBe(200);
  expect(logins(sim, 401)).toEqual([]);
});

test("a state of a later release is refused, not misread", async () => {
  const outputs = { __santricity: { version: 2, type: "Sessions" }, __state: {} };
  await expect(command().remove(outputs)).rejects.toThrow("Upgrade the package");
});
