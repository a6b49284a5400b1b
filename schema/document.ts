// The whole document: its defaults, profiles and arrays. The sections themselves are in sections.ts.
import { access, type Access } from "./access.js";
import { auth, controllers, proxy, timeoutSeconds, tls, whereSupported, wwn, type Connection } from "./connection.js";
import type { Reference } from "./fields.js";
import { typesOf, type JsonSchema } from "./json-schema.js";
import { rollout, type Wave } from "./rollout.js";
import { waivers, type Waiver } from "./waivers.js";

/** Part of a value, as a profile holds it: any key may be missing, or `null` to take an inherited entry out. */
type Layer<T> = T extends Reference | number | boolean | unknown[] ? T : { [Key in keyof T]?: Layer<T[Key]> | null };

/** What `defaults` gives every array that does not set it. */
type Defaults = Partial<Omit<Connection, "controllers" | "wwn">> & { profiles?: string[] };

/** A whole document. */
export interface Document {
  version: 1;
  defaults?: Defaults;
  profiles?: Record<string, Layer<Access>>;
  arrays: Record<string, Pick<Connection, "controllers" | "wwn"> & Defaults & { access?: Layer<Access> }>;
  rollout?: Wave[];
  waivers?: Waiver[];
}

/** The schema of `Layer<T>`, from that of `T`. */
function layer(schema: JsonSchema): JsonSchema {
  const nullable = { ...schema, type: [...typesOf(schema), "null"], enum: schema.enum && [...schema.enum, null] };
  if (schema.type !== "object" || schema["x-whole"]) return nullable;
  const { properties, additionalProperties } = schema;
  return {
    ...nullable,
    required: undefined,
    properties: properties && Object.fromEntries(Object.entries(properties).map(([key, value]) => [key, layer(value)])),
    additionalProperties: typeof additionalProperties === "object" ? layer(additionalProperties) : additionalProperties,
  };
}

const defaults = {
  auth,
  tls,
  proxy,
  timeoutSeconds,
  whereSupported,
  profiles: {
    type: "array",
    items: { type: "string" },
    description: "The profiles that apply, in order. Maps merge by key, lists replace, `null` takes an entry out.",
  },
};

/** The document as people write it. Required fields of a section are checked after the profiles are merged. */
export const document: JsonSchema = {
  type: "object",
  description: "Access settings for NetApp E-Series arrays.",
  required: ["version", "arrays"],
  additionalProperties: false,
  patternProperties: { "^x-": { description: "Ignored: a place for YAML anchors." } },
  properties: {
    version: { type: "integer", enum: [1], description: "The version of the document format." },
    defaults: {
      type: "object",
      description: "What every array gets unless it sets its own.",
      properties: defaults,
      additionalProperties: false,
    },
    profiles: {
      type: "object",
      description: "Named sets of sections that arrays share.",
      additionalProperties: { ...layer(access), description: "A profile." },
    },
    arrays: {
      type: "object",
      description: "The arrays, under names of your choice.",
      additionalProperties: {
        type: "object",
        description: "One array.",
        required: ["controllers"],
        additionalProperties: false,
        properties: {
          controllers,
          wwn,
          ...defaults,
          access: { ...layer(access), description: "This array's own sections, laid over its profiles." },
        },
      },
    },
    rollout,
    waivers,
  },
};
