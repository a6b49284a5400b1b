import { publicKeyOf } from "../../helpers/ssh-keys.js";
import { bindUser, firstBindPassword, groupDn, managingRoles, meantPasswords, searchBase } from "../people.js";

/*
 * Random sections of a document. Addresses and certificates exist only once a history is played, so names such as
 * <ldaps> stand for them until `world.ts` fills them in.
 */

const otherGroups = ["Storage Admins (EU)", "ops-day", "Contractors", "Ärzte", "R&D, Lab+1"];

const groupPatterns = [
  "CN=ops-.*",
  "cn=OPS-.*",
  "CN=ops",
  "CN=(?!Contractors).*",
  "CN=[ÄA]rzte,.*",
  "CN=[äa]rzte,.*",
  "CN=\\S+",
  "CN=\\s+",
  "CN=(Contractors|ops-day),.*",
  `\\Q${groupDn("Storage Admins (EU)")}\\E`,
  groupDn("Storage Admins (EU)"),
];

export const ownMapping = { group: groupDn("Security Admins"), roles: managingRoles };
export const ownSamlMapping = { attribute: "memberOf", value: "array-security", roles: managingRoles };

/** Another way to write the same DN. To an array, which matches text, most of them are another group. */
export function respelt(random, dn) {
  const spellings = [
    dn.replace(",OU=", ", OU="),
    dn.replace("CN=", "CN = "),
    dn.replace(",DC=com", ";DC=com"),
    dn.replace("\\,", "\\2C"),
    dn.replace("Ä", "ä"),
    dn.replace("Ä", "\\C3\\84"),
    dn.toLowerCase(),
    `${dn} `,
  ];
  return random.pick(...spellings.filter((spelling) => spelling !== dn));
}

function someRoles(random) {
  const roles = random.some(["security.admin", "storage.admin", "support.admin"], 0.4);
  return roles.length > 0 && random.chance(0.2) ? roles : [...roles, "storage.monitor"];
}

export function someGroup(random) {
  return groupDn(random.pick(...otherGroups));
}

function groupMapping(random) {
  const dn = someGroup(random);
  const match = random.pick(
    { group: dn },
    { group: dn },
    { group: respelt(random, dn) },
    { groupPattern: random.pick(...groupPatterns) },
  );
  return { ...match, ...(random.chance(0.3) && { ignoreCase: false }), roles: someRoles(random) };
}

function samlMapping(random) {
  const match = random.pick(
    { value: random.pick("array-storage", "Array-Storage", "ops-day", "Ärzte (EU)", "ärzte (EU)") },
    { valuePattern: random.pick("ops-.*", "(?i)OPS-.*", "(?i)ärzte.*", "array-(?!security).*", "ops") },
  );
  return { attribute: random.pick("memberOf", "memberOf", "memberof"), ...match, roles: someRoles(random) };
}

function upTo(random, most, make) {
  return Array.from({ length: random.below(most + 1) }, () => make(random));
}

/** The server through which jo can manage the array. */
export function ownServer(fields = {}) {
  return {
    url: "<ldap>",
    domains: ["corp.example.com"],
    bind: { user: bindUser, password: firstBindPassword },
    searchBase,
    roleMappings: [ownMapping],
    ...fields,
  };
}

/** SAML settings with which jo can pass the login test. */
export function workingSaml(fields = {}) {
  return {
    identityProvider: { metadata: "<idp>" },
    serviceProviders: { a: "127.0.0.1", b: "127.0.0.1" },
    roleMappings: [ownSamlMapping],
    ...fields,
  };
}

function directoryServers(random, access) {
  const { url = "<ldap>", bind = ownServer().bind } = access.directoryServers?.corp ?? {};
  const corp = ownServer({
    url,
    bind,
    ...random.someFields(
      {
        bind: { ...bind, lockoutThreshold: random.pick(2, 3) },
        domains: ["corp.example.com", "Corp.example.org"],
        testConnection: false,
        usernameAttribute: "uid",
        groupAttributes: ["memberOf", "isMemberOf"],
        searchBase: `OU=People,${searchBase}`,
      },
      0.2,
    ),
    roleMappings: [ownMapping, ...upTo(random, 3, groupMapping)],
  });
  const eu = {
    url: random.pick("<ldap>", "<ldap by name>", "<other ldap>"),
    domains: [random.pick("eu.example.com", "eu.example.com", "corp.example.com")],
    ...random.someFields({ bind }),
    searchBase,
    roleMappings: [{ group: someGroup(random), roles: ["storage.monitor"] }, ...upTo(random, 1, groupMapping)],
  };
  return random.chance(0.3) ? { corp, eu } : { corp };
}

