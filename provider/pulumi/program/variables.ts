// A refresh or a destroy runs no program, so it could not ask the program for a variable. Each `{ env }` reference that
// the program has a value for is therefore replaced by that value, which the state then holds like any other input.
import * as pulumi from "@pulumi/pulumi";
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { schemas } from "../../engine/document.js";
import { asMap, isMap, mapValues, valueAt, type Properties } from "../../formats/properties.js";
import { isReference } from "../../engine/references.js";
import { oneLine } from "../../report/escape.js";
import { asOutput, isDeferred, settle, withoutStack } from "./deferred-inputs.js";

/** Values by the name of a variable. One that is `undefined` is looked up in the process's environment. */
export type Variables = pulumi.Input<Record<string, pulumi.Input<string | undefined>>>;

/** One array's `array` and `access`, with the program's values in place of the references that name them. */
export function withVariables(inputs: object, variables: Variables | undefined): Properties {
  const schema: JsonSchema = { properties: { array: schemas.connection, access: schemas.access } };
  return asMap(variables === undefined ? inputs : substitute(inputs, schema, variables));
}

/** The program's values as text, or undefined if a preview does not know them all. */
export async function knownVariables(variables: Variables = {}): Promise<Record<string, string> | undefined> {
  const known = await settle(variables);
  if (!known) return undefined;
  const entries = Object.entries(asMap(known.value)).map(([name, value]) => [name, requireText(name, value)] as const);
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => entry[1] !== undefined));
}

function substitute(value: unknown, schema: JsonSchema, variables: Variables): unknown {
  const name = schema["x-content"] && isReference(value) ? asMap(value).env : undefined;
  if (isDeferred(value) || isDeferred(name))
    return asOutput(value).apply((known) => substitute(known, schema, variables));
  if (typeof name === "string") return lookUp(name, variables);
  if (Array.isArray(value)) return value.map((item) => substitute(item, schema.items ?? {}, variables));
  if (!isMap(value)) return value;
  return mapValues(value, (entry, key) => substitute(entry, schemaOfKey(schema, key) ?? {}, variables));
}

/** The value, as secret as the program gave it, or the reference itself if the program has none. */
function lookUp(name: string, variables: unknown): unknown {
  if (isDeferred(variables)) return asOutput(variables).apply((known) => lookUp(name, known));
  const orReference = (known: unknown): unknown => requireText(name, known) ?? { env: name };
  const value = valueAt(variables, [name]);
  return isDeferred(value) ? asOutput(value).apply(orReference) : orReference(value);
}

function requireText(name: string, value: unknown): string | undefined {
  if (value === undefined || typeof value === "string") return value;
  const advice = "Give it as a string, or leave it out to use the environment variable of that name.";
  throw withoutStack(new pulumi.RunError(oneLine(`The AccessDocument's env.${name} is not text. ${advice}`)));
}
