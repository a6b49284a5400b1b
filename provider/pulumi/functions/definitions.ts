// What the functions take and give. Both front ends check arguments by this, and the plugin's schema is made from it.
import type { Desired } from "../../../schema/desired.js";
import type { JsonSchema } from "../../../schema/json-schema.js";
import type { RuleResult } from "../../../schema/review.js";
import { schemas } from "../../engine/document.js";
import type { Answer } from "../../engine/session.js";

export interface FunctionDefinition {
  description: string;
  /** Without the connection, which is `array` in the package and the provider's configuration in the plugin. */
  inputs: JsonSchema;
  outputs: JsonSchema;
}

const text = (description: string): JsonSchema => ({ type: "string", description });
const texts = (description: string): JsonSchema => ({ type: "array", items: { type: "string" }, description });

function fields(properties: Record<string, JsonSchema>, required: string[] = Object.keys(properties)): JsonSchema {
  return { type: "object", properties, required };
}

function listOf(items: JsonSchema, description: string): JsonSchema {
  return { type: "array", items, description };
}

const roleHolder = fields(
  {
    name: text("The login name. For SAML, the attribute values that stand for a person."),
    source: text("`local`, `directory` or `saml`."),
    server: text("The id of the directory server."),
    roles: texts("The most powerful first. They are of use only to someone who can log in."),
    possibleRoles: texts("Further roles that they may have, if it is not known whether a mapping matches them."),
    canLogIn: { type: "boolean", description: "Left out if that could not be worked out." },
    reason: text("Why `canLogIn` is not true."),
    dn: text("The person's DN, when one person is explained."),
    groups: texts("The person's groups, when one person is explained."),
    matched: listOf(
      fields({ mapping: text("The group or pattern."), roles: texts("The roles that it gives.") }),
      "The mappings that match, when one person is explained.",
    ),
  },
  ["name", "source", "roles"],
);

const declaredAccess: JsonSchema = {
  ...schemas.access,
  description: "The array's declared sections, for the bind passwords and CAs with which directories are asked.",
};

const ruleResult = fields(
  {
    rule: text("The id of the rule."),
    status: text("`passed`, `failed`, `waived`, `does-not-apply`, `cannot-be-met` or `unknown`."),
    seen: text("The value that was read, or why none could be."),
    fix: text("The YAML lines, below an array's `access`, that would mend it."),
    advice: text("What to do where the settings cannot mend it, or not alone."),
    waiver: fields({
      reason: text("Why the rule is not met."),
      until: text("Its last day, in UTC."),
      ended: { type: "boolean", description: "True once that day has passed. The rule then fails again." },
    }),
  },
  ["rule", "status", "seen"],
);

export const functionDefinitions = {
  getArray: {
    description: "Reads an array's identity and its access settings, without secrets. It changes nothing.",
    inputs: fields({}),
    outputs: fields(
      {
        wwn: text("The array's world-wide name."),
        name: text("The name that the array was given."),
        serialNumber: text("The serial number of its chassis."),
        access: { ...schemas.access, description: "What the array holds, as sections without passwords." },
        warnings: texts("What could not be read, or needs attention."),
      },
      ["access", "warnings"],
    ),
  },
  getAccess: {
    description: "Tells who holds which role on an array, as `santricity-access who --live` does. It changes nothing.",
    inputs: fields(
      {
        access: declaredAccess,
        person: text("Explains one login: `user@domain`, or a local user."),
        attributes: listOf(
          fields({ name: text("The attribute's name."), value: text("One of its values.") }),
          "Explains a SAML login with these attributes.",
        ),
      },
      [],
    ),
    outputs: fields({
      complete: { type: "boolean", description: "False if `people` may lack someone, or be wrong about someone." },
      unknown: texts("Why the answer is not complete."),
      people: listOf(roleHolder, "Everyone who has a role, or the one who was asked about."),
      findings: listOf(
        fields({
          kind: text("`no-group`, `only-groups`, `primary-group`, `everyone` or `no-monitor`."),
          server: text("The id of the directory server."),
          message: text("What is wrong."),
        }),
        "Role mappings that are probably mistakes.",
      ),
      notes: texts("What else bears on the answer."),
    }),
  },
  getReview: {
    description: "Judges an array by the hardening rules, as `santricity-access review` does. It changes nothing.",
    inputs: fields(
      {
        access: declaredAccess,
        waivers: schemas.document.properties?.waivers ?? {},
        name: text("The array's name in the `arrays` of waivers, and in advice."),
        rules: text("`srg` makes DISA's rules count too."),
      },
      [],
    ),
    outputs: fields({
      passed: { type: "boolean", description: "True if `failed` and `errors` are both empty." },
      failed: texts("The ids of the rules that count and have failed, without a waiver in force."),
      results: listOf(ruleResult, "One for each rule, whether it counts or not."),
      errors: texts("What could not be read, and why."),
    }),
  },
} satisfies Record<string, FunctionDefinition>;

export type FunctionName = keyof typeof functionDefinitions;

export const functionNames = Object.keys(functionDefinitions) as FunctionName[];

type WithoutPasswords<T> = T extends unknown[]
  ? T
  : T extends object
    ? { [Key in keyof T as Exclude<Key, "password">]: WithoutPasswords<T[Key]> }
    : T;

/** An array's identity, which old firmware may not tell, and its settings. */
export interface GetArrayResult {
  /** The array's world-wide name. */
  wwn?: string;
  /** The name that the array was given. */
  name?: string;
  /** The serial number of its chassis. */
  serialNumber?: string;
  /** What the array holds, as sections without passwords. */
  access: WithoutPasswords<Omit<Desired, "localUsers" | "trustStore">>;
  /** What could not be read, or needs attention. */
  warnings: string[];
}

/** What `review --format json` says of one array's rules, and the verdict. */
export interface GetReviewResult {
  /** True if `failed` and `errors` are both empty, which is when `review` exits 0. */
  passed: boolean;
  /** The ids of the rules that count and have failed, without a waiver in force. */
  failed: string[];
  /** One for each rule, whether it counts or not. */
  results: RuleResult[];
  /** What could not be read, and why. */
  errors: string[];
}

/** What `who --live --format json` says of one array. */
export interface GetAccessResult extends Answer {
  /** False if `people` may lack someone, or be wrong about someone. `unknown` says why. */
  complete: boolean;
}
