import { createHash } from "node:crypto";
import type { Desired } from "../../../schema/desired.js";
import type { Content } from "../../../schema/json-schema.js";
import { describePath } from "../../config/problems.js";
import type { Path } from "../../config/tree.js";
import { comparableMetadata } from "../../formats/metadata.js";
import { mapOf, valueAt, type Properties } from "../model/properties.js";
import { isReference, mapContents } from "../model/references.js";
import { fieldsSchema, pathInAccess } from "../model/sections.js";
import { fieldsOf, typeOf } from "../model/state.js";

interface Found {
  /** The property, which is also its key in `digests`. */
  property: string;
  /** Its place in a document's sections. */
  path: Path;
  value: unknown;
  content: Content;
}

/** A digest of what each reference holds now. As an input, it makes a new value behind a reference a change. */
export async function digestsOf(inputs: Properties, access: Desired): Promise<Properties | undefined> {
  const digests: Properties = {};
  for (const { property, path, value, content } of contentsOf(inputs)) {
    const text = valueAt(access, path);
    if (isReference(value))
      digests[property] = digest(content === "metadata" ? await comparableMetadata(String(text)) : text);
  }
  return Object.keys(digests).length > 0 ? digests : undefined;
}

/** Whether a secret has changed that may go on working in its old form, so that the array cannot tell. */
export function hasNewSecrets(olds: Properties, news: Properties): boolean {
  const before = secretDigests(olds);
  return [...secretDigests(news)].some(([property, now]) => before.has(property) && before.get(property) !== now);
}

function secretDigests(inputs: Properties): Map<string, unknown> {
  // A local user has one password, and a login checks it.
  const secrets = contentsOf(inputs).filter(({ content, path }) => content === "secret" && path[0] !== "localUsers");
  return new Map(
    secrets.map(({ property, value }) => [
      property,
      isReference(value) ? mapOf(inputs.digests)[property] : digest(value),
    ]),
  );
}

function contentsOf(inputs: Properties): Found[] {
  const type = typeOf(inputs);
  const fields = fieldsOf(inputs);
  const found: Found[] = [];
  mapContents(fields, fieldsSchema(type), (value, content, at) => {
    const path = type.section ? [...pathInAccess(type, fields), ...at] : at.slice(1);
    found.push({ property: describePath(at), path, value, content });
  });
  return found;
}

function digest(text: unknown): string {
  return createHash("sha256").update(String(text)).digest("hex");
}
