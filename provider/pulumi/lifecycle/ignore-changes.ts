// Pulumi's `ignoreChanges` only copies old inputs over new ones. After a refresh those are the array's values, and a reference
// hides a new value from it. So the provider works out for itself which inputs are ignored.
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { describePath } from "../../config/problems.js";
import type { Path } from "../../config/tree.js";
import { isMap, mapOf, valueAt, withValueAt, type Properties } from "../model/properties.js";
import { parsePropertyPath } from "../model/property-paths.js";
import { isReference } from "../model/references.js";
import { fieldsSchema, identifyingFields, inputsSchema } from "../model/sections.js";
import { standInPaths } from "../model/stand-in.js";
import { declaredOf, headerOf, stateOf, typeOf } from "../model/state.js";

export interface Ignoring {
  /** The new inputs, with what was declared before at each ignored place. */
  inputs: Properties;
  /** The ignored places in the inputs. */
  ignored: Path[];
}

/** What a write has to keep to under `ignoreChanges`. A create writes everything, and so does the update that finishes one. */
export function lastDeclared(outputs: Properties | undefined): Properties | undefined {
  return outputs && !stateOf(outputs).unfinished?.isCreate ? declaredOf(outputs) : undefined;
}

/** As in the engine, a place is ignored only if the entry around it is declared both before and now. */
export function applyIgnoreChanges(before: Properties | undefined, news: Properties): Ignoring {
  if (!before) return { inputs: news, ignored: [] };
  const type = typeOf(news);
  const fields = Object.keys(fieldsSchema(type).properties ?? {});
  const ignorable = [...fields, "adminPassword"].filter((field) => !identifyingFields(type).includes(field));

  const asked = (headerOf(news).ignored ?? []).flatMap((text) => {
    const [first, ...rest] = parsePropertyPath(text) ?? [];
    return ignorable.flatMap((field) =>
      first === field || first === "*" ? expand([field], rest, [before, news]) : [],
    );
  });
  const ignored = [...asked, ...standInPaths(news, fieldsSchema(type))].filter((path) =>
    [before, news].every((inputs) => isMap(valueAt(inputs, path.slice(0, -1)))),
  );
  const inputs = ignored.reduce((result, path) => withValueAt(result, path, valueAt(before, path)), news);
  return { inputs: withOldDigests(inputs, before, ignored), ignored };
}

/** The inputs with the earlier digests at the ignored places, so that a new value behind a reference there is no change. */
export function withOldDigests(inputs: Properties, before: Properties, ignored: Path[]): Properties {
  const isIgnored = ([property]: [string, unknown]): boolean =>
    ignored.some((path) => `${property}.`.startsWith(`${describePath(path)}.`));
  const entries = [
    ...Object.entries(mapOf(inputs.digests)).filter((entry) => !isIgnored(entry)),
    ...Object.entries(mapOf(before.digests)).filter(isIgnored),
  ];
  return withValueAt(inputs, ["digests"], entries.length > 0 ? Object.fromEntries(entries) : undefined);
}

/** Whether something that the last write ignored is managed again. The array may hold anything there. */
export function ignoresLess(before: Properties, news: Properties): boolean {
  return (headerOf(before).ignored ?? []).some((text) => !headerOf(news).ignored?.includes(text));
}

/** A warning for each path of `ignoreChanges` that does not do what it seems to. */
export function ignoreChangesWarnings(inputs: Properties): string[] {
  return (headerOf(inputs).ignored ?? []).flatMap((text) => {
    const path = parsePropertyPath(text);
    const reason = path ? whyUnusable(path, inputsSchema(typeOf(inputs))) : "This is no property path.";
    return reason ? `ignoreChanges: ${text}: ${reason}` : [];
  });
}

function whyUnusable([step, ...rest]: Path, schema: JsonSchema): string | undefined {
  if (step === undefined || schema["x-content"] || (step === "*" && rest.length === 0)) return undefined;
  if (schema.items) return "The array keeps no order in a list, so one item cannot be ignored. Ignore the whole list.";
  if (step === "*") return undefined;
  const inner = schemaOfKey(schema, String(step));
  return inner ? whyUnusable(rest, inner) : `There is no property "${step}", so nothing is ignored.`;
}

/** The places that `rest`, which may have wildcards, names below `start`. None lies inside a list or a reference. */
function expand(start: Path, [step, ...rest]: Path, sources: Properties[]): Path[] {
  const values = sources.map((inputs) => valueAt(inputs, start));
  if (step === undefined || (step === "*" && rest.length === 0) || values.some(isReference)) return [start];
  if (values.some(Array.isArray)) return [];
  const keys = step === "*" ? new Set(values.flatMap((value) => Object.keys(mapOf(value)))) : [step];
  return [...keys].flatMap((key) => expand([...start, key], rest, sources));
}
