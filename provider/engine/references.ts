// Some fields hold a secret or the content of a file. Each takes the text itself, or a reference: `{ env }`, `{ file }` or
// `{ secret }`.
import type { Desired } from "../../schema/desired.js";
import { isSecretContent, schemaOfKey, type Content, type JsonSchema } from "../../schema/json-schema.js";
import { Problems } from "../config/problems.js";
import { References } from "../config/references.js";
import { treeOf } from "../config/tree.js";
import { asMap, isMap, mapValues, type Path, type Properties } from "../formats/properties.js";
import { schemas } from "../config/validators.js";
import { mentionsPrivateKey } from "../formats/certificate.js";
import { standIn, unread } from "../formats/secrets.js";

export type ContentChange = (value: unknown, content: Content, path: Path) => unknown;

/** A copy in which each secret or file content, whether a reference or the text itself, has been through `change`. */
export function mapContents(value: unknown, schema: JsonSchema, change: ContentChange, path: Path = []): unknown {
  if (Array.isArray(value) && schema.items) {
    const { items } = schema;
    return value.map((item, index) => mapContents(item, items, change, [...path, index]));
  }
  const content = schema["x-content"];
  if (content) return value === undefined || value === null ? value : change(value, content, path);
  if (!isMap(value)) return value;
  return mapValues(value, (entry, key) => mapContents(entry, schemaOfKey(schema, key) ?? {}, change, [...path, key]));
}

export function isReference(value: unknown): boolean {
  const keys = isMap(value) ? Object.keys(value) : [];
  return keys.length === 1 && ["env", "file", "secret"].includes(keys[0] ?? "");
}

/** Whether a field's value has to be hidden. A key among certificates is refused, and must not be shown on the way there. */
export function isSecretText(value: unknown, content: Content | undefined): boolean {
  if (isSecretContent(content)) return !isReference(value);
  return content === "chain" && typeof value === "string" && mentionsPrivateKey(value);
}

/** Whether a value of this schema is a secret, or may have one inside. */
export function holdsSecret(schema: JsonSchema): boolean {
  const { properties = {}, items, additionalProperties } = schema;
  const parts = [...Object.values(properties), items, additionalProperties];
  const content = schema["x-content"];
  return (
    isSecretContent(content) ||
    content === "chain" ||
    parts.some((part) => typeof part === "object" && holdsSecret(part))
  );
}

/** Resolved sections with a placeholder for each secret. They are safe to store, and still tell which entries they name. */
export function withoutSecrets(access: unknown): Desired {
  return asMap(mapContents(access, schemas.access, (value, content) => (isSecretContent(content) ? unread : value)));
}

/** A copy without the values of its secret fields, for what was read from an array, which gives no secret away. */
export function dropSecrets(value: unknown, schema: JsonSchema): Properties {
  return asMap(mapContents(value, schema, (text, content) => (isSecretContent(content) ? undefined : text)));
}

/** The paths of the secrets that hold the stand-in, which means "leave this as the array has it". */
export function standInPaths(value: unknown, schema: JsonSchema): Path[] {
  const paths: Path[] = [];
  mapContents(value, schema, (text, content, path) => isSecretContent(content) && text === standIn && paths.push(path));
  return paths;
}

/** The text of a secret or of a reference to one, or undefined if it cannot be read. */
export async function resolveSecret(secret: unknown): Promise<string | undefined> {
  if (typeof secret !== "string" && !isMap(secret)) return undefined;
  const sources = { folder: ".", env: process.env, secrets: true, warnOfPlainSecrets: false };
  return new References(sources, new Problems()).read(treeOf(secret), "secret");
}
