// The document's `waivers`, each of which excuses a failed rule of `review` until a given day.
import { Type, type Static } from "@sinclair/typebox";
import { fields, oneOf } from "./fields.js";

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
    rule: oneOf(ruleIds, { description: "The rule of `review` that may fail." }),
    arrays: Type.Optional(
      Type.Array(Type.String(), { minItems: 1, description: "The names of the arrays. Left out, all of them." }),
    ),
    reason: Type.String({ description: "Why the rule is not met, for whoever reads the review." }),
    until: Type.String({ description: "The waiver's last day, in UTC, such as 2027-03-31." }),
  },
  { description: "A rule that may fail for now." },
);

export const waivers = Type.Array(waiver, { description: "Failed rules that `review` accepts until a given day." });

export type Waiver = Static<typeof waiver>;
