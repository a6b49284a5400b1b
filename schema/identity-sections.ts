// The long sections, which say who may log in, whom the array trusts, and which certificates it serves. sections.ts lists
// them with the rest.
import { Type, type TObject, type TOptional } from "@sinclair/typebox";
import { fields, named, oneOf, reference, type Reference } from "./fields.js";
import { roles as roleNames } from "./roles.js";

const roles = Type.Array(oneOf(roleNames, { "x-form": "role" }), {
  minItems: 1,
  description: "The roles given. Everyone needs `storage.monitor`, besides any other role.",
});

const localUser = fields(
  { password: reference("secret", "The password. It is checked by one login, and set if that fails.") },
  { description: "A local user. Only its password can change." },
);

export const localUsers = fields(
  {
    admin: Type.Optional(localUser),
    storage: Type.Optional(localUser),
    security: Type.Optional(localUser),
    support: Type.Optional(localUser),
    monitor: Type.Optional(localUser),
  },
  { description: "Passwords of the five built-in users. Changing them needs `admin` itself." },
);

export const trustedCertificates = named(
  fields(
    {
      pem: Type.Optional(
        reference(
          "certificates",
          "PEM, DER or a .p7b chain. Further certificates of a bundle go under `ALIAS.part2` and so on.",
        ),
      ),
      absent: Type.Optional(Type.Boolean({ description: "`true` removes the certificate with this alias." })),
    },
    { description: "A CA that the array trusts for LDAPS and TLS syslog.", "x-rule": "certificate", "x-whole": true },
  ),
  {
    description: "Trusted certificates by alias. Others are left alone, unless `trustStore` is exclusive.",
    "x-rule": "certificates",
  },
);

const groupMapping = fields(
  {
    group: Type.Optional(Type.String({ minLength: 1, description: "A group's DN, taken literally." })),
    groupPattern: Type.Optional(
      Type.String({ minLength: 1, description: "A Java regular expression for the whole DN, sent as written." }),
    ),
    ignoreCase: Type.Optional(Type.Boolean({ default: true, description: "Whether the match ignores case." })),
    roles,
  },
  { description: "Roles for the members of a group.", "x-rule": "groupMapping" },
);

const directoryServer = fields(
  {
    url: Type.String({ "x-form": "ldapUrl", description: "`ldaps://host:636` or `ldap://host:389`." }),
    domains: Type.Array(Type.String({ minLength: 1 }), {
      minItems: 1,
      "x-form": "domains",
      description: "People log in as `user@domain`, with one of these.",
    }),
    bind: Type.Optional(
      fields(
        {
          user: Type.String({ minLength: 1, description: "The account's full DN." }),
          password: reference("secret", "The account's password."),
          lockoutThreshold: Type.Optional(
            Type.Integer({
              minimum: 0,
              default: 3,
              description:
                "The failed binds at which the directory locks this account, or 0 for never. A run stays below it. It is not sent to the array.",
            }),
          ),
        },
        { description: "The account that the array searches with. Left out, it searches anonymously." },
      ),
    ),
    searchBase: Type.String({ description: "The DN under which people are looked up." }),
    usernameAttribute: Type.Optional(
      Type.String({ default: "sAMAccountName", description: "The attribute that holds the login name." }),
    ),
    groupAttributes: Type.Optional(
      Type.Array(Type.String({ minLength: 1 }), {
        default: ["memberOf"],
        description: "The attributes of a person that list their groups.",
      }),
    ),
    testConnection: Type.Optional(
      Type.Boolean({
        default: true,
        description: "Whether the array tests the server before storing it, and its bind password in every plan.",
      }),
    ),
    roleMappings: Type.Optional(
      Type.Array(groupMapping, {
        description: "The complete list: other mappings are removed. Left out, none, with a warning.",
      }),
    ),
  },
  { description: "An LDAP or Active Directory server.", "x-rule": "directoryServer" },
);

const aboutServers = {
  description: "Directory servers by the array's id for them. The complete list: others are removed.",
  "x-rule": "directoryServers",
};

export const directoryServers = named(directoryServer, aboutServers);

