import { publicKeyOf } from "../../../helpers/ssh-keys.js";
import { openSsh } from "../../../histories/generate/outside-edits.js";
import { ownMapping, ownSamlMapping, ownServer, someGroup, workingSaml } from "../../../histories/generate/sections.js";
import { managingRoles, meantPasswords } from "../../../histories/people.js";

/* What programs declare, and what other admins do. Names such as <ldap> stand for addresses until a history is played. */

/** Every local password starts with this, so that one search finds any of them, however it was escaped. */
export const passwordMark = "planted-secret";

export const passwords = meantPasswords.map((password) => `${passwordMark} ${password}`);

/** What is on the array that no history manages. */
export const otherArraysOwn = {
  directoryServers: { corp: ownServer({ domains: ["other.example.com"] }), own: ownServer() },
  syslogTargets: [syslogTarget("siem", 514)],
};

export function syslogTarget(host, port) {
  return { address: `${host}.example.com`, port, protocol: "udp" };
}

function server(random, domain) {
  const roles = [...random.some(["security.admin", "storage.admin"]), "storage.monitor"];
  return ownServer({
    domains: [domain],
    usernameAttribute: random.pick("sAMAccountName", "uid"),
    roleMappings: [ownMapping, { group: someGroup(random), roles }],
  });
}

/** For each section, a function that makes all of its entries anew. */
export const sections = {
  passwordPolicy: (random) => ({ minimumLength: random.pick(10, 12, 15) }),
  localUsers: (random) => ({
    monitor: { password: random.pick(...passwords) },
    storage: { password: random.pick(...passwords) },
  }),
  trustedCertificates: (random) => ({ "key-server": { pem: random.pick("<CA 1>", "<CA 2>") } }),
  directoryServers: (random) => ({ corp: server(random, "corp.example.com"), eu: server(random, "eu.example.com") }),
  syslogTargets: (random) => ["siem", "archive"].map((host) => syslogTarget(host, random.pick(514, 1514, 2514))),
  saml: (random) =>
    workingSaml({
      roleMappings: [ownSamlMapping, { ...ownSamlMapping, value: random.pick("ops-day", "array-storage") }],
    }),
  auditLog: (random) => ({ maxRecords: random.pick(5000, 40_000), level: random.pick("all", "writeOnly") }),
  lockout: (random) => ({ minutes: random.pick(15, 30), maxAttempts: random.pick(5, 10) }),
  sessions: (random) => ({ idleMinutes: random.pick(15, 20, 45) }),
  loginBanner: (random) => ({ text: random.pick("Authorized use only.", "Nur für Befugte") }),
  legacyInterface: (random) => ({ enabled: random.chance(0.7) }),
  ssh: (random) => ({ enabled: random.chance(0.5), authorizedKeys: random.pick("none", publicKeyOf("jo")) }),
};

/** The paths that a resource with these sections could ignore. A `whole` one can also ignore a section. */
export function ignorablePaths(access, whole) {
  const inEntries = (section, ...fields) =>
    Object.keys(access[section] ?? {}).flatMap((name) => fields.map((field) => `${section}.${name}.${field}`));
  const settings = [
    "passwordPolicy.minimumLength",
    "saml.roleMappings",
    "auditLog.maxRecords",
    "lockout.minutes",
    "sessions.idleMinutes",
    "loginBanner.text",
    "ssh.enabled",
    "ssh.authorizedKeys",
    ...(whole ? ["passwordPolicy", "directoryServers", "syslogTargets"] : []),
  ];
  return [
    ...inEntries("localUsers", "password"),
    ...inEntries("directoryServers", "roleMappings", "usernameAttribute", "bind.password"),
    ...settings.filter((path) => path.split(".")[0] in access),
  ];
}

/** The paths whose values could come from another resource. */
export function unknowablePaths(access) {
  return [...ignorablePaths(access, true), ...(access.syslogTargets ? ["syslogTargets.0.port"] : [])];
}

export function addSyslogTarget(host) {
  return { does: "addSyslogTarget", target: syslogTarget(host, 514) };
}

export function setMinimumLength(minimumPasswordLength) {
  return { does: "post", path: "/storage-systems/1/local-users/password-length", body: { minimumPasswordLength } };
}

export function setPassword(user) {
  return { does: "setPassword", user, password: `${passwordMark} that someone else chose` };
}

/** For each section, the things that another admin may do to it. `test/histories/outside.ts` carries them out. */
export function outsideEdits(random) {
  const roleMappings = [ownMapping, { group: someGroup(random), roles: managingRoles }];
  const post = (path, body) => ({ does: "post", path: `/storage-systems/1/${path}`, body });
  return {
    passwordPolicy: [setMinimumLength(1)],
    localUsers: [setPassword("monitor"), setPassword("storage")],
    trustedCertificates: [{ does: "distrust", alias: "key-server", reload: true }],
    directoryServers: [
      { does: "writeServer", id: "corp", server: ownServer({ roleMappings }) },
      { does: "writeServer", id: "rogue", server: ownServer({ domains: ["rogue.example.com"], roleMappings }) },
      { does: "removeServer", id: random.pick("corp", "eu") },
    ],
    syslogTargets: [addSyslogTarget("rogue")],
    saml: [{ does: "writeSamlMappings", mappings: [ownSamlMapping, { ...ownSamlMapping, value: "guests" }] }],
    auditLog: [post("audit-log/config", { auditLogMaxRecords: 20_000 })],
    sessions: [post("settings/sessions", { sessionInactivePeriod: 6000 })],
    legacyInterface: [post("symbol-port", { enable: random.chance(0.5) })],
    ssh: [openSsh],
  };
}
