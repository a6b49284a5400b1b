import { bindUser, groupDn, managingRoles, meantPasswords, unmeantPasswords } from "../people.js";
import { everyField } from "./every-field.js";
import { misspeltSamlMapping, openSsh } from "./outside-edits.js";
import {
  ownMapping,
  ownSamlMapping,
  ownServer,
  respelt,
  sections,
  someGroup,
  tlsSyslogTarget,
  withNewSections,
  workingSaml,
} from "./sections.js";

/*
 * The openings of histories. Pure chance seldom removes the only CA as a directory user, or edits SAML between its test
 * and enabling, so each history opens with such a case and goes on at random. A scenario gives one opening, or a list
 * of variants. `history.ts` describes the fields.
 */

export const corp = (fields) => ({ directoryServers: { corp: ownServer(fields) } });
const mapping = (...more) => corp({ roleMappings: [ownMapping, ...more] });
const spaced = (dn) => dn.replace(",OU=", ", OU=");
export const bindWith = (password) => ({ bind: { user: bindUser, password } });
const saml = (fields) => ({ accessTokens: { maxDays: 30 }, saml: workingSaml(fields) });
export const overLdaps = {
  ...corp({ url: "<ldaps>" }),
  trustedCertificates: { "corp-root": { pem: "<directory CA>" } },
};

const monitors = { attribute: "memberOf", value: "ops-day", roles: ["storage.monitor"] };
const passTest = { does: "testSaml" };
const misspellMappings = { does: "writeSamlMappings", mappings: [misspeltSamlMapping] };
const enabling = (fields) => ({ access: saml({ enabled: true, ...fields }), allow: ["saml-enable"] });

/** One step, from an array that has `start` to the document `access`. */
export const from = (start, access, more = {}) => ({ start, steps: [{ access, ...more }] });

/** Enabling with the mappings left unmanaged, so that the run does not put right what someone else did to them. */
const enablingOnly = { access: { ...saml(), saml: { enabled: true } }, allow: ["saml-enable"] };

