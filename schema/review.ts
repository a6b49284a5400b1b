// What `review --format json` prints, and what every other format of it is made from. Within a version, fields are only
// ever added, so these objects stay open.
import { Type, type Static } from "@sinclair/typebox";
import { integer, listOf, oneOf, record, text, texts, yesOrNo } from "./fields.js";

const ruleSets = ["netapp", "own", "srg"] as const;

export const ruleStatuses = ["passed", "failed", "waived", "does-not-apply", "cannot-be-met", "unknown"] as const;

const rule = record({
  id: text("Its stable name, which a waiver uses."),
  title: text("What it asks for."),
  set: oneOf(ruleSets, "Whose rule it is: NetApp's, this project's, or from DISA's SRG."),
  source: text("Where it comes from."),
  control: Type.Optional(text("Its NIST SP 800-53 control, and who mapped the rule to it.")),
  note: Type.Optional(text("What the check can and cannot show.")),
  counts: yesOrNo("Whether it counted for this run's exit code."),
});

const waiver = record({
  reason: Type.String(),
  until: text("Its last day, in UTC, such as 2027-03-31."),
  ended: yesOrNo("True once that day has passed. The rule then fails again."),
});

const ruleResult = record({
  rule: text("The id of the rule."),
  status: oneOf(ruleStatuses),
  seen: text("The value that was read, or why none could be."),
  fix: Type.Optional(text("The YAML lines, below an array's `access`, that would mend it.")),
  advice: Type.Optional(text("What to do where the document cannot mend it, or not alone.")),
  waiver: Type.Optional(waiver),
});

const reviewedArray = record({
  name: text("Its name in the document."),
  wwn: Type.Optional(Type.String()),
  results: listOf(ruleResult, "One for each rule, in the order of `rules`."),
  errors: texts("What could not be read, and why."),
  loginsSince: Type.Optional(
    text("How far back its audit log was read: ISO 8601, in UTC. Without it, last logins are unknown."),
  ),
});

const holder = record({
  name: text("A local user, a person in a directory, or whom a mapping matches."),
  displayName: Type.Optional(text("The person's name in the directory.")),
  isMapping: Type.Optional(
    yesOrNo("It stands for anyone with a SAML attribute, or in a group whose members are unknown."),
  ),
  source: text("Where the login comes from, as in the output of `who`."),
  server: Type.Optional(text("The directory server.")),
  roles: texts("The API's names of the roles."),
  possibleRoles: Type.Optional(texts("Further roles, where it is not known whether a mapping matches.")),
  grantedBy: Type.Optional(texts("The groups, or patterns of groups, whose mappings give the roles.")),
  lastLogins: Type.Optional(
    listOf(
      record({ array: Type.String(), time: text("ISO 8601, in UTC.") }),
      "The last login on each array whose audit log has one. See the array's `loginsSince`.",
    ),
  ),
  canLogIn: Type.Union([Type.Boolean(), Type.Null()], { description: "Null if that is unknown." }),
  reason: Type.Optional(text("Why the login fails, or may.")),
});

const accessGroup = record(
  {
    arrays: texts("The names of the arrays."),
    people: listOf(holder, "Security admins come first."),
    unknown: texts("Why the list is incomplete. It is complete if this is empty."),
    findings: texts("Mappings and settings that deserve a look."),
    notes: texts("What the list assumes."),
  },
  "Who holds which role on some arrays. Arrays with the same answer share one group.",
);

const certificate = record({
  use: oneOf(["controller", "ca", "identity-provider"]),
  subject: Type.String(),
  issuer: Type.String(),
  sha256: Type.Optional(text("Its fingerprint. Old firmware does not tell that of a CA.")),
  expires: text("ISO 8601, in UTC."),
  daysLeft: integer("Whole days from the time of the review. It is negative after expiry."),
  due: Type.Optional(yesOrNo("It is time to renew it, as the rule `certificate-expiry` sees it.")),
  places: listOf(
    record({
      array: Type.String(),
      name: text("The controller, the alias in the trust store, or the IdP's entity id."),
    }),
  ),
  needsSupport: yesOrNo("It is an IdP's certificate under enabled SAML, which only NetApp Support can replace."),
});

const holding = oneOf(["yes", "no", "unknown"], "Whether they can log in and use these roles.");

const since = record(
  {
    time: text("When the last review began."),
    toolVersion: text("The version that made the last review."),
    arrays: record({
      came: texts("Only in this review. Their people and rules are not compared."),
      went: texts("Only in the last review. An array with another WWN under the same name both went and came."),
      renamed: listOf(record({ from: Type.String(), to: Type.String() })),
    }),
    people: listOf(
      record({
        change: oneOf(["gained", "lost", "unknown"], "Unknown if `was` or `now` is."),
        ...Type.Pick(holder, ["name", "displayName", "source", "server", "reason"]).properties,
        roles: texts("The API's names of the roles that changed."),
        was: holding,
        now: holding,
        arrays: texts("The names of the arrays."),
      }),
    ),
    rules: listOf(
      record({
        change: oneOf(["began-to-fail", "ceased-to-fail", "unknown"], "Unknown if `was` or `now` is."),
        rule: text("The id of the rule."),
        was: oneOf(ruleStatuses),
        now: oneOf(ruleStatuses),
        arrays: texts("The names of the arrays."),
      }),
    ),
    unknown: listOf(
      record({ reason: Type.String(), arrays: texts("The names of the arrays.") }),
      "Why changes may be missing: what either review could not read.",
    ),
  },
  "With `--compare`, what changed since the last review.",
);

export const review = record({
  version: Type.Literal(1),
  command: Type.Literal("review"),
  time: text("When the review began: ISO 8601, in UTC."),
  toolVersion: Type.String(),
  since: Type.Optional(since),
  rules: listOf(rule),
  arrays: listOf(reviewedArray),
  access: listOf(accessGroup),
  certificates: listOf(certificate, "The first to expire comes first."),
  certificatesUnknown: listOf(
    record({ array: Type.String(), reason: Type.String() }),
    "Why certificates may be missing from the list.",
  ),
});

export type Review = Static<typeof review>;
export type Since = Static<typeof since>;
export type Rule = Static<typeof rule>;
export type RuleResult = Static<typeof ruleResult>;
export type RuleStatus = RuleResult["status"];
export type ReviewedArray = Static<typeof reviewedArray>;
export type AccessGroup = Static<typeof accessGroup>;
export type ReviewedCertificate = Static<typeof certificate>;
