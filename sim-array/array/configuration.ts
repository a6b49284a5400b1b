// Every setting that an array stores, with its factory value as the `default`. A new array starts from those defaults,
// and so does any setting that an older state file lacks. A new setting therefore needs only its line in
// `Configuration`, and a route.
import {
  Type,
  type SchemaOptions,
  type Static,
  type TLiteral,
  type TObject,
  type TProperties,
  type TUnion,
} from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import type { SimAssumptions } from "./assumptions.js";

export type ControllerId = "a" | "b";

function oneOf<const Choice extends string>(choices: Choice[], options?: SchemaOptions): TUnion<TLiteral<Choice>[]> {
  return Type.Union<TLiteral<Choice>[]>(
    choices.map((choice) => Type.Literal(choice)),
    options,
  );
}

/** Settings that belong together. A group that is missing is made from the defaults of its members. */
function group<Members extends TProperties>(members: Members): TObject<Members> {
  return Type.Object(members, { default: {} });
}

export const MappedRole = oneOf(["storage.admin", "security.admin", "support.admin", "storage.monitor", "none"]);

const DirectoryServer = Type.Object({
  id: Type.String(),
  ldapUrl: Type.String(),
  names: Type.Array(Type.String()),
  bindLookupUser: Type.Optional(Type.Object({ user: Type.String(), password: Type.String() })),
  searchBase: Type.String(),
  userAttribute: Type.String(),
  groupAttributes: Type.Array(Type.String()),
  roleMapCollection: Type.Array(
    Type.Object({ groupRegex: Type.String(), ignorecase: Type.Boolean(), name: MappedRole }),
  ),
});
export type DirectoryServer = Static<typeof DirectoryServer>;

export const SamlMapping = Type.Object({
  attribute: Type.String(),
  match: Type.String(),
  roles: Type.Array(MappedRole),
});

const IdentityProvider = Type.Object({
  id: Type.String(),
  entityId: Type.String(),
  singleSignOnEndpoint: Type.String(),
  singleLogoutEndpoint: Type.String(),
  namedIdFormats: Type.Array(Type.String()),
  signingCertificates: Type.Array(Type.String()),
  wantsSignedRequests: Type.Boolean(),
  roles: Type.Array(SamlMapping),
});
export type IdentityProvider = Static<typeof IdentityProvider>;

export const SyslogTarget = Type.Object({
  id: Type.String(),
  serverAddress: Type.String({ minLength: 1 }),
  port: Type.Integer({ minimum: 1, maximum: 65535 }),
  protocol: oneOf(["udp", "tcp", "tls"]),
  components: Type.Array(Type.Object({ type: Type.Literal("auditLog") })),
});
export type SyslogTarget = Static<typeof SyslogTarget>;

export const AuditPolicy = group({
  auditLogMaxRecords: Type.Integer({ minimum: 100, maximum: 50_000, default: 50_000 }),
  auditLogLevel: oneOf(["all", "writeOnly"], { default: "writeOnly" }),
  auditLogFullPolicy: oneOf(["overWrite", "preventSystemAccess"], { default: "overWrite" }),
  auditLogWarningThresholdPct: Type.Integer({ minimum: 0, maximum: 100, default: 80 }),
});
export type AuditPolicy = Static<typeof AuditPolicy>;

export const Lockout = group({
  lockoutMode: oneOf(["ip", "user"], { default: "ip" }),
  lockoutTime: Type.Integer({ minimum: 0, default: 10 }),
  maximumLoginAttempts: Type.Integer({ minimum: 1, default: 5 }),
});

export const Revocation = group({
  revocationChecking: Type.Boolean({ default: false }),
  ocspResponderAddress: Type.String({ default: "" }),
  strictCertVerificationEnabled: Type.Boolean({ default: false }),
});

export const RateLimit = group({
  enabled: Type.Boolean({ default: false }),
  maxRequestsPerSec: Type.Integer({ minimum: 50, maximum: 200, default: 100 }),
  ipExcludeList: Type.Array(Type.String(), { default: [] }),
});