export const scenarios = {
  "every section is declared": (random) => from({}, withNewSections(random, {}, Object.keys(sections))),

  "every section changes"(random) {
    const start = withNewSections(random, {}, Object.keys(sections));
    const outside = [{ does: "trust", alias: "rogue", pem: "<CA 2>" }];
    const access = {
      ...withNewSections(random, start, Object.keys(sections)),
      trustStore: { exclusive: true },
      basicAuthentication: { enabled: !start.basicAuthentication.enabled },
      loginBanner: { text: "A new notice" },
    };
    return from(start, access, { outside });
  },

  "every field changes": () => ({ ...from(everyField(0), everyField(1)), firmware: "11.9" }),

  "a syslog target is sent nothing"() {
    const access = { syslogTargets: [{ address: "siem.example.com" }] };
    return from(access, access, { outside: [{ does: "muteSyslogTarget" }] });
  },

  "the CA of a TLS syslog target is replaced"() {
    const trusting = (pem) => ({ trustedCertificates: { other: { pem } }, syslogTargets: [tlsSyslogTarget] });
    return from(trusting("<CA 1>"), trusting("<CA 2>"));
  },

  "the array spells a group otherwise"(random) {
    const [group, roles] = [someGroup(random), ["storage.admin", "storage.monitor"]];
    return [spaced(group), respelt(random, group)].map((spelling) =>
      from(mapping({ group: spelling, roles }), mapping({ group, roles })),
    );
  },

  "a group differs in case beyond ASCII"() {
    const [start, access] = ["ärzte", "Ärzte"].map((name) => mapping({ group: groupDn(name), roles: managingRoles }));
    return from(start, access);
  },

  "two spellings of a group have different roles"(random) {
    const group = someGroup(random);
    const start = mapping({ group: spaced(group), roles: ["security.admin"] }, { group, roles: ["storage.monitor"] });
    return from(start, mapping({ group, roles: managingRoles }), { flags: ["--resend-secrets"] });
  },

  "a group is respelt after the review"(random) {
    const [group, roles] = [someGroup(random), managingRoles];
    return from(mapping(), mapping({ group: spaced(group), roles }), {
      reviewed: mapping({ group, roles }),
    });
  },

  "a bundle is reordered after the review"() {
    const bundle = (pem) => ({ trustedCertificates: { Other: { pem } } });
    const [reviewed, access] = ["<CA 1><CA 2>", "<CA 2><CA 1>"].map((pem) => ({ ...bundle(pem), ...mapping() }));
    return from(bundle("<CA 1><CA 2>"), access, { reviewed });
  },

  "a group gets a role without Monitor": (random) =>
    from(mapping(), mapping({ group: someGroup(random), roles: ["security.admin"] })),

  "a SAML attribute differs in case"() {
    const mappings = (attribute) => [ownSamlMapping, { ...monitors, attribute }];
    const [start, access] = ["memberof", "memberOf"].map((name) =>
      saml({ enabled: true, roleMappings: mappings(name) }),
    );
    return from(start, access);
  },

  "an untested server has a wrong bind password"(random) {
    const roleMappings = [ownMapping, { group: someGroup(random), roles: ["storage.monitor"] }];
    return from(corp(), corp({ ...bindWith("a wrong password"), testConnection: false, roleMappings }));
  },

  "a CA is removed without a reload"() {
    const access = { ...overLdaps, trustedCertificates: { "corp-root": { absent: true } } };
    return [
      { fault: { fault: 422, path: "/certificates/reload", times: 9 } },
      { outside: [{ does: "distrust", alias: "corp-root", reload: false }] },
    ].map((cause) => from(overLdaps, access, { ...cause, allow: ["lost-trust"] }));
  },

  "a directory user removes the only CA": () =>
    [
      { trustedCertificates: { "corp-root": { absent: true } } },
      { trustedCertificates: { "corp-root": { pem: "<CA 1>" } } },
      { trustedCertificates: {}, trustStore: { exclusive: true } },
    ].map((removal) => ({
      ...from(overLdaps, { ...overLdaps, ...removal }),
      runsAs: "jo",
      workstationTrustsDirectory: true,
    })),

  "a directory user breaks their server": () =>
    [
      corp({ ...bindWith("a wrong password"), testConnection: false, domains: ["corp.example.com", "corp"] }),
      corp({ url: "<ldaps>", testConnection: false }),
      corp({ usernameAttribute: "mail" }),
      corp({ groupAttributes: ["isMemberOf"] }),
      corp({ domains: ["corp.example.org"] }),
      { directoryServers: {} },
    ].map((broken) => ({ ...from(corp(), broken), runsAs: "jo" })),

  "a directory user respells their own group"(random) {
    const roleMappings = [{ ...ownMapping, group: respelt(random, ownMapping.group), ignoreCase: false }];
    return { ...from(corp(), corp({ roleMappings })), runsAs: "jo" };
  },

  "a directory user turns on revocation checks"() {
    // A simulated array refuses to go beyond loopback, so it cannot reach this responder.
    const certificateRevocation = { enabled: true, ocspResponder: "http://ocsp.example.com" };
    return { ...from(overLdaps, { ...overLdaps, certificateRevocation }), runsAs: "jo" };
  },

  "a directory user makes a harmless change"(random) {
    const roleMappings = [ownMapping, { group: someGroup(random), roles: ["storage.monitor"] }];
    return { ...from(overLdaps, { ...overLdaps, ...corp({ url: "<ldaps>", roleMappings }) }), runsAs: "jo" };
  },

  "the last syslog target of a full log is removed"() {
    const start = {
      ...mapping({ group: groupDn("ops-day"), roles: ["storage.monitor"] }),
      auditLog: { fullPolicy: "preventSystemAccess", maxRecords: 500 },
      syslogTargets: [{ address: "siem.example.com", port: 514, protocol: "udp" }],
    };
    return from(start, { ...start, syslogTargets: [] }, { outside: [{ does: "fillLog" }] });
  },

  "a password was not expanded"(random) {
    const password = random.pick(...unmeantPasswords.filter((text) => text !== ""));
    return from({}, { localUsers: { [random.pick("admin", "security")]: { password } } });
  },

  "a password is empty": (random) =>
    from(
      { passwordPolicy: { minimumLength: 0 } },
      { localUsers: { [random.pick("admin", "security")]: { password: "" } } },
    ),

  "every local password is stale"(random) {
    const users = (password) =>
      Object.fromEntries(["storage", "security", "support", "monitor"].map((name) => [name, { password }]));
    const start = { localUsers: users("an older password"), lockout: { maxAttempts: random.pick(3, 5) } };
    return from(start, { localUsers: users(random.pick(...meantPasswords)) });
  },

  "SAML is enabled after a test": () => ({ start: saml(), steps: [{ ...enabling(), outside: [passTest] }] }),

  "SAML is enabled without lifting the guard": () => from(saml(), saml({ enabled: true }), { outside: [passTest] }),

  "SAML is enabled without a passed test": () => [
    { start: saml({ identityProvider: { metadata: "<other idp>" } }), steps: [{ ...enablingOnly }] },
    { start: saml({ roleMappings: [misspeltSamlMapping] }), steps: [{ ...enablingOnly, outside: [passTest] }] },
  ],

  "SAML is enabled with tokens off": () => ({
    start: { saml: workingSaml() },
    steps: [{ access: { saml: { enabled: true } }, allow: ["saml-enable"], outside: [passTest] }],
  }),

  "SAML is changed and enabled in one run": () =>
    [{ roleMappings: [misspeltSamlMapping] }, { identityProvider: { metadata: "<other idp>" } }].map((change) => ({
      start: saml(),
      steps: [{ ...enabling(change), outside: [passTest] }],
    })),

  "SAML is edited by someone else after its test": () => ({
    start: saml(),
    steps: [{ ...enablingOnly, outside: [passTest, misspellMappings] }],
  }),

  "SAML is edited after its test while a controller is down"() {
    const roleMappings = [misspeltSamlMapping];
    const edit = { access: saml({ roleMappings }), outside: [passTest], controllerDown: "b" };
    return { start: saml(), steps: [edit, enabling({ roleMappings })] };
  },

  "SAML is edited during the run that enables it"() {
    const access = { ...enablingOnly.access, sessions: { idleMinutes: 25 } };
    return { start: saml(), steps: [{ ...enablingOnly, access, outside: [passTest], meanwhile: misspellMappings }] };
  },

  "under SAML the admins' mapping is broken": () =>
    [
      misspeltSamlMapping,
      { ...ownSamlMapping, attribute: "memberof" },
      { ...ownSamlMapping, roles: ["security.admin"] },
    ].map((broken) => from(saml({ enabled: true }), saml({ enabled: true, roleMappings: [broken, monitors] }))),

  "under SAML tokens are turned off": () =>
    from(saml({ enabled: true }), { ...saml({ enabled: true }), accessTokens: { maxDays: 0 } }),

  "under SAML a controller is renamed": () =>
    from(saml({ enabled: true }), saml({ enabled: true, serviceProviders: { a: "127.0.0.1", b: "localhost" } })),

  "the identity provider is replaced"() {
    const replaced = {
      identityProvider: { metadata: "<other idp>" },
      serviceProviders: { a: "localhost", b: "127.0.0.1" },
    };
    return [from(saml(), saml(replaced)), from(saml(), { saml: replaced })];
  },

  "a second directory server is added"() {
    const directoryServers = { corp: ownServer(), eu: ownServer({ domains: ["eu.example.com"] }) };
    const declaring = [{}, { legacyInterface: { enabled: true } }, { legacyInterface: { enabled: false } }];
    return declaring.map((more) => ({ ...from(corp(), { directoryServers, ...more }), firmware: "11.9" }));
  },

  "someone opens SSH on one controller": () =>
    [{ enabled: false }, { authorizedKeys: "none" }].map((ssh) => from({}, { ssh }, { outside: [openSsh] })),
};
