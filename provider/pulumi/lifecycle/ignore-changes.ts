// Pulumi's `ignoreChanges` only copies old inputs over new ones. After a refresh those are the array's values, and a reference
// hides a new value from it. So the provider works out for itself which inputs are ignored.
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { placesOnArray } from "../../engine/ignored-places.js";
import type { Place } from "../../engine/plan-effects.js";
import { isReference, standInPaths } from "../../engine/references.js";
import { asMap, isMap, valueAt, type Path, type Properties } from "../../formats/properties.js";
import { inputProperties, placeOf, sectionsOf, withInputAt, type Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { fieldsSchema, identifyingFields, inputsSchema } from "../model/section-resources.js";
import { parsePropertyPath } from "../model/wire-values.js";
import { withOldDigests } from "./digests.js";

export interface InputsWithIgnored {
  /** The new inputs, with what was declared before at each ignored path. */
  inputs: Inputs;
  /** The ignored paths in the inputs, without wildcards. */
  ignored: Path[];
}

/**
 * The inputs whose values stay at the ignored paths. There are none for a create, which writes everything, or for the update
 * that finishes a failed create.
 */
export function lastDeclared(stored: Outputs | undefined): Inputs | undefined {
  return stored?.state.unfinished?.isCreate ? undefined : stored?.state.declared;
}

export function applyIgnoreChanges(before: Inputs | undefined, news: Inputs): InputsWithIgnored {
  if (!before) return { inputs: news, ignored: [] };
  const oldProperties = inputProperties(before);
  const oldAndNew = [oldProperties, inputProperties(news)];
  const candidates = [...requestedPaths(news, oldAndNew), ...standInPaths(news.fields, fieldsSchema(news.type))];
  // As in Pulumi, a path is ignored only if the entry around it is declared both before and now.
  const ignored = candidates.filter((path) => oldAndNew.every((each) => isMap(valueAt(each, path.slice(0, -1)))));
  const inputs = ignored.reduce((result, path) => withInputAt(result, path, valueAt(oldProperties, path)), news);
  return { inputs: withOldDigests(inputs, before, ignored), ignored };
}

/** Whether something that the last write ignored is managed again. The array may hold anything there. */
export function ignoresLess(before: Inputs, news: Inputs): boolean {
  return (before.header.ignored ?? []).some((text) => !news.header.ignored?.includes(text));
}

/** A warning for each path of `ignoreChanges` that does not do what it seems to. */
export function ignoreChangesWarnings({ header, type }: Inputs): string[] {
  return (header.ignored ?? []).flatMap((text) => {
    const path = parsePropertyPath(text);
    const reason = path ? whyUnusable(path, inputsSchema(type)) : "This is no property path.";
    return reason ? `ignoreChanges: ${text}: ${reason}` : [];
  });
}

/** The paths that `ignoreChanges` names. The connection, and the fields that say which entry this is, are never among them. */
function requestedPaths({ header, type }: Inputs, sources: Properties[]): Path[] {
  const fields = Object.keys(fieldsSchema(type).properties ?? {});
  const ignorable = [...fields, "adminPassword"].filter((field) => !identifyingFields(type).includes(field));
  return (header.ignored ?? []).flatMap((text) => {
    const [first, ...rest] = parsePropertyPath(text) ?? [];
    const named = ignorable.filter((field) => first === field || first === "*");
    return named.flatMap((field) => expandWildcards([field], rest, sources));
  });
}

function whyUnusable([step, ...rest]: Path, schema: JsonSchema): string | undefined {
  if (step === undefined || schema["x-content"] || (step === "*" && rest.length === 0)) return undefined;
  if (schema.items) return "The array keeps no order in a list, so one item cannot be ignored. Ignore the whole list.";
  if (step === "*") return undefined;
  const inner = schemaOfKey(schema, String(step));
  return inner ? whyUnusable(rest, inner) : `There is no property "${step}", so nothing is ignored.`;
}

/** The paths below `start` that the further steps name in any of the sources. None leads into a list or a reference. */
function expandWildcards(start: Path, [step, ...rest]: Path, sources: Properties[]): Path[] {
  const values = sources.map((inputs) => valueAt(inputs, start));
  if (step === undefined || (step === "*" && rest.length === 0) || values.some(isReference)) return [start];
  if (values.some(Array.isArray)) return [];
  const keys = step === "*" ? new Set(values.flatMap((value) => Object.keys(asMap(value)))) : [step];
  return [...keys].flatMap((key) => expandWildcards([...start, key], rest, sources));
}

/** The places on the array that these inputs of a resource stand for. */
export function toPlaces(inputs: Inputs, paths: Path[]): Place[] {
  return paths
    .filter(([property]) => property !== "adminPassword")
    .flatMap((path) => placesOnArray(placeOf(inputs, path).map(String), sectionsOf(inputs)));
}
