import { schemaOfKey, typesOf, type JsonSchema } from "../../schema/json-schema.js";
import { noKeys } from "../formats/authorized-keys.js";
import { forms } from "./forms.js";
import type { Problems } from "./problems.js";
import { itemsOf, type Scalar, type Tree } from "./tree.js";

const booleans = new Map([
  ...["true", "yes", "on"].map((word) => [word, true] as const),
  ...["false", "no", "off"].map((word) => [word, false] as const),
]);

/**
 * Converts values to the types and spellings that the schema expects: `"514"` to a number, `TLS` to `tls`, `yes` to
 * true, and one text to a list of it. What cannot be converted is left for the check of the shape to report.
 */
export function tidy(tree: Tree, schema: JsonSchema, problems: Problems): Tree {
  if (tree.kind === "scalar") return tidyScalar(tree, schema, problems);
  if (tree.kind === "list") {
    if (schema["x-content"] === "publicKeys") return joinKeys(tree);
    const { items } = schema;
    if (!items) return tree;
    // A list of role mappings may hold lists of them, as it does when a Pulumi Output is added to other mappings.
    const holdsMappings = items["x-rule"] === "groupMapping" || items["x-rule"] === "samlMapping";
    const tidied = (holdsMappings ? tree.items.flatMap(itemsOf) : tree.items).map((item) =>
      tidy(item, items, problems),
    );
    // The form of a list splits text, so it may also split each item.
    const split = (item: Tree): Tree[] =>
      item.kind === "scalar" ? itemsOf(applyForm(item, schema, problems)) : [item];
    return { ...tree, items: schema["x-form"] ? tidied.flatMap(split) : tidied };
  }
  const entries = [...tree.entries].map(([key, entry]): [string, Tree] => {
    const entrySchema = schemaOfKey(schema, key);
    return [key, entrySchema ? tidy(entry, entrySchema, problems) : entry];
  });
  return { ...tree, entries: new Map(entries) };
}

/** A list of SSH keys becomes the text with one of them on each line. */
function joinKeys(list: Tree): Tree {
  const lines = itemsOf(list).map((item) => (item.kind === "scalar" ? item.value : undefined));
  if (!lines.every((line): line is string => typeof line === "string" && line.trim() !== "")) return list;
  return { kind: "scalar", origin: list.origin, keyOrigin: list.keyOrigin, value: lines.join("\n") || noKeys };
}

function tidyScalar(scalar: Scalar, schema: JsonSchema, problems: Problems): Tree {
  if (schema["x-content"] === "secret" && typeof scalar.value !== "string") return tidySecret(scalar, problems);
  if (scalar.value === null) return scalar;
  if (typesOf(schema).includes("array") && schema.items?.type === "string") {
    const { origin, keyOrigin } = scalar;
    return tidy({ kind: "list", origin, keyOrigin, items: [scalar] }, schema, problems);
  }
  const read = applyForm({ ...scalar, value: asType(scalar, typesOf(schema)) }, schema, problems);
  if (read.kind !== "scalar" || typeof read.value !== "string" || !schema.enum) return read;
  const word = read.value.trim().toLowerCase();
  const choice = schema.enum.find((value) => typeof value === "string" && value.toLowerCase() === word);
  return { ...read, value: choice ?? read.value };
}

/**
 * YAML reads a password such as `007` or `true` as a number or a boolean, so the text as typed is used. If there is
 * no such text, or it means `null`, that is an error.
 */
function tidySecret(scalar: Scalar, problems: Problems): Scalar {
  if (scalar.value === null || scalar.typed === undefined) {
    problems.error(scalar.origin, "A secret must be text: quote it, or give { env: NAME } or { file: PATH }.");
  }
  return { ...scalar, value: scalar.typed ?? "" };
}

function asType({ value, typed }: Scalar, types: string[]): unknown {
  if (typeof value !== "string") return types.includes("string") ? (typed ?? value) : value;
  if (types.includes("boolean")) return booleans.get(value.trim().toLowerCase()) ?? value;
  const numeric = types.includes("integer") || types.includes("number");
  return numeric && /^-?\d+(\.\d{1,2})?$/.test(value.trim()) ? Number(value) : value;
}

function applyForm(scalar: Scalar, schema: JsonSchema, problems: Problems): Tree {
  const form = schema["x-form"];
  const written = scalar.value;
  if (!form || typeof written !== "string") return scalar;
  const value = problems.attempt(scalar.origin, () => forms[form](written)) ?? written;
  if (typeof value === "string") return { ...scalar, value };
  return { kind: "list", origin: scalar.origin, items: value.map((item) => ({ ...scalar, value: item })) };
}
