// A field that is `null` was probably left empty by mistake, so a plan may not remove what the array holds there. Pulumi does
// not store a `null`, so `check` lists such fields in the header, where the write finds them. The plugin is never even sent
// a `null` (see dropped-nulls.ts), so its programs list in `omitted` the keys that they leave out on purpose.
import type { EmptyValue } from "../../../schema/desired.js";
import type { JsonSchema } from "../../../schema/json-schema.js";
import { adviceFor, describePath } from "../../engine/document.js";
import { isSameId, valueAt, without, type Path } from "../../formats/properties.js";
import { entryIdOf, type Inputs } from "./inputs.js";
import { fieldsSchema, identifyingFields, idOf, pathInAccess } from "./sections.js";
import { asList, isText, isTextList } from "./state.js";
import { isUnknown, parsePropertyPath } from "./wire-values.js";

/** The inputs without the fields that are `null`. Those that the section knows are listed in the header instead. */
export function withNullsAsEmptyValues(inputs: Inputs): Inputs {
  const { type, header } = inputs;
  const nulls = Object.keys(inputs.fields).filter((field) => inputs.fields[field] === null);
  const fields = without(inputs.fields, ...nulls);
  const start = pathInAccess(type, fields).map(String);
  const emptyValues = nulls
    .filter((field) => !type.item && Object.hasOwn(fieldsSchema(type).properties ?? {}, field))
    .map((field) => ({ path: [...start, field], place: field, advice: adviceFor([...start, field], false) }));
  return { ...inputs, fields, header: emptyValues.length === 0 ? header : { ...header, emptyValues } };
}

/** The empty values in a resource's header. In a preview they may not be known yet, and then there are none. */
export function emptyValuesOf({ header: { emptyValues } }: Inputs): EmptyValue[] {
  return Array.isArray(emptyValues) ? emptyValues : [];
}

/** A `null` in a field that names an entry, such as a syslog target's port, would have the old entry deleted. */
export function replacementErrors(olds: Inputs, { type, fields }: Inputs): string[] {
  const changesId = (field: string): boolean => !isSameId(entryIdOf(olds), idOf(type, without(olds.fields, field)));
  return identifyingFields(type)
    .filter((field) => fields[field] === null && changesId(field))
    .map((field) => `${field} has no value, and nothing is replaced because of that. Give it a value.`);
}

export const omittedSchema: JsonSchema = {
  type: "array",
  items: { type: "string" },
  description:
    "The keys that are left out on purpose, such as `bind` or `access.directoryServers.corp`. What the array holds there may be removed.",
};

/** Whether `omitted` names this property, or one above it. */
export function isOmitted({ omitted }: Inputs, path: Path): boolean {
  const places = path.map((_step, index) => describePath(path.slice(0, index + 1)));
  return (asList(omitted, isText) ?? []).some((text) => places.some((place) => isSameId(place, text)));
}

/** A key that has a value may not be listed in `omitted`, or leaving it blank by mistake later would go unnoticed. */
export function omittedErrors({ omitted, fields }: Inputs): string[] {
  if (omitted === undefined || isUnknown(omitted)) return [];
  if (!isTextList(omitted)) return ["omitted: This must be a list of text."];
  const hasValue = (path: Path | undefined): boolean => path !== undefined && valueAt(fields, path) !== undefined;
  return omitted
    .filter((text) => hasValue(parsePropertyPath(text)))
    .map((text) => `omitted: "${text}" has a value. List only keys that are left out.`);
}
