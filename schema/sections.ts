// The sections of an array's `access`: first the long ones, and then the list of all.
import { Type } from "@sinclair/typebox";
import { fields, integer, listOf, named, oneOf, optionalFields, reference, text, yesOrNo } from "./fields.js";
import { roles as roleNames } from "./roles.js";

const roles = listOf(
  oneOf(roleNames, undefined, { "x-form": "role" }),
  "The roles given. Everyone needs `storage.monitor`, besides any other role.",
  { minItems: 1 },
);

const localUser = fields(
  { password: reference("secret", "The password. It is checked by one login, and set if that fails.") },
  "A local user. Only its password can change.",
);

const localUsers = optionalFields(
  { admin: localUser, storage: localUser, security: localUser, support: localUser, monitor: localUser },
  "Passwords of the five built-in users. Changing them needs `admin` itself.",
);

const trustedCertificates = named(
  optionalFields(
    {
      pem: reference(
        "certificates",
        "PEM, DER or a .p7b chain. Further certificates of a bundle go under `ALIAS.part2` and so on.",
      ),
      absent: yesOrNo("`true` removes the certificate with this alias."),
    },
    "A CA that the array trusts for LDAPS and TLS syslog.",
    { "x-rule": "certificate", "x-whole": true },
  ),
  "Trusted certificates by alias. Others are left alone, unless `trustStore` is exclusive.",
  { "x-rule": "certificates" },
);

const groupMapping = fields(
  {
    group: Type.Optional(text("A group's DN, taken literally.", { minLength: 1 })),
    groupPattern: Type.Optional(text("A Java regular expression for the whole DN, sent as written.", { minLength: 1 })),
    ignoreCase: Type.Optional(yesOrNo("Whether the match ignores case.", { default: true })),
    roles,
  },
  "Roles for the members of a group.",
  { "x-rule": "groupMapping" },
);

const directoryServer = fields(
  {
    url: text("`ldaps://host:636` or `ldap://host:389`.", { "x-form": "ldapUrl" }),
    domains: listOf(Type.String({ minLength: 1 }), "People log in as `user@domain`, with one of these.", {
      minItems: 1,
      "x-form": "domains",
    }),
    bind: Type.Optional(
      fields(
        {
          user: text("The account's full DN.", { minLength: 1 }),
          password: reference("secret", "The account's password."),
          lockoutThreshold: Type.Optional(
            integer(
              "The failed binds at which the directory locks this account, or 0 for never. A run stays below it. It is not sent to the array.",
              { minimum: 0, default: 3 },
            ),
          ),
        },
        "The account that the array searches with. Left out, it searches anonymously.",
      ),
    ),
    searchBase: text("The DN under which people are looked up."),
    usernameAttribute: Type.Optional(text("The attribute that holds the login name.", { default: "sAMAccountName" })),
    groupAttributes: Type.Optional(
      listOf(Type.String({ minLength: 1 }), "The attributes of a person that list their groups.", {
        default: ["memberOf"],
      }),
    ),
    testConnection: Type.Optional(
      yesOrNo("Whether the array tests the server before storing it, and its bind password in every plan.", {
        default: true,
      }),
    ),
    roleMappings: Type.Optional(
      listOf(groupMapping, "The complete list: other mappings are removed. Left out, none, with a warning."),
    ),
  },
  "An LDAP or Active Directory server.",
  { "x-rule": "directoryServer" },
);

const aboutServers = "Directory servers by the array's id for them. The complete list: others are removed.";

const directoryServers = named(directoryServer, aboutServers, { "x-rule": "directoryServers" });

const identityProvider = optionalFields(
  {
    metadata: reference("metadata", "The IdP's metadata file. Or give the fields below instead."),
    entityId: text("The IdP's entity id.", { minLength: 1 }),
    signOnUrl: text("Its single sign-on address.", { minLength: 1 }),
    logoutUrl: text("Its single logout address.", { minLength: 1 }),
    signingCertificates: reference("certificates", "Its signing certificates."),
  },
  "The identity provider (IdP). It cannot change once SAML is enabled.",
  { "x-rule": "identityProvider", "x-whole": true },
);

