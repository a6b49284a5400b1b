// The document's `rollout`, which names the waves in which `apply` changes a fleet.
import { Type, type Static } from "@sinclair/typebox";
import { fields, integer, listOf, text, texts } from "./fields.js";

const wave = fields(
  {
    name: text("The wave's name, for `apply --wave`."),
    arrays: texts("Names of arrays, or globs. An array belongs to the first wave that matches it.", { minItems: 1 }),
    atOnce: Type.Optional(integer("How many of its arrays are changed at a time.", { minimum: 1 })),
  },
  "Arrays that are changed together.",
);

export const rollout = listOf(
  wave,
  "The waves of `apply`, in their order. Arrays in no wave go last, as the wave `rest`.",
);

/** Once the document is loaded, `arrays` holds names and no globs. */
export type Wave = Static<typeof wave>;
