// Checks values against the JSON Schema, and turns the validator's errors into messages for people.
import { format } from "node:util";
import type { DefinedError } from "ajv";
import { isSecretContent, schemaOfKey, typesOf, type JsonSchema } from "../../../schema/json-schema.js";
import { nearest, suggest, type Problems } from "../problems.js";
import { entriesOf, locate, valueOf, type Origin, type Tree } from "../tree.js";
import { schemas, validators } from "../validators.js";

const typeNames: Record<string, string> = {
  string: "text",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  array: "a list",
  object: "a map of keys and values",
};

const referenceForms = "Write { env: NAME }, { file: PATH } or { secret: NAME }. To mean the text itself, quote it.";

/** Validates a tree against one of the schemas, and returns the values at fault. */
export function checkShape(tree: Tree, name: keyof typeof schemas, problems: Problems): Set<Tree> {
  const validate = validators[name];
  const faulty = new Set<Tree>();
  if (validate(valueOf(tree))) return faulty;
  for (const error of (validate.errors ?? []) as DefinedError[]) {
    if (problems.hasEnoughErrors) break;
    const path = error.instancePath
      .split("/")
      .slice(1)
      .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
    const node = locate(tree, path);
    const schema = path.reduce((parent, key) => schemaOfKey(parent, key) ?? parent.items ?? {}, schemas[name]);
    faulty.add(node);
    const explained = explain(error, node, schema);
    if (explained) problems.error(...explained);
  }
  return faulty;
}

function explain(error: DefinedError, node: Tree, schema: JsonSchema): [Origin, string] | undefined {
  if (schema["x-content"]) return [node.origin, referenceForms];
  const known = Object.keys(schema.properties ?? {});
  switch (error.keyword) {
    case "additionalProperties":
      return unknownKey(error.params.additionalProperty, node, schema);
    case "required": {
      const missing = error.params.missingProperty;
      // If the missing key is there but misspelt, the error about the unknown key says all that is needed.
      const misspelt = [...entriesOf(node).keys()].some(
        (key) => !known.includes(key) && nearest(key, known) === missing,
      );
      const description = schema.properties?.[missing]?.description ?? "";
      return misspelt ? undefined : [node.keyOrigin ?? node.origin, `Add "${missing}". ${description}`.trim()];
    }
    case "enum": {
      const choices = (schema.enum ?? []).filter((choice) => choice !== null).map(String);
      if (node.kind !== "scalar" || node.value === null) return undefined;
      const word = format("%s", node.value);
      return [node.origin, `"${word}" is not allowed here. ${suggest(word, choices)}`];
    }
    case "type": {
      const expected = typesOf(schema).flatMap((type) => typeNames[type] ?? []);
      return [node.origin, `This must be ${expected.join(" or ")}.`];
    }
    case "minimum":
    case "maximum": {
      const range =
        schema.maximum === undefined ? `${schema.minimum} or more` : `from ${schema.minimum} to ${schema.maximum}`;
      return [node.origin, `This must be ${range}.`];
    }
    case "maxItems":
      return [node.origin, `This list takes ${error.params.limit} entries at most.`];
    case "minItems":
    case "minLength":
      return [node.origin, "This must not be empty."];
    default:
      return [node.origin, `This is not allowed here (${error.keyword}).`];
  }
}

function unknownKey(key: string, parent: Tree, schema: JsonSchema): [Origin, string] {
  const known = Object.keys(schema.properties ?? {});
  const entry = locate(parent, [key]);
  const origin = entry.keyOrigin ?? entry.origin;
  if (key === "wwn" && parent.origin.path.join() === "defaults") {
    return [origin, "A WWN names one array, so it cannot be a default. Move it into that array's entry."];
  }
  // In `{ password: ab,cd }` the end of the password is read as a key, so a key beside a secret is not repeated.
  const besideSecret = Object.values(schema.properties ?? {}).some((field) => isSecretContent(field["x-content"]));
  if (besideSecret && nearest(key, known) === undefined) {
    const advice = `Use one of: ${known.join(", ")}. If it is part of a password, quote it.`;
    return [{ ...origin, path: origin.path.slice(0, -1) }, `Unknown key. ${advice}`];
  }
  return [origin, `Unknown key "${key}". ${suggest(key, known)}`];
}
