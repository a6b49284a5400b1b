// The document's `waivers`, each of which excuses a failed rule of `review`, or a gap in what is checked, until a given day.
import { Type, type Static } from "@sinclair/typebox";
import { fields, listOf, oneOf, text, texts } from "./fields.js";
import { uncheckedCodes } from "./unchecked.js";

/** The names of the rules of `review`, in the order in which it shows them. provider/review/rules.ts defines each. */
export const ruleIds = [
  "admin-password",
  "password-length",
  "ssh-off",
  "ca-signed-certificates",
  "legacy-interface-off",
  "saml",
  "ntp",
  "ldaps",
  "syslog-tls",
  "no-admin-for-everyone",
  "certificate-expiry",
  "basic-authentication-off",
  "token-life",
  "client-allow-list",
  "audit-log-never-blocks",
  "no-ansible-leftover",
  "V-202019",
  "V-202057",
  "V-202007",
  "V-202074",
  "V-202020",
  "V-213467",
  "V-202132",
  "V-202051",
  "V-202139",
  "V-202049",
  "V-264308",
] as const;

export type RuleId = (typeof ruleIds)[number];

const waiver = fields(
  {
    rule: Type.Optional(oneOf(ruleIds, "The rule of `review` that may fail. Give this or `unchecked`.")),
    unchecked: Type.Optional(oneOf(uncheckedCodes, "The code of a gap that `drift --strict` accepts.")),
    arrays: Type.Optional(texts("The names of the arrays. Left out, all of them.", { minItems: 1 })),
    reason: text("Why this is accepted, for whoever reads the report."),
    until: text("The waiver's last day, in UTC, such as 2027-03-31."),
  },
  "A failed rule or a gap that is accepted for now.",
);

export const waivers = listOf(
  waiver,
  "Failed rules that `review` accepts, and gaps that `drift --strict` accepts, until a given day.",
);

export type Waiver = Static<typeof waiver>;
