import { Type, type Static } from "@sinclair/typebox";
import { access, type Access } from "./access.js";
import { fields, listOf, oneOf, optionalFields, reference, text, yesOrNo, type Reference } from "./fields.js";

const token = reference("secret", "An access token.");

export const auth = optionalFields(
  {
    username: reference("username", "A local user, or `user@domain` from a directory.", { default: "admin" }),
    password: reference("secret", "That user's password."),
    previousPassword: reference(
      "secret",
      "Tried if `password` is refused, for the run that changes one into the other.",
    ),
    token: Type.Unsafe<Reference | Reference[]>({
      ...token,
      type: ["string", "object", "array"],
      items: token,
      minItems: 1,
      description:
        "An access token instead of a password. Or one for each controller, in their order: as a list, or one to a line.",
    }),
  },
  "Who logs in: a user with a password, or a token.",
  { "x-rule": "auth" },
);

export const tls = optionalFields(
  {
    ca: reference(
      "certificates",
      "The CA certificates that signed the controllers' own. With `fingerprints`, either admits a controller.",
    ),
    fingerprints: listOf(
      Type.String({ "x-form": "fingerprint" }),
      "The SHA-256 fingerprints of the controllers' certificates. Names and dates are then not checked.",
      { minItems: 1 },
    ),
    insecure: yesOrNo("Trust any certificate. Anyone on the network path can then read the password."),
  },
  "How to recognise the controllers. Left out, the CAs that Node trusts decide.",
  { "x-rule": "tls" },
);

/** It counts as a secret, since the URL may hold the proxy's password. */
export const proxy = reference(
  "secret",
  "The HTTP proxy that leads to the controllers, such as `http://proxy.example.com:3128`. `none` sets a default aside.",
  { "x-proxy": true },
);

export const timeoutSeconds = Type.Number({
  minimum: 0.1,
  maximum: 600,
  default: 30,
  description:
    "The time limit of one request. Requests that make the array contact another server get four times this.",
});

export const whereSupported = listOf(
  oneOf(Object.keys(access.properties) as (keyof Access)[]),
  "The sections that are left out, with a note and no error, on an array whose firmware lacks them.",
);

export const controllers = listOf(
  Type.String({ "x-form": "controller" }),
  "The address of each controller, such as `https://lab-01-a.example.com:8443`. A bare host gets port 8443.",
  { minItems: 1, maxItems: 2 },
);

export const wwn = text(
  "The array's world-wide name, 32 hexadecimal digits. Any other array at these addresses is refused.",
  { "x-form": "wwn" },
);

export const connection = fields(
  {
    controllers,
    wwn: Type.Optional(wwn),
    auth,
    tls: Type.Optional(tls),
    proxy: Type.Optional(proxy),
    timeoutSeconds: Type.Optional(timeoutSeconds),
    whereSupported: Type.Optional(whereSupported),
  },
  "How to reach one array.",
  { "x-rule": "connection" },
);

/** How to reach one array. */
export type Connection = Static<typeof connection>;
