// A field that is `null` was probably left empty by mistake, so a plan may not remove what the array holds there. Pulumi does
// not store a `null`, so `check` lists such fields in the header, where the write finds them.
import type { EmptyValue } from "../../../schema/desired.js";
import { adviceFor } from "../../config/checks/empty-values.js";
import { entryIdOf, type Inputs } from "./inputs.js";
import { without } from "./properties.js";
import { fieldsSchema, identifyingFields, idOf, isSameId, pathInAccess } from "./sections.js";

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
