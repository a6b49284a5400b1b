// What `diff --format json` prints. Within a version, fields are only ever added, so these objects stay open.
import { Type, type Static } from "@sinclair/typebox";
import { listOf, oneOf, record, text, texts } from "./fields.js";
import { value } from "./report.js";

const difference = record({
  field: Type.String(),
  subject: Type.Optional(text("Which role mapping, where `from` and `to` are its roles, or which SSH key.")),
  from: value("In OLD. Null is not there. A secret, or a reference that was not read, is only described."),
  to: value("In NEW, likewise."),
});

const change = record({
  resource: text("A section such as `directoryServers`, `connection`, `rollout` or `waivers`."),
  entry: Type.Optional(text("Which one, such as `corp`.")),
  action: oneOf(
    ["add", "update", "remove", "unmanage"],
    "`add`: only NEW declares it. `unmanage`: NEW leaves it alone, so the array keeps what it has.",
  ),
  differences: listOf(difference),
  effects: texts("What the change means besides."),
});

const group = record(
  {
    arrays: texts("Their names."),
    status: oneOf(
      ["changed", "added", "removed", "unchanged"],
      "`added` and `removed` arrays are in only one document. A removed one is no longer managed.",
    ),
    changes: listOf(change),
  },
  "Arrays with equal changes. Each array is in one group.",
);

const count = Type.Integer();

export const diff = record(
  {
    version: Type.Literal(1),
    command: Type.Literal("diff"),
    summary: record(
      { changed: count, added: count, removed: count, unchanged: count },
      "How many arrays have each status.",
    ),
    groups: listOf(group),
    notCompared: listOf(
      record({ reference: Type.String(), reason: Type.String() }),
      "References whose content could have changed unseen. Secrets are never read, and are not listed.",
    ),
  },
  "What a change to the document means for each array.",
);

export type DocumentDifference = Static<typeof difference>;
export type DocumentChange = Static<typeof change>;
export type DiffGroup = Static<typeof group>;
export type Diff = Static<typeof diff>;