const identityProvider = fields(
  {
    metadata: Type.Optional(reference("metadata", "The IdP's metadata file. Or give the fields below instead.")),
    entityId: Type.Optional(Type.String({ minLength: 1, description: "The IdP's entity id." })),
    signOnUrl: Type.Optional(Type.String({ minLength: 1, description: "Its single sign-on address." })),
    logoutUrl: Type.Optional(Type.String({ minLength: 1, description: "Its single logout address." })),
    signingCertificates: Type.Optional(reference("certificates", "Its signing certificates.")),
  },
  {
    description: "The identity provider (IdP). It cannot change once SAML is enabled.",
    "x-rule": "identityProvider",
    "x-whole": true,
  },
);

const samlMapping = fields(
  {
    attribute: Type.String({ minLength: 1, description: "The name of an attribute that the IdP sends." }),
    value: Type.Optional(Type.String({ minLength: 1, description: "Its value, taken literally." })),
    valuePattern: Type.Optional(
      Type.String({ minLength: 1, description: "A Java regular expression for the whole value, sent as written." }),
    ),
    roles,
  },
  { description: "Roles for people with an attribute value.", "x-rule": "samlMapping" },
);

export const saml = fields(
  {
    identityProvider: Type.Optional(identityProvider),
    serviceProviders: Type.Optional(
      fields(
        {
          a: Type.Optional(Type.String({ minLength: 1, description: "Controller A's name or address." })),
          b: Type.Optional(Type.String({ minLength: 1, description: "Controller B's name or address." })),
        },
        { description: "The names by which browsers reach the controllers, as the IdP is told them." },
      ),
    ),
    roleMappings: Type.Optional(
      Type.Array(samlMapping, { description: "The complete list: other mappings are removed." }),
    ),
    enabled: Type.Optional(
      Type.Boolean({ description: "`true` ends password logins for good, behind the `saml-enable` guard." }),
    ),
  },
  { description: "Single sign-on with SAML 2.0. A part left out is not managed." },
);

const aboutExtras = {
  description: "In a document: mappings on top of `roleMappings`. Those of all profiles and of the array add up.",
};

/** These two sections as a document writes them. Merging turns the further keys into the fields above. */
export const sectionsAsWritten = {
  directoryServers: named(
    fields(
      {
        ...directoryServer.properties,
        extraRoleMappings: Type.Optional(Type.Array(groupMapping, aboutExtras)),
        sameAs: Type.Optional(
          Type.String({
            description: "In a document: another server, which gives every field that this one leaves out.",
          }),
        ),
      },
      { description: directoryServer.description },
    ),
    aboutServers,
  ),
  saml: fields(
    { ...saml.properties, extraRoleMappings: Type.Optional(Type.Array(samlMapping, aboutExtras)) },
    { description: saml.description },
  ),
};

const certificateFields = {
  certificate: Type.Optional(
    reference("chain", "The controller's certificate and the CAs above it, in any order. Or give `pfx` instead."),
  ),
  privateKey: Type.Optional(
    Type.Unsafe<Reference>({
      ...reference("secret", "Its key, as PKCS#1 or PKCS#8. Leave it out if `certificate request` made the key."),
      "x-key": true,
    }),
  ),
  pfx: Type.Optional(reference("pfx", "A PKCS#12 file (.pfx or .p12) with the certificate, its chain and its key.")),
  passphrase: Type.Optional(reference("secret", "Decrypts `privateKey` or `pfx`. It is never sent to the array.")),
};

/** A certificate and its key belong together, so no layer may replace only one of them. */
const certificateEntry = (description: string): TOptional<TObject<typeof certificateFields>> =>
  Type.Optional(fields(certificateFields, { description, "x-rule": "serverCertificate", "x-whole": true }));

export const serverCertificates = fields(
  {
    a: certificateEntry("For the controller that reports itself as A, wherever it stands in `controllers`."),
    b: certificateEntry("For the controller that reports itself as B."),
  },
  { description: "The HTTPS certificate that each controller serves. One that is left out stays as it is." },
);
