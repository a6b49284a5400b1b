import { Type } from "@sinclair/typebox";
import { fields, oneOf, reference } from "./fields.js";
import { directoryServers, localUsers, saml, serverCertificates, trustedCertificates } from "./identity-sections.js";

/**
 * Every section that an array's `access` can hold, in the order of the reference page. An entry here is all that a
 * section needs in `schema/`. The long ones have a file of their own.
 */
export const sections = {
  passwordPolicy: fields(
    {
      minimumLength: Type.Optional(
        Type.Integer({ minimum: 0, maximum: 30, description: "The least length of a new local password." }),
      ),
    },
    { description: "The rule for local passwords. Changing it needs `admin` itself." },
  ),

  localUsers,

  trustedCertificates,

  trustStore: fields(
    {
      exclusive: Type.Optional(
        Type.Boolean({
          description:
            "`true` removes each user-installed CA that neither `trustedCertificates` nor `keep` names. Pulumi's `TrustStore` only reports them.",
        }),
      ),
      keep: Type.Optional(
        Type.Array(Type.String({ minLength: 1 }), {
          description: "Aliases that are managed elsewhere and stay, such as the CA of an external key server.",
        }),
      ),
    },
    { description: "Whether the array may trust other CAs than the declared ones." },
  ),

  serverCertificates,

  directoryServers,

  saml,

  auditLog: fields(
    {
      level: Type.Optional(oneOf(["writeOnly", "all"], { description: "Whether reads are recorded too." })),
      fullPolicy: Type.Optional(
        oneOf(["overWrite", "preventSystemAccess"], {
          description: "When the log is full: drop the oldest records, or shut out everyone but Security admins.",
        }),
      ),
      maxRecords: Type.Optional(
        // NetApp's own clients allow more than the API's description does, so an array may hold such limits.
        Type.Integer({
          minimum: 100,
          maximum: 50_000,
          description: "How many records the log holds. An array may refuse fewer than 500.",
        }),
      ),
      warningThresholdPercent: Type.Optional(
        Type.Integer({
          minimum: 0,
          maximum: 100,
          description: "How full the log gets before the array warns. An array may take only 60 to 90.",
        }),
      ),
    },
    { description: "What the audit log records and keeps." },
  ),

  syslogTargets: Type.Array(
    fields(
      {
        address: Type.String({ "x-form": "host", description: "A host name, or an IPv4 or IPv6 address." }),
        port: Type.Optional(Type.Integer({ minimum: 1, maximum: 65_535, default: 514, description: "The port." })),
        protocol: Type.Optional(
          oneOf(["udp", "tcp", "tls"], { default: "udp", description: "`tls` needs the server's CA to be trusted." }),
        ),
      },
      { description: "A syslog server that gets each new audit record." },
    ),
    { description: "Where audit records are sent. The complete list: others are removed.", "x-rule": "syslogTargets" },
  ),

  lockout: fields(
    {
      mode: Type.Optional(oneOf(["ip", "user"], { description: "Whether failed logins count by address or by user." })),
      maxAttempts: Type.Optional(Type.Integer({ minimum: 0, description: "How many failed logins lock out." })),
      minutes: Type.Optional(Type.Integer({ minimum: 0, description: "How long a lock-out lasts." })),
    },
    { description: "What failed logins lead to. Needs SANtricity 11.90 or later." },
  ),

  sessions: fields(
    {
      idleMinutes: Type.Optional(
        Type.Number({
          minimum: 0,
          maximum: 35_000_000,
          description: "When an idle login ends: 15 or more, or 0 for never.",
        }),
      ),
    },
    { description: "How long logins last.", "x-rule": "sessions" },
  ),

  loginBanner: fields(
    {
      text: Type.Optional(reference("text", "Plain text, 5 KB at most.")),
      absent: Type.Optional(Type.Boolean({ description: "`true` removes the banner." })),
    },
    { description: "The notice shown before a login.", "x-rule": "loginBanner", "x-whole": true },
  ),

  accessTokens: fields(
    {
      maxDays: Type.Optional(
        Type.Number({ minimum: 0, maximum: 366, description: "The longest life of a token. 0 turns tokens off." }),
      ),
    },
    { description: "Access tokens for automation. Needs SANtricity 11.74 or later." },
  ),

  basicAuthentication: fields(
    { enabled: Type.Optional(Type.Boolean({ description: "Whether the array takes HTTP Basic logins." })) },
    { description: "HTTP Basic logins to the REST API. This tool does not use them." },
  ),

  certificateRevocation: fields(
    {
      enabled: Type.Optional(Type.Boolean({ description: "Whether the array checks servers' certificates by OCSP." })),
      ocspResponder: Type.Optional(
        Type.String({
          description:
            "The responder's URL. Empty means the one that each certificate names. Plans hide a password in it, but it is no secret to `import` or to Pulumi's state.",
        }),
      ),
    },
    { description: "Revocation checks for LDAPS and TLS syslog." },
  ),

  legacyInterface: fields(
    {
      enabled: Type.Optional(
        Type.Boolean({
          description: "Whether it is on. `true` also turns it on again after a directory server is added.",
        }),
      ),
    },
    {
      description:
        "The unencrypted management interface, SYMbol. On SANtricity 12.0, which has none, it does not apply.",
    },
  ),

  ssh: fields(
    {
      enabled: Type.Optional(Type.Boolean({ description: "Whether both controllers take SSH logins." })),
      requireKeyAndPassword: Type.Optional(
        Type.Boolean({ description: "Whether a login needs an authorized key as well as the password." }),
      ),
      authorizedKeys: Type.Optional(
        reference(
          "publicKeys",
          "Public keys, one to a line. The complete list: others are removed. `none` removes all.",
        ),
      ),
    },
    { description: "SSH logins to the controllers, which are meant for NetApp Support." },
  ),
};
