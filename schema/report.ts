import { Type, type Static, type TUnsafe } from "@sinclair/typebox";
import { listOf, oneOf, record, text, texts, yesOrNo } from "./fields.js";
import { planGuardNames } from "./guards.js";
import type { UncheckedCode } from "./unchecked.js";

// What `--format json` prints. Within a version, fields are only ever added, so these objects stay open.

export type Value = string | number | boolean | string[];

export const value = (description: string): TUnsafe<Value | null> =>
  Type.Unsafe<Value | null>({
    type: ["string", "number", "boolean", "array", "null"],
    items: { type: "string" },
    description,
  });

const difference = record({
  field: Type.String(),
  subject: Type.Optional(text("Which role mapping, where `from` and `to` are its roles, or which SSH key.")),
  controller: Type.Optional(text("For a field that each controller has: `a` or `b`, or else the array's id for it.")),
  from: value("On the array. Null is not there."),
  to: value("In the document. Null is not there."),
  secret: Type.Optional(yesOrNo("`from` and `to` only describe a secret.")),
  looser: Type.Optional(oneOf(["array", "document", "both"], "The side that lets more people in, or records less.")),
});

const cause = record(
  {
    user: Type.String(),
    address: Type.String(),
    time: text("ISO 8601, in UTC."),
    request: text("The method and path in the record."),
    namesEntry: yesOrNo("False if the record shows the section but not which entry was written."),
  },
  "The newest write in the array's audit log that could be the cause.",
);

export const change = record({
  resource: text("Its path in the document, such as `directoryServers`."),
  entry: Type.Optional(text("Which one, such as `corp`.")),
  action: oneOf(["add", "update", "remove"], "What `apply` does about it."),
  differences: listOf(difference),
  effects: texts("What the change does besides."),
  untested: Type.Optional(yesOrNo("The array is told to store it without its usual test.")),
  widensAccess: yesOrNo("In `drift`: the array is looser than the document. Otherwise: the change makes it looser."),
  cause: Type.Optional(Type.Union([cause, Type.Null()], { description: "In `drift`. Null if no write was found." })),
  applied: Type.Optional(yesOrNo("In `apply`: whether it was written and read back.")),
});

const failure = record({
  code: text("A stable name for the kind of failure."),
  resource: Type.Optional(Type.String()),
  message: Type.String(),
});

const refusal = record({
  guard: Type.Optional(oneOf(planGuardNames, "The guard that stopped the plan, if it was one.")),
  resource: Type.Optional(Type.String()),
  message: Type.String(),
});

const storedUnchecked = record({
  code: Type.Optional(text("A stable name for the kind of gap, for a waiver. Releases up to 0.2.0 left it out.")),
  resource: Type.Optional(text("Left out if it is about the whole array.")),
  reason: Type.String(),
  waiver: Type.Optional(
    record(
      { reason: Type.String(), until: text("Its last day, in UTC."), ended: Type.Boolean() },
      "The document's waiver for this code. Until it has ended, `--strict` accepts the entry.",
    ),
  ),
});

/** Older reports must still pass the schema, so only the type requires a code. */
const unchecked = Type.Unsafe<Static<typeof storedUnchecked> & { code: UncheckedCode }>(storedUnchecked);

const impact = record(
  {
    roles: listOf(
      record({
        role: Type.String(),
        gain: texts("Who gains it."),
        lose: texts("Who loses it."),
        mayGain: Type.Optional(
          texts("Who may gain it, such as someone without Monitor, whom the API may admit. `unknown` says why."),
        ),
        mayLose: Type.Optional(texts("Who may lose it. `unknown` says why.")),
      }),
      "Security admin first.",
    ),
    unknown: texts(
      "Why part or all of the impact could not be worked out. Empty if `gain` and `lose` are the whole of it.",
    ),
    findings: Type.Optional(
      listOf(
        record({
          kind: text("`no-group`, `only-groups`, `primary-group`, `everyone` or `no-monitor`."),
          server: text("The directory server's id."),
          message: Type.String(),
        }),
        "What `who` will warn of afterwards, on the servers that the plan affects. Left out if empty.",
      ),
    ),
  },
  "With `--impact`: who gains and who loses which role.",
);

const array = record({
  name: Type.String(),
  wwn: Type.Optional(Type.String()),
  status: oneOf(["in-sync", "differs", "applied", "refused", "failed", "skipped"]),
  changes: listOf(change),
  impact: Type.Optional(impact),
  warnings: texts("Things to know that stop nothing."),
  unchecked: listOf(unchecked, "What this run could not check. `status` says nothing about it."),
  notApplicable: Type.Optional(
    listOf(
      record({ resource: Type.String(), reason: Type.String() }),
      "What is declared and does not exist on this firmware, which is no fault. Left out if empty.",
    ),
  ),
  refusals: listOf(refusal, "Why nothing is written to this array."),
  errors: listOf(failure),
});

export const waves = listOf(
  record({ name: Type.String(), arrays: texts("Their names."), atOnce: Type.Optional(Type.Integer()) }),
  "The waves, in their order. Left out if the document has none.",
);

export const leftOut = record(
  { arrays: texts("They got no request."), sections: texts("They were not compared.") },
  "What flags such as `--skip` took out of the run.",
);

export const report = record(
  {
    version: Type.Literal(1),
    command: oneOf(["plan", "apply", "drift"]),
    digest: text("What `apply --expect-plan` takes."),
    summary: record({
      arrays: Type.Record(Type.String(), Type.Integer(), { description: "How many arrays have each status." }),
      add: Type.Integer(),
      update: Type.Integer(),
      remove: Type.Integer(),
    }),
    waves: Type.Optional(waves),
    canary: Type.Optional(text("With `--canary`: the array that goes first.")),
    leftOut: Type.Optional(leftOut),
    arrays: listOf(array),
  },
  "The result of `plan`, `apply` or `drift`.",
);

export type Difference = Static<typeof difference>;
export type Cause = Static<typeof cause>;
export type Change = Static<typeof change>;
export type Failure = Static<typeof failure>;
export type Refusal = Static<typeof refusal>;
export type Unchecked = Static<typeof unchecked>;
export type Impact = Static<typeof impact>;
export type ArrayResult = Static<typeof array>;
export type Report = Static<typeof report>;
