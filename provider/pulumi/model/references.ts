// Some fields hold a secret or the content of a file. Each takes the text itself, or a reference: `{ env }` or `{ file }`.
import type { Desired } from "../../../schema/desired.js";
import { schemaOfKey, type Content, type JsonSchema } from "../../../schema/json-schema.js";
import type { Path } from "../../config/tree.js";
import { schemas } from "../../config/validators.js";
import { mentionsPrivateKey } from "../../formats/certificate.js";
import { unread } from "../../formats/secrets.js";
import { asMap, isMap, mapValues } from "./properties.js";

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
  return keys.length === 1 && (keys[0] === "env" || keys[0] === "file");
}

/** Whether a field's value has to be hidden. A key among certificates is refused, and must not be shown on the way there. */
export function isSecretText(value: unknown, content: Content | undefined): boolean {
  if (content === "secret") return !isReference(value);
  return content === "chain" && typeof value === "string" && mentionsPrivateKey(value);
}

/** Whether a value of this schema is a secret, or may have one inside. */
export function holdsSecret(schema: JsonSchema): boolean {
  const { properties = {}, items, additionalProperties } = schema;
  const parts = [...Object.values(properties), items, additionalProperties];
  const content = schema["x-content"];
  return (
    content === "secret" || content === "chain" || parts.some((part) => typeof part === "object" && holdsSecret(part))
  );
}

/** Resolved sections with a placeholder for each secret. They are safe to store, and still tell which entries they name. */
export function withoutSecrets(access: unknown): Desired {
  return asMap(mapContents(access, schemas.access, (value, content) => (content === "secret" ? unread : value)));
}