export const ServerSettings = group({
  httpResponseHeaders: Type.Array(
    Type.Partial(
      Type.Object({
        header: Type.Literal("xFrameOptions"),
        value: Type.String({ pattern: "^[ -~]*$" }),
        baseUrlPath: Type.String(),
      }),
    ),
    { default: [] },
  ),
  relativeRedirectAllowed: Type.Boolean({ default: true }),
  tls13Disabled: Type.Boolean({ default: false }),
  rateLimit: RateLimit,
  allowedManagementClients: Type.Array(Type.Object({ startIP: Type.String(), endIP: Type.String() }), { default: [] }),
});

const Certificates = Type.Array(Type.Object({ alias: Type.String(), pem: Type.String() }), { default: [] });

/** What a controller's web server read when it last started. */
const InEffect = group({ certificates: Certificates, revocation: Revocation });

const SshSwitches = group({
  enabled: Type.Boolean({ default: false }),
  requireKeyAndPassword: Type.Boolean({ default: false }),
});

const Servers = Type.Array(Type.String(), { default: [] });

/** Where one controller gets the time and looks up names. No route writes these, so tests set them with `restore`. */
const NetworkServices = group({
  ntp: group({ source: oneOf(["disabled", "static", "dhcp"], { default: "disabled" }), servers: Servers }),
  dns: group({ source: oneOf(["static", "dhcp"], { default: "dhcp" }), servers: Servers }),
});
export type NetworkServices = Static<typeof NetworkServices>;

const SnmpCommunity = Type.Object({ name: Type.String() });

const SnmpUser = Type.Object({
  name: Type.String(),
  authProtocol: oneOf(["unknown", "none", "sha", "sha256", "sha512"]),
  authPassword: Type.Optional(Type.String()),
  privProtocol: oneOf(["unknown", "none", "aes128"]),
  privPassword: Type.Optional(Type.String()),
});

/** Communities are of SNMP version 2c, and users of version 3. No route writes these either. */
const Snmp = group({
  communities: Type.Array(SnmpCommunity, { default: [] }),
  usmUsers: Type.Array(SnmpUser, { default: [] }),
});

/** `null` is a password that was never set. Such a user cannot log in. */
const Password = Type.Union([Type.String(), Type.Null()], { default: null });

/** All that the two controllers share and that outlives a restart. */
export const Configuration = Type.Object({
  passwords: Type.Object({
    admin: Type.String(),
    storage: Password,
    security: Password,
    support: Password,
    monitor: Password,
  }),
  minimumPasswordLength: Type.Integer({ default: 8 }),
  directoryServers: Type.Array(DirectoryServer, { default: [] }),
  symbolEnabled: Type.Boolean({ default: true }),
  ssh: group({ a: SshSwitches, b: SshSwitches, authorizedKeys: Type.String({ default: "" }) }),
  network: group({ a: NetworkServices, b: NetworkServices }),
  snmp: Snmp,
  certificates: Certificates,
  revocation: Revocation,
  /** Changes to `certificates` and `revocation` reach a controller only when its web server restarts. */
  inEffect: group({ a: InEffect, b: InEffect }),
  saml: group({
    enabled: Type.Boolean({ default: false }),
    identityProvider: Type.Optional(IdentityProvider),
    serviceProviders: group({ a: Type.Optional(Type.String()), b: Type.Optional(Type.String()) }),
  }),
  auditLog: AuditPolicy,
  syslogTargets: Type.Array(SyslogTarget, { default: [] }),
  lockout: Lockout,
  sessionInactivePeriod: Type.Integer({ default: 30 * 60 }),
  disableBasicAuthentication: Type.Boolean({ default: false }),
  accessTokens: group({
    maxDuration: Type.Number({ default: 0 }),
    /** How often each controller's tokens have been revoked. */
    revocations: group({ a: Type.Integer({ default: 0 }), b: Type.Integer({ default: 0 }) }),
  }),
  loginBanner: Type.Union([Type.String(), Type.Null()], { default: null }),
  serverSettings: ServerSettings,
});
export type Configuration = Static<typeof Configuration>;

export function factoryConfiguration(adminPassword: string, assumptions: SimAssumptions): Configuration {
  const configuration = Value.Default(Configuration, { passwords: { admin: adminPassword } });
  if (!Value.Check(Configuration, configuration)) {
    const problem = Value.Errors(Configuration, configuration).First();
    throw new Error(`The setting ${problem?.path} has no valid default: ${problem?.message}.`);
  }
  // The default is written in minutes.
  if (assumptions.lockoutTimeUnit !== "minutes") configuration.lockout.lockoutTime *= 60;
  return configuration;
}
