import { Type, type Static, type TLiteral, type TUnion } from "@sinclair/typebox";
import type { SimAssumptions } from "./assumptions.js";

function oneOf<const Value extends string>(...values: Value[]): TUnion<TLiteral<Value>[]> {
  return Type.Union<TLiteral<Value>[]>(values.map((value) => Type.Literal(value)));
}

export const MappedRole = oneOf("storage.admin", "security.admin", "support.admin", "storage.monitor", "none");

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
  protocol: oneOf("udp", "tcp", "tls"),
  components: Type.Array(Type.Object({ type: Type.Literal("auditLog") })),
});
export type SyslogTarget = Static<typeof SyslogTarget>;

export const AuditPolicy = Type.Object({
  auditLogMaxRecords: Type.Integer({ minimum: 100, maximum: 50_000 }),
  auditLogLevel: oneOf("all", "writeOnly"),
  auditLogFullPolicy: oneOf("overWrite", "preventSystemAccess"),
  auditLogWarningThresholdPct: Type.Integer({ minimum: 0, maximum: 100 }),
});
export type AuditPolicy = Static<typeof AuditPolicy>;

export const Lockout = Type.Object({
  lockoutMode: oneOf("ip", "user"),
  lockoutTime: Type.Integer({ minimum: 0 }),
  maximumLoginAttempts: Type.Integer({ minimum: 1 }),
});

export const Revocation = Type.Object({
  revocationChecking: Type.Boolean(),
  ocspResponderAddress: Type.String(),
  strictCertVerificationEnabled: Type.Boolean(),
});

export const RateLimit = Type.Object({
  enabled: Type.Boolean(),
  maxRequestsPerSec: Type.Integer({ minimum: 50, maximum: 200 }),
  ipExcludeList: Type.Array(Type.String()),
});

export const ServerSettings = Type.Object({
  httpResponseHeaders: Type.Array(
    Type.Partial(
      Type.Object({
        header: Type.Literal("xFrameOptions"),
        value: Type.String({ pattern: "^[ -~]*$" }),
        baseUrlPath: Type.String(),
      }),
    ),
  ),
  relativeRedirectAllowed: Type.Boolean(),
  tls13Disabled: Type.Boolean(),
  rateLimit: RateLimit,
  allowedManagementClients: Type.Array(Type.Object({ startIP: Type.String(), endIP: Type.String() })),
});

const Certificates = Type.Array(Type.Object({ alias: Type.String(), pem: Type.String() }));

/** What a controller's web server read when it last started. */
const InEffect = Type.Object({ certificates: Certificates, revocation: Revocation });

/** `null` is a password that was never set. Such a user cannot log in. */
const Password = Type.Union([Type.String(), Type.Null()]);

/** All that the two controllers share and that outlives a restart. */
export const Configuration = Type.Object({
  passwords: Type.Object({
    admin: Type.String(),
    storage: Password,
    security: Password,
    support: Password,
    monitor: Password,
  }),
  minimumPasswordLength: Type.Integer(),
  directoryServers: Type.Array(DirectoryServer),
  symbolEnabled: Type.Boolean(),
  certificates: Certificates,
  revocation: Revocation,
  inEffect: Type.Object({ a: InEffect, b: InEffect }),
  saml: Type.Object({
    enabled: Type.Boolean(),
    identityProvider: Type.Optional(IdentityProvider),
    serviceProviders: Type.Object({ a: Type.Optional(Type.String()), b: Type.Optional(Type.String()) }),
  }),
  auditLog: AuditPolicy,
  syslogTargets: Type.Array(SyslogTarget),
  lockout: Lockout,
  sessionInactivePeriod: Type.Integer(),
  disableBasicAuthentication: Type.Boolean(),
  accessTokens: Type.Object({
    maxDuration: Type.Number(),
    revocations: Type.Object({ a: Type.Integer(), b: Type.Integer() }),
  }),
  loginBanner: Type.Union([Type.String(), Type.Null()]),
  serverSettings: ServerSettings,
});
export type Configuration = Static<typeof Configuration>;

export function factoryConfiguration(adminPassword: string, assumptions: SimAssumptions): Configuration {
  const revocation = { revocationChecking: false, ocspResponderAddress: "", strictCertVerificationEnabled: false };
  return {
    passwords: { admin: adminPassword, storage: null, security: null, support: null, monitor: null },
    minimumPasswordLength: 8,
    directoryServers: [],
    symbolEnabled: true,
    certificates: [],
    revocation,
    inEffect: {
      a: { certificates: [], revocation: { ...revocation } },
      b: { certificates: [], revocation: { ...revocation } },
    },
    saml: { enabled: false, serviceProviders: {} },
    auditLog: {
      auditLogMaxRecords: 50_000,
      auditLogLevel: "writeOnly",
      auditLogFullPolicy: "overWrite",
      auditLogWarningThresholdPct: 80,
    },
    syslogTargets: [],
    lockout: {
      lockoutMode: "ip",
      lockoutTime: assumptions.lockoutTimeUnit === "minutes" ? 10 : 600,
      maximumLoginAttempts: 5,
    },
    sessionInactivePeriod: 30 * 60,
    disableBasicAuthentication: false,
    accessTokens: { maxDuration: 0, revocations: { a: 0, b: 0 } },
    loginBanner: null,
    serverSettings: {
      httpResponseHeaders: [],
      relativeRedirectAllowed: true,
      tls13Disabled: false,
      rateLimit: { enabled: false, maxRequestsPerSec: 100, ipExcludeList: [] },
      allowedManagementClients: [],
    },
  };
}
