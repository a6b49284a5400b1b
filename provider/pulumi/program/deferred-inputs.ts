// Works on a program's inputs, of which any part may still be an Output or a promise: above all, it finds and marks their secrets.
import * as pulumi from "@pulumi/pulumi";
import { isSecretContent, schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { holdsSecret, isSecretText } from "../../engine/references.js";
import { isMap, mapValues, type Path } from "../../formats/properties.js";

/** Whether a value has yet to be resolved. */
export function isDeferred(value: unknown): value is pulumi.Output<unknown> | Promise<unknown> {
  return pulumi.Output.isInstance(value) || value instanceof Promise;
}

/** `pulumi.output` for a value of unknown shape, with a type on which `apply` can be called. */
export function asOutput(value: unknown): pulumi.OutputInstance<unknown> {
  return pulumi.output(value);
}

/** Waits for a value, and gives undefined if a preview does not know all of it. */
export async function settle(deferred: unknown): Promise<{ value: unknown; isSecret: boolean } | undefined> {
  let known: { value: unknown } | undefined;
  // An `apply` is skipped for an unknown value, while `isSecret` settles in either case.
  const isSecret = await pulumi.isSecret(pulumi.output(asOutput(deferred).apply((value) => void (known = { value }))));
  return known && { ...known, isSecret };
}

/** Makes every password, key and token a Pulumi secret. References, and the fields around them, stay visible. */
export function forceSecrets(value: unknown, schema: JsonSchema): unknown {
  if (value === undefined || value === null || !holdsSecret(schema)) return value;
  if (isDeferred(value)) return asOutput(value).apply((known) => forceSecrets(known, schema));
  if (Array.isArray(value)) return value.map((item) => forceSecrets(item, schema.items ?? schema));
  if (schema["x-content"]) return isSecretText(value, schema["x-content"]) ? pulumi.secret(value) : value;
  return isMap(value) ? mapValues(value, (entry, key) => forceSecrets(entry, schemaOfKey(schema, key) ?? {})) : value;
}

/**
 * The paths of the inputs, other than passwords and tokens, that the program has marked as secret. A dynamic provider
 * gets them as plain values, so it has to be told which ones to keep out of its messages.
 */
export async function otherSecretsIn(value: unknown, schema: JsonSchema, path: Path = []): Promise<Path[]> {
  if (isSecretContent(schema["x-content"])) return [];
  if (isDeferred(value)) return (await pulumi.isSecret(pulumi.output(value))) ? [path] : [];
  const parts = Array.isArray(value)
    ? value.map((item, index) => otherSecretsIn(item, schema.items ?? {}, [...path, index]))
    : Object.entries(isMap(value) ? value : {}).map(([key, entry]) =>
        otherSecretsIn(entry, schemaOfKey(schema, key) ?? {}, [...path, key]),
      );
  return (await Promise.all(parts)).flat();
}

/**
 * For an error that is thrown inside an `apply`. Pulumi's runner formats each error's stack, even one that it does not
 * show, and Node 20 can take most of a minute over a stack that passes through the SDK's own source.
 */
export function withoutStack<Thrown extends Error>(error: Thrown): Thrown {
  error.stack = error.message;
  return error;
}
