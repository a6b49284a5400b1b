// Translates between the document and Terraform: schemas to attributes, values both ways, and paths.
import { decode, encode, ExtData } from "@msgpack/msgpack";
import { entrySchemaOf, isSecretContent, schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { asMap, mapValues, valueAt } from "../formats/properties.js";
import { nestings, type Step, type Value } from "./protocol.js";
import { unknownValue, type Values } from "./provider-types.js";

type Shape = "single" | "list" | "map" | "string" | "number" | "bool";

const plainUnknown = new ExtData(0, new Uint8Array(1));

function shapeOf(schema: JsonSchema): Shape {
  // A reference is its text, since Terraform has variables and `file()` of its own.
  if (schema["x-content"]) return "string";
  if (schema.type === "object") return schema.properties ? "single" : "map";
  if (schema.type === "array") return "list";
  if (schema.type === "integer" || schema.type === "number") return "number";
  return schema.type === "boolean" ? "bool" : "string";
}

function attributeName(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** A block's schema as the protocol wants it. `secrets` is the flag that its secret attributes get. */
export function describeBlock(block: JsonSchema, secrets: "writeOnly" | "sensitive"): object {
  const respell = createRespeller(block);
  const attributesOf = ({ properties = {}, required = [] }: JsonSchema, isComputed: boolean): object[] =>
    Object.entries(properties).map(([key, schema]) => {
      const computed = isComputed || schema.readOnly === true;
      const isSecret = isSecretContent(schema["x-content"]);
      // A generated configuration has null for each secret, and Terraform would refuse that for a required one.
      const isRequired = required.includes(key) && !computed && !isSecret;
      const shape = shapeOf(schema);
      const entry = entrySchemaOf(schema);
      // Lists are never sets, since a set can hold no write-only attribute and has no place for an error to point at.
      const type =
        shapeOf(entry) === "single"
          ? { nested: { nesting: valueAt(nestings, [shape]), attributes: attributesOf(entry, computed) } }
          : { type: Buffer.from(JSON.stringify(typeOf(schema))) };
      return {
        name: attributeName(key),
        description: describe(schema, respell),
        required: isRequired,
        optional: !isRequired && !computed,
        computed,
        [secrets]: isSecret,
        ...type,
      };
    });
  return { description: block.description, attributes: attributesOf(block, false) };
}

function typeOf(schema: JsonSchema): unknown {
  const shape = shapeOf(schema);
  return shape === "list" || shape === "map" ? [shape, typeOf(entrySchemaOf(schema))] : shape;
}

function keysIn(schema: JsonSchema): string[] {
  return Object.entries(entrySchemaOf(schema).properties ?? {}).flatMap(([key, part]) => [key, ...keysIn(part)]);
}

/** Gives a function that turns each of these schemas' keys, where a text has it in backticks, into its attribute's name. */
export function createRespeller(...schemas: JsonSchema[]): (text: string) => string {
  const keys = new Set(schemas.flatMap(keysIn));
  return (text) => text.replace(/(?<=`)\w+(?=`)/g, (word) => (keys.has(word) ? attributeName(word) : word));
}

function describe(schema: JsonSchema, respell: (text: string) => string): string {
  const choices = entrySchemaOf(schema).enum;
  return [
    schema.description && respell(schema.description),
    choices && `Takes ${choices.map((choice) => JSON.stringify(choice)).join(", ")}.`,
    schema.default !== undefined && `Left out, it is ${JSON.stringify(schema.default)}.`,
    schema["x-content"] === "pfx" && "Give it with `filebase64()`.",
  ]
    .filter(Boolean)
    .join(" ");
}

export function decodeValues(schema: JsonSchema, value: Value | undefined): Values | null {
  return fromTerraform(schema, unpack(value)) as Values | null;
}

/**
 * `originals` are what Terraform sent for the same block. It wants its unknowns back just as they came, and it would
 * take a number that lost digits, such as 100 / 3, for a change. The first original that fits is used.
 */
export function encodeValues(schema: JsonSchema, values: Values | null, ...originals: (Value | undefined)[]): Value {
  return { msgpack: encode(toTerraform(schema, values, originals.map(unpack))) };
}

function unpack(value: Value | undefined): unknown {
  return value?.msgpack ? decode(value.msgpack) : null;
}

/** Takes a decoded msgpack value, or the JSON of a state. */
export function fromTerraform(schema: JsonSchema, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  if (value instanceof ExtData) return unknownValue;
  switch (shapeOf(schema)) {
    case "single": {
      const all = mapValues(schema.properties ?? {}, (part, key) =>
        fromTerraform(part as JsonSchema, valueAt(value, [attributeName(key)])),
      );
      return Object.fromEntries(Object.entries(all).filter(([, part]) => part !== null));
    }
    case "list":
      return (value as unknown[]).map((entry) => fromTerraform(entrySchemaOf(schema), entry));
    case "map":
      return mapValues(asMap(value), (entry) => fromTerraform(entrySchemaOf(schema), entry));
    case "number":
      // A number that no float holds exactly, such as 0.1, arrives as text.
      return Number(value);
    default:
      return value;
  }
}

function toTerraform(schema: JsonSchema, value: unknown, originals: unknown[]): unknown {
  if (value === null || value === undefined || isSecretContent(schema["x-content"])) return null;
  if (value === unknownValue) return originals.find((original) => original instanceof ExtData) ?? plainUnknown;
  const originalsAt = (key: string | number): unknown[] => originals.map((original) => valueAt(original, [key]));
  const convertEntry = (entry: unknown, key: string | number): unknown =>
    toTerraform(entrySchemaOf(schema), entry, originalsAt(key));
  switch (shapeOf(schema)) {
    case "single":
      return Object.fromEntries(
        Object.entries(schema.properties ?? {}).map(([key, part]) => {
          const name = attributeName(key);
          return [name, toTerraform(part, valueAt(value, [key]), originalsAt(name))];
        }),
      );
    case "list":
      return (value as unknown[]).map(convertEntry);
    case "map":
      return mapValues(asMap(value), convertEntry);
    case "number":
      return originals.find((original) => fromTerraform(schema, original) === value) ?? value;
    default:
      return value;
  }
}

/** The steps to a place in the document, as far as Terraform has attributes for it. */
export function attributePath(schema: JsonSchema, [first, ...rest]: readonly (string | number)[]): Step[] {
  if (first === undefined) return [];
  const shape = shapeOf(schema);
  if (shape === "list")
    return /^\d+$/.test(String(first)) ? [{ index: Number(first) }, ...attributePath(entrySchemaOf(schema), rest)] : [];
  const key = String(first);
  const part = schemaOfKey(schema, key);
  if (!part || schema["x-content"]) return [];
  return [shape === "map" ? { key } : { attribute: attributeName(key) }, ...attributePath(part, rest)];
}
