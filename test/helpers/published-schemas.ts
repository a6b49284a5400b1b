import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { root } from "./command.js";

const validators = new Map();

/** Parses a command's JSON, and fails unless the published schema describes every field of it. */
export function parsePublished(name: "diff" | "report" | "review" | "who", text: string) {
  if (!validators.has(name)) {
    // The published objects are open to later fields. Closing them here finds a field that nobody has described.
    const close = (_key, value) => (value?.type === "object" ? { ...value, additionalProperties: false } : value);
    const schema = JSON.parse(readFileSync(join(root, `schema/${name}.schema.json`), "utf8"), close);
    validators.set(name, new Ajv({ allowUnionTypes: true }).compile(schema));
  }
  const validate = validators.get(name);
  const parsed = JSON.parse(text);
  validate(parsed);
  expect(validate.errors).toBeNull();
  return parsed;
}