/** Its certificate is from <CA 1>. */
export const tlsSyslogTarget = { address: "127.0.0.1", port: "<TLS port>", protocol: "tls" };

export function syslogTarget(random) {
  if (random.chance(0.15)) return tlsSyslogTarget;
  return {
    address: random.pick("siem.example.com", "SIEM.example.com", "2001:db8::1"),
    ...random.someFields({ port: random.pick(514, 1514), protocol: random.pick("udp", "tcp") }, 0.7),
  };
}

/** The identity provider <idp>, without its metadata file. */
export const identityProviderByFields = {
  entityId: "<idp id>",
  signOnUrl: "<idp url>",
  signingCertificates: "<idp certificate>",
};

function saml(random, access) {
  const name = () => random.pick("127.0.0.1", "localhost");
  const rarely = {
    identityProvider: { ...identityProviderByFields, ...random.someFields({ logoutUrl: "<idp url>/out" }) },
    serviceProviders: { a: name(), b: name() },
  };
  const roleMappings = [ownSamlMapping, ...upTo(random, 2, samlMapping)];
  return workingSaml({ ...access.saml, ...random.someFields(rarely, 0.2), roleMappings });
}

/** For each section, a function that makes it anew. None of them means to shut out whoever runs the tool. */
export const sections = {
  passwordPolicy: (random) => ({ minimumLength: random.pick(0, 10, 15) }),
  localUsers(random) {
    const names = [random.pick("monitor", "storage", "security"), ...random.some(["admin", "support"], 0.3)];
    return Object.fromEntries(names.map((name) => [name, { password: random.pick(...meantPasswords) }]));
  },
  trustedCertificates: (random) => ({
    "corp-root": { pem: "<directory CA>" },
    Other: random.pick(
      { absent: true },
      ...["<CA 1>", "<CA 2>", "<CA 1><CA 2>", "<CA 2><CA 1>"].map((pem) => ({ pem })),
    ),
  }),
  trustStore(random, { trustedCertificates = {} }) {
    const keep = ["corp-root", ...random.some(["key-server"])].filter((alias) => !trustedCertificates[alias]?.absent);
    return { exclusive: random.chance(0.8), keep };
  },
  directoryServers,
  saml,
  auditLog: (random) => ({
    maxRecords: random.pick(5000, 40_000),
    ...random.someFields({
      level: random.pick("all", "writeOnly"),
      warningThresholdPercent: random.pick(60, 90),
      fullPolicy: random.pick("overWrite", "preventSystemAccess"),
    }),
  }),
  syslogTargets: (random) => [syslogTarget(random), ...upTo(random, 2, syslogTarget)],
  lockout: (random) => ({
    minutes: random.pick(15, 30),
    ...random.someFields({ mode: random.pick("ip", "user"), maxAttempts: random.pick(3, 5, 10) }),
  }),
  sessions: (random) => ({ idleMinutes: random.pick(0, 15, 20.5) }),
  loginBanner: (random) =>
    random.pick({ absent: true }, { text: "Authorized use only." }, { text: "Nur für Befugte\n" }),
  accessTokens: (random) => ({ maxDays: random.pick(1, 30, 366) }),
  basicAuthentication: (random) => ({ enabled: random.chance(0.5) }),
  certificateRevocation: (random) => ({ enabled: random.chance(0.5), ocspResponder: "<responder>" }),
  legacyInterface: (random) => ({ enabled: random.chance(0.6) }),
  ssh(random) {
    const keys = random.some(["jo", "kim"]).map(publicKeyOf);
    const authorizedKeys = keys.join(random.pick("\n", "\r\n")) || "none";
    return {
      enabled: random.chance(0.5),
      ...random.someFields({ requireKeyAndPassword: random.chance(0.5), authorizedKeys }),
    };
  },
};

/** The document with the named sections made anew. */
export function withNewSections(random, access, names) {
  return { ...access, ...Object.fromEntries(names.map((name) => [name, sections[name](random, access)])) };
}
