// The file that `plan --out` writes and `apply --plan` reads. It holds no secret.
import { Type, type Static } from "@sinclair/typebox";
import { change, leftOut, waves } from "./report.js";
import { listOf, record, text } from "./fields.js";

const array = record({
  name: Type.String(),
  wwn: Type.Optional(text("Left out if the array could not be read.")),
  changes: listOf(change),
  declared: Type.Record(Type.String(), Type.String(), {
    description: "For each section with a change, a hash of what the document declared there, less its secrets.",
  }),
});

export const savedPlan = record(
  {
    version: Type.Literal(1),
    checksum: text("SHA-256 of the other fields, which shows damage. It is no signature."),
    resendSecrets: Type.Optional(Type.Boolean()),
    waves: Type.Optional(waves),
    leftOut: Type.Optional(leftOut),
    arrays: listOf(array),
  },
  "A plan that was saved for `apply --plan`.",
);

export type SavedPlan = Static<typeof savedPlan>;