const samlMapping = fields(
  {
    attribute: text("The name of an attribute that the IdP sends.", { minLength: 1 }),
    value: Type.Optional(text("Its value, taken literally.", { minLength: 1 })),
    valuePattern: Type.Optional(
      text("A Java regular expression for the whole value, sent as written.", { minLength: 1 }),
    ),
    roles,
  },
  "Roles for people with an attribute value.",
  { "x-rule": "samlMapping" },
);

const saml = optionalFields(
  {
    identityProvider,
    serviceProviders: optionalFields(
      {
        a: text("Controller A's name or address.", { minLength: 1 }),
        b: text("Controller B's name or address.", { minLength: 1 }),
      },
      "The names by which browsers reach the controllers, as the IdP is told them.",
    ),
    roleMappings: listOf(samlMapping, "The complete list: other mappings are removed."),
    enabled: yesOrNo("`true` ends password logins for good, behind the `saml-enable` guard."),
  },
  "Single sign-on with SAML 2.0. A part left out is not managed.",
);

const aboutExtras = "In a document: mappings on top of `roleMappings`. Those of all profiles and of the array add up.";

/** These two sections as a document writes them. Merging turns the further keys into the fields above. */
export const sectionsAsWritten = {
  directoryServers: named(
    fields(
      {
        ...directoryServer.properties,
        extraRoleMappings: Type.Optional(listOf(groupMapping, aboutExtras)),
        sameAs: Type.Optional(text("In a document: another server, which gives every field that this one leaves out.")),
      },
      directoryServer.description,
    ),
    aboutServers,
    { "x-rule": "directoryServers" },
  ),
  saml: fields(
    { ...saml.properties, extraRoleMappings: Type.Optional(listOf(samlMapping, aboutExtras)) },
    saml.description,
  ),
};

const certificateFields = optionalFields({
  certificate: reference(
    "chain",
    "The controller's certificate and the CAs above it, in any order. Or give `pfx` instead.",
  ),
  privateKey: reference("secret", "Its key, as PKCS#1 or PKCS#8. Leave it out if `certificate request` made the key.", {
    "x-key": true,
  }),
  pfx: reference("pfx", "A PKCS#12 file (.pfx or .p12) with the certificate, its chain and its key."),
  passphrase: reference("secret", "Decrypts `privateKey` or `pfx`. It is never sent to the array."),
});

/** A certificate and its key belong together, so no layer may replace only one of them. */
const certificateEntry = (description: string): typeof certificateFields =>
  fields(certificateFields.properties, description, { "x-rule": "serverCertificate", "x-whole": true });

const serverCertificates = optionalFields(
  {
    a: certificateEntry("For the controller that reports itself as A, wherever it stands in `controllers`."),
    b: certificateEntry("For the controller that reports itself as B."),
  },
  "The HTTPS certificate that each controller serves. One that is left out stays as it is.",
);

/**
 * Every section that an array's `access` can hold, in the order of the reference page. An entry here is all that a
 * section needs in `schema/`. The long ones are described above.
 */
