// Pulumi's Python SDK passes on some nested dicts with their keys as typed, such as `previous_password`.
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { asMap, isMap, type Properties } from "../../formats/properties.js";
import { asSecret, isSecret } from "../model/wire-values.js";

/**
 * A copy in which each field has its name from the schema. Names that the user chose, such as a directory server's,
 * stay as they are. So does a field that is given in both spellings, which validation then reports.
 */
export function withCamelCaseKeys(properties: Properties, schema: JsonSchema): Properties {
  return Object.fromEntries(
    Object.entries(properties).map(([key, value]) => {
      const camelCase = key.replace(/_([a-z])/g, (_match, letter: string) => letter.toUpperCase());
      const isField = Object.hasOwn(schema.properties ?? {}, camelCase) && !Object.hasOwn(properties, camelCase);
      const name = isField ? camelCase : key;
      return [name, renamedWithin(value, schemaOfKey(schema, name) ?? {})];
    }),
  );
}

function renamedWithin(value: unknown, schema: JsonSchema): unknown {
  if (isSecret(value)) return asSecret(renamedWithin(asMap(value).value, schema));
  if (Array.isArray(value)) return value.map((item) => renamedWithin(item, schema.items ?? {}));
  return isMap(value) ? withCamelCaseKeys(value, schema) : value;
}
