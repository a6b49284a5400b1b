// The inputs that an AccessDocument gives each of its arrays: with the program's variables, and as far as a preview knows them.
import * as pulumi from "@pulumi/pulumi";
import { isSecretContent, schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { schemas } from "../../engine/document.js";
import { splitAroundPending } from "../../engine/program-documents.js";
import { isReference } from "../../engine/references.js";
import { asMap, isMap, mapValues, valueAt, type Properties } from "../../formats/properties.js";
import { oneLine } from "../../report/escape.js";
import { arraySchema } from "../model/section-resources.js";
import { isUnknown } from "../model/wire-values.js";
import { asOutput, isDeferred, settle, withoutStack } from "./deferred-inputs.js";

/** Values by the name of a variable. One that is `undefined` is looked up in the process's environment. */
export type Variables = pulumi.Input<Record<string, pulumi.Input<string | undefined>>>;

/**
 * One array's `array` and `access`, with the program's values in place of the references that name them. A refresh or a
 * destroy runs no program, and so could not ask it for a variable. The state holds these values like any other input.
 */
export function withVariables(inputs: object, variables: Variables | undefined): Properties {
  return asMap(variables === undefined ? inputs : substitute(inputs, arraySchema, variables));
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

const { unknownValue } = pulumi.runtime;

/**
 * An Output that decides how a document's profiles merge makes each array's inputs one Output, of which a preview knows all or
 * nothing. This makes a function that gives, as a secret, the parts of one array's `array` and `access` that are known all
 * the same, so that the provider can plan those. That gives undefined if the whole document is known.
 */
export function knownPartsOf(document: unknown, env: Variables | undefined): (name: string) => Promise<unknown> {
  const splitting = settle(document).then(async (known) =>
    known ? undefined : splitAroundPending(await withUnknowns(document, schemas.document), isUnknown, unknownValue),
  );
  // If no array asks, a failure is reported by the Output that waits for the document.
  splitting.catch(() => undefined);
  return async (name) => {
    const part = (await splitting)?.get(name);
    return part && pulumi.secret(await withUnknowns(withVariables(part, env), arraySchema));
  };
}

/** Plain data, with Pulumi's marker for what is not known. Secrets other than passwords get it too, so that no message shows them. */
async function withUnknowns(value: unknown, schema: JsonSchema): Promise<unknown> {
  if (value instanceof Promise) return withUnknowns(await value, schema);
  if (isDeferred(value)) {
    const known = await settle(value);
    return known && (!known.isSecret || isSecretContent(schema["x-content"])) ? known.value : unknownValue;
  }
  if (Array.isArray(value)) return Promise.all(value.map((item) => withUnknowns(item, schema.items ?? schema)));
  if (!isMap(value)) return value;
  const entries = Object.entries(value).map(async ([key, entry]) => [
    key,
    await withUnknowns(entry, schemaOfKey(schema, key) ?? {}),
  ]);
  return Object.fromEntries(await Promise.all(entries));
}
