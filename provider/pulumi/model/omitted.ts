// The plugin cannot tell a key that was taken out from one that was left blank. A program says which in its input `omitted`.
import type { JsonSchema } from "../../../schema/json-schema.js";
import { describePath } from "../../config/problems.js";
import type { Path } from "../../config/tree.js";
import type { Inputs } from "./inputs.js";
import { isText, isTextList, listOf } from "./narrowing.js";
import { valueAt } from "./properties.js";
import { parsePropertyPath } from "./property-paths.js";
import { isSameId } from "./sections.js";
import { isUnknown } from "./wire-values.js";

export const omittedSchema: JsonSchema = {
  type: "array",
  items: { type: "string" },
  description:
    "The keys that are left out on purpose, such as `bind` or `access.directoryServers.corp`. What the array holds there may be removed.",
};

/** Whether `omitted` names this property, or one above it. */
export function isOmitted({ omitted }: Inputs, path: Path): boolean {
  const places = path.map((_step, index) => describePath(path.slice(0, index + 1)));
  return (listOf(omitted, isText) ?? []).some((text) => places.some((place) => isSameId(place, text)));
}

/** A key that has a value may not stay in the list, where it would let a later slip through. */
export function omittedErrors({ omitted, fields }: Inputs): string[] {
  if (omitted === undefined || isUnknown(omitted)) return [];
  if (!isTextList(omitted)) return ["omitted: This must be a list of text."];
  const hasValue = (path: Path | undefined): boolean => path !== undefined && valueAt(fields, path) !== undefined;
  return omitted
    .filter((text) => hasValue(parsePropertyPath(text)))
    .map((text) => `omitted: "${text}" has a value. List only keys that are left out.`);
}