export const sections = {
  passwordPolicy: optionalFields(
    { minimumLength: integer("The least length of a new local password.", { minimum: 0, maximum: 30 }) },
    "The rule for local passwords. Changing it needs `admin` itself.",
  ),
  localUsers,
  trustedCertificates,

  trustStore: optionalFields(
    {
      exclusive: yesOrNo(
        "`true` removes each user-installed CA that neither `trustedCertificates` nor `keep` names. Pulumi's `TrustStore` only reports them.",
      ),
      keep: listOf(
        Type.String({ minLength: 1 }),
        "Aliases that are managed elsewhere and stay, such as the CA of an external key server.",
      ),
    },
    "Whether the array may trust other CAs than the declared ones.",
  ),
  serverCertificates,
  directoryServers,
  saml,

  auditLog: optionalFields(
    {
      level: oneOf(["writeOnly", "all"], "Whether reads are recorded too."),
      fullPolicy: oneOf(
        ["overWrite", "preventSystemAccess"],
        "When the log is full: drop the oldest records, or shut out everyone but Security admins.",
      ),
      // NetApp's own clients allow more than the API's description does, so an array may hold such limits.
      maxRecords: integer("How many records the log holds. An array may refuse fewer than 500.", {
        minimum: 100,
        maximum: 50_000,
      }),
      warningThresholdPercent: integer(
        "How full the log gets before the array warns. An array may take only 60 to 90.",
        { minimum: 0, maximum: 100 },
      ),
    },
    "What the audit log records and keeps.",
  ),

  syslogTargets: listOf(
    fields(
      {
        address: text("A host name, or an IPv4 or IPv6 address.", { "x-form": "host" }),
        port: Type.Optional(integer("The port.", { minimum: 1, maximum: 65_535, default: 514 })),
        protocol: Type.Optional(
          oneOf(["udp", "tcp", "tls"], "`tls` needs the server's CA to be trusted.", { default: "udp" }),
        ),
      },
      "A syslog server that gets each new audit record.",
    ),
    "Where audit records are sent. The complete list: others are removed.",
    { "x-rule": "syslogTargets" },
  ),

  lockout: optionalFields(
    {
      mode: oneOf(["ip", "user"], "Whether failed logins count by address or by user."),
      maxAttempts: integer("How many failed logins lock out.", { minimum: 0 }),
      minutes: integer("How long a lock-out lasts.", { minimum: 0 }),
    },
    "What failed logins lead to. Needs SANtricity 11.90 or later.",
  ),

  sessions: optionalFields(
    {
      idleMinutes: Type.Number({
        minimum: 0,
        maximum: 35_000_000,
        description: "When an idle login ends: 15 or more, or 0 for never.",
      }),
    },
    "How long logins last.",
    { "x-rule": "sessions" },
  ),

  loginBanner: optionalFields(
    { text: reference("text", "Plain text, 5 KB at most."), absent: yesOrNo("`true` removes the banner.") },
    "The notice shown before a login.",
    { "x-rule": "loginBanner", "x-whole": true },
  ),

  accessTokens: optionalFields(
    {
      maxDays: Type.Number({
        minimum: 0,
        maximum: 366,
        description: "The longest life of a token. 0 turns tokens off.",
      }),
    },
    "Access tokens for automation. Needs SANtricity 11.74 or later.",
  ),

  basicAuthentication: optionalFields(
    { enabled: yesOrNo("Whether the array takes HTTP Basic logins.") },
    "HTTP Basic logins to the REST API. This tool does not use them.",
  ),

  certificateRevocation: optionalFields(
    {
      enabled: yesOrNo("Whether the array checks servers' certificates by OCSP."),
      ocspResponder: text(
        "The responder's URL. Empty means the one that each certificate names. Plans hide a password in it, but it is no secret to `import` or to Pulumi's state.",
      ),
    },
    "Revocation checks for LDAPS and TLS syslog.",
  ),

  legacyInterface: optionalFields(
    { enabled: yesOrNo("Whether it is on. `true` also turns it on again after a directory server is added.") },
    "The unencrypted management interface, SYMbol. On SANtricity 12.0, which has none, it does not apply.",
  ),

  ssh: optionalFields(
    {
      enabled: yesOrNo("Whether both controllers take SSH logins."),
      requireKeyAndPassword: yesOrNo("Whether a login needs an authorized key as well as the password."),
      authorizedKeys: reference(
        "publicKeys",
        "Public keys, one to a line. The complete list: others are removed. `none` removes all.",
      ),
    },
    "SSH logins to the controllers, which are meant for NetApp Support.",
  ),
};
