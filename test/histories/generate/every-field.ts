import { publicKeyOf } from "../../helpers/ssh-keys.js";
import {
  bindUser,
  firstBindPassword,
  groupDn,
  localUsers,
  meantPasswords,
  otherEntityId,
  searchBase,
} from "../people.js";
import { identityProviderByFields, ownMapping, ownSamlMapping, ownServer } from "./sections.js";

/**
 * Two documents, for `side` 0 and 1, that differ in every field, and by as little as they can. If the tool overlooks a
 * field, it either writes what its plan did not show, or calls an array in sync that is not.
 */
export function everyField(side) {
  const either = (...values) => values[side];
  const monitor = ["storage.monitor"];
  const roles = either(monitor, ["support.admin", ...monitor]);
  const server = (name, fields) => ownServer({ domains: [`${name}.example.com`], bind: undefined, ...fields });
  return {
    passwordPolicy: { minimumLength: either(8, 10) },
    localUsers: Object.fromEntries(localUsers.map((name) => [name, { password: meantPasswords[side] }])),
    trustedCertificates: {
      "corp-root": { pem: "<directory CA>" },
      other: { pem: either("<CA 1>", "<CA 2>") },
      old: either({ pem: "<CA 2>" }, { absent: true }),
    },
    trustStore: either({ exclusive: false }, { exclusive: true, keep: ["key-server"] }),
    directoryServers: {
      corp: ownServer({
        url: either("<ldap>", "<ldaps>"),
        domains: either(["corp.example.com"], ["corp.example.com", "corp"]),
        bind: either(undefined, { user: bindUser, password: firstBindPassword, lockoutThreshold: 3 }),
        searchBase: either(searchBase, `OU=People,${searchBase}`),
        usernameAttribute: either("uid", "sAMAccountName"),
        groupAttributes: either(["memberOf"], ["memberOf", "isMemberOf"]),
        testConnection: either(false, true),
        roleMappings: [
          ownMapping,
          { group: groupDn("Contractors"), roles },
          { group: groupDn(either("Ärzte", "R&D, Lab+1")), roles: monitor },
          { groupPattern: either("CN=Storage.*", "CN=Storage .*"), roles: monitor },
          { groupPattern: "cn=OPS-.*", ignoreCase: either(false, true), roles: monitor },
        ],
      }),
      port: server("port", { url: either("<other ldap>", "<ldap>") }),
      host: server("host", { url: either("<ldap by name>", "<ldap>") }),
    },
    saml: {
      identityProvider: {
        ...either(
          { entityId: otherEntityId, signOnUrl: "<other idp url>", signingCertificates: "<other idp certificate>" },
          identityProviderByFields,
        ),
        logoutUrl: either("<idp url>/out", "<idp url>/bye"),
      },
      serviceProviders: either({ a: "localhost", b: "127.0.0.1" }, { a: "127.0.0.1", b: "localhost" }),
      roleMappings: [
        ownSamlMapping,
        { attribute: "memberOf", value: "array-storage", roles },
        { attribute: either("memberof", "memberOf"), value: "guests", roles: monitor },
        { attribute: "memberOf", value: either("Ops-day", "ops-day"), roles: monitor },
        { attribute: "memberOf", valuePattern: either("Ärzte", "Ärzte.*"), roles: monitor },
      ],
    },
    auditLog: {
      level: either("all", "writeOnly"),
      fullPolicy: either("overWrite", "preventSystemAccess"),
      maxRecords: either(5000, 5001),
      warningThresholdPercent: either(60, 61),
    },
    syslogTargets: [
      { address: either("a.example.com", "a.example.org") },
      { address: "b.example.com", port: either(514, 1514) },
      { address: "c.example.com", protocol: either("udp", "tcp") },
    ],
    lockout: { mode: either("ip", "user"), maxAttempts: either(9, 10), minutes: either(15, 16) },
    sessions: { idleMinutes: either(20, 20.5) },
    loginBanner: either({ text: "Authorized use only." }, { absent: true }),
    accessTokens: { maxDays: either(30, 31) },
    basicAuthentication: { enabled: either(true, false) },
    certificateRevocation: { enabled: either(false, true), ocspResponder: either("<responder>/old", "<responder>") },
    legacyInterface: { enabled: either(true, false) },
    ssh: {
      enabled: either(false, true),
      requireKeyAndPassword: either(false, true),
      authorizedKeys: publicKeyOf(either("jo", "kim")),
    },
  };
}
