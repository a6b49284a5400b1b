// An Output that decides how a document's profiles merge makes each array's inputs one Output, of which a preview knows all or
// nothing. This file works out the parts that are known all the same, so that the provider can plan those.
import * as pulumi from "@pulumi/pulumi";
import { isSecretContent, schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { schemas } from "../../engine/document.js";
import { splitAroundPending } from "../../engine/program-documents.js";
import { isMap } from "../../formats/properties.js";
import { isUnknown } from "../model/wire-values.js";
import { isDeferred, settle } from "./deferred-inputs.js";
import { withVariables, type Variables } from "./variables.js";

const { unknownValue } = pulumi.runtime;

/** Makes a function that gives one array's `array` and `access` as a secret, or undefined if the whole document is known. */
export function knownPartsOf(document: unknown, env: Variables | undefined): (name: string) => Promise<unknown> {
  const splitting = settle(document).then(async (known) =>
    known ? undefined : splitAroundPending(await withUnknowns(document, schemas.document), isUnknown, unknownValue),
  );
  // If no array asks, a failure is reported by the Output that waits for the document.
  splitting.catch(() => undefined);
  const schema: JsonSchema = { properties: { array: schemas.connection, access: schemas.access } };
  return async (name) => {
    const part = (await splitting)?.get(name);
    return part && pulumi.secret(await withUnknowns(withVariables(part, env), schema));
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
