// Neither a merged document nor a resource's stored fields show a `null`, so the header carries each from check to write.
import type { EmptyValue } from "../../../schema/desired.js";
import { adviceFor } from "../../config/checks/empty-values.js";
import { mapOf, without, type Properties } from "./properties.js";
import { fieldsSchema, identifyingFields, idOf, isSameId, pathInAccess } from "./sections.js";
import { fieldsOf, headerOf, typeOf } from "./state.js";

/** Inputs without the properties that are `null`. Those that are fields of the section become empty values. */
export function withNullsAsEmptyValues(inputs: Properties): Properties {
  const nulls = Object.keys(inputs).filter((key) => inputs[key] === null);
  const given = without(inputs, ...nulls);
  const type = typeOf(inputs);
  const start = pathInAccess(type, fieldsOf(given)).map(String);
  const emptyValues = nulls
    .filter((field) => !type.item && Object.hasOwn(fieldsSchema(type).properties ?? {}, field))
    .map((field) => ({ path: [...start, field], place: field, advice: adviceFor([...start, field], false) }));
  return emptyValues.length === 0 ? given : { ...given, __santricity: { ...headerOf(given), emptyValues } };
}

/** The empty values in a resource's header. In a preview they may not be known yet. */
export function emptyValuesOf(inputs: Properties): EmptyValue[] {
  const { emptyValues } = headerOf(inputs);
  return Array.isArray(emptyValues) ? emptyValues : [];
}

/** The inputs that count in a comparison. What a state of 0.1.0 has no record of does not, or it would be a change. */
export function comparableInputs(inputs: Properties): Properties {
  const header = without(mapOf(inputs.__santricity), "emptyValues", "ignored", "secretAt");
  return { ...without(inputs, "__provider", "wwn"), __santricity: header };
}

/** A `null` in a field that names an entry, such as a syslog target's port, would have the old entry deleted. */
export function replacementErrors(olds: Properties | undefined, news: Properties): string[] {
  const type = typeOf(news);
  const changesId = (field: string): boolean =>
    olds !== undefined && !isSameId(idOf(type, olds), idOf(type, without(olds, field)));
  return identifyingFields(type)
    .filter((field) => news[field] === null && changesId(field))
    .map((field) => `${field} has no value, and nothing is replaced because of that. Give it a value.`);
}
