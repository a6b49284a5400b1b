// What `who --format json` prints. Within a version, fields are only ever added, so these objects stay open.
import { Type, type Static } from "@sinclair/typebox";
import { listOf, oneOf, record, text, texts, yesOrNo } from "./fields.js";

const holder = record(
  {
    name: text("The login name. For SAML, the attribute values that stand for a person."),
    source: oneOf(["local", "directory", "saml"], "Where the login comes from."),
    server: Type.Optional(text("The id of the directory server.")),
    roles: texts("The API's names of the roles, most powerful first. They are of use only to someone who can log in."),
    possibleRoles: Type.Optional(texts("Further roles, where it is not known whether a mapping matches.")),
    canLogIn: Type.Union([Type.Boolean(), Type.Null()], { description: "Null if that could not be worked out." }),
    reason: Type.Optional(text("Why `canLogIn` is not true.")),
    dn: Type.Optional(text("The directory entry, if one person is explained.")),
    groups: Type.Optional(texts("The groups or SAML attributes, if one person is explained.")),
    matched: Type.Optional(
      listOf(
        record({ mapping: Type.String(), roles: texts("What the mapping gives.") }),
        "The mappings that match, if one person is explained.",
      ),
    ),
  },
  "Someone who holds a role, or who was asked about.",
);

const flag = record(
  {
    kind: oneOf(["no-group", "everyone", "no-monitor", "only-groups", "primary-group"]),
    server: text("The id of the directory server."),
    message: Type.String(),
  },
  "A warning about a role mapping, which only the directory can give.",
);

const answeredArray = record({
  name: text("Its name in the document."),
  complete: yesOrNo("True if `unknown` is empty."),
  unknown: texts("Why `people` may lack someone, or be wrong about someone."),
  findings: listOf(flag),
  notes: texts("Other remarks about the answer."),
  people: listOf(holder),
});

export const who = record({
  version: Type.Literal(1),
  command: Type.Literal("who"),
  from: oneOf(["document", "live"], "Whose settings were used: the document's, or the arrays'."),
  arrays: listOf(answeredArray),
});

export type Holder = Static<typeof holder>;
export type Flag = Static<typeof flag>;
