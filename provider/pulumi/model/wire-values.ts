// How Pulumi writes unknown values, secrets, keys and the paths of properties. The SDK has the constants too, but is slow to load.
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { asMap, findPaths, isMap, mapValues, valueAt, type Path, type Properties } from "../../formats/properties.js";

/** What Pulumi sends in a preview for a value that another resource has yet to produce. */
export type UnknownValue = string & { readonly isUnknownValue: true };

export const unknownText = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

/** Pulumi has one marker each for an unknown text, flag, number, list and map. */
const unknowns = new Set<unknown>([
  unknownText,
  "1c4a061d-8072-4f0a-a4cb-0ff528b18fe7",
  "3eeb2bf0-c639-47a8-9e75-3b44932eb421",
  "6a19a0b0-7e62-4c92-b797-7f8e31da9cc2",
  "dd056dcd-154b-4c76-9bd3-c8f88648b5ff",
]);

const signatureKey = "4dabf18193072939515e22adb298388d";
export const secretSignature = "1b47061264138c4ac30d75fd1eb44270";

export function isUnknown(value: unknown): value is UnknownValue {
  return unknowns.has(value);
}

export function unknownPaths(value: unknown): Path[] {
  return findPaths(value, isUnknown);
}

export function isSecret(value: unknown): boolean {
  return isMap(value) && value[signatureKey] === secretSignature;
}

/** Pulumi encrypts and hides a value that a provider returns in this form. */
export function asSecret(value: unknown): unknown {
  return value === undefined || isSecret(value) ? value : { [signatureKey]: secretSignature, value };
}

/** A copy without `undefined` values. The SDK cannot encode one, and the reply would fail after the array was changed. */
export function sendable(properties: Properties): Properties {
  return JSON.parse(JSON.stringify(properties)) as Properties;
}

/** One step of a path: an index, a wildcard, a quoted key or a plain name. */
const stepPattern = /\.?(?:\[(\d+)\]|\[(\*)\]|\["((?:[^"\\]|\\.)*)"\]|([^.[\]]+))/gy;

/** Parses a path such as `a.b[0]["c.d"]`, or gives undefined for other text. The wildcard becomes the step `*`. */
export function parsePropertyPath(text: string): Path | undefined {
  const matches = [...text.matchAll(stepPattern)];
  if (text === "" || matches.map(([whole]) => whole).join("") !== text) return undefined;
  return matches.map(([, index, wildcard, quoted, name]) =>
    index === undefined ? (wildcard ?? quoted?.replaceAll('\\"', '"') ?? name ?? "") : Number(index),
  );
}

export function formatPropertyPath(path: Path): string {
  const format = (key: string | number, index: number): string => {
    if (typeof key === "number" || !/^(\w+|\*)$/.test(key)) return `[${JSON.stringify(key)}]`;
    return index === 0 ? key : `.${key}`;
  };
  return path.map(format).join("");
}

// Pulumi's protocol wraps each secret in an object with a signature. These functions find, remove and restore the wrappers.

/** A value with its secrets as plain values. */
export function revealed(value: unknown): unknown {
  if (isSecret(value)) return revealed(asMap(value).value);
  if (Array.isArray(value)) return value.map(revealed);
  return isMap(value) ? mapValues(value, revealed) : value;
}

export function secretPaths(value: unknown, path: Path = []): Path[] {
  if (isSecret(value)) return [path];
  const parts = Array.isArray(value) ? [...value.entries()] : Object.entries(asMap(value));
  return parts.flatMap(([key, part]) => secretPaths(part, [...path, key]));
}

/** Marks as secret in a reply what was secret in the request. */
export function withSecretsOfRequest(reply: Properties, request: Properties): Properties {
  return mapValues(reply, (value, key) => {
    const given = valueAt(request, [key]);
    if (isSecret(value) || secretPaths(given).length === 0) return value;
    // A list is secret as a whole, since a refresh may have moved its items.
    return isMap(value) && isMap(given) && !isSecret(given)
      ? withSecretsOfRequest(value, given)
      : asSecret(revealed(value));
  });
}

/**
 * Pulumi's Python SDK passes on some nested dicts with their keys as typed, such as `previous_password`. This gives
 * a copy in which each field has its name from the schema. Names that the user chose, such as a directory server's,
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
