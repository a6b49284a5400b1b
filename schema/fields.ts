// The builders with which the document and the JSON outputs are described.
import { Type, type ObjectOptions, type Static } from "@sinclair/typebox";
import type {
  TArray,
  TBoolean,
  TInteger,
  TObject,
  TOptional,
  TProperties,
  TSchema,
  TString,
  TUnsafe,
} from "@sinclair/typebox";
import type { Content } from "./json-schema.js";

/** A secret or a file's content: the text itself, an environment variable, a path relative to the document, or a name in a vault. */
export type Reference = string | { env: string } | { file: string } | { secret: string };

// The builders below avoid `anyOf`, so that a wrong value gives one error and not one for each alternative.

/** An object that takes no other keys. */
export function fields<T extends TProperties>(properties: T, options: ObjectOptions = {}): TObject<T> {
  return Type.Object(properties, { additionalProperties: false, ...options });
}

/** Like `fields`, but any of them may be left out. */
export function optionalFields<T extends TProperties>(
  properties: T,
  options?: ObjectOptions,
): TObject<{ [Key in keyof T]: TOptional<T[Key]> }> {
  const entries = Object.entries(properties).map(([key, schema]) => [key, Type.Optional(schema)]);
  return fields(Object.fromEntries(entries) as { [Key in keyof T]: TOptional<T[Key]> }, options);
}

export const text = (description: string, options?: object): TString => Type.String({ ...options, description });
export const integer = (description: string, options?: object): TInteger => Type.Integer({ ...options, description });
export const yesOrNo = (description: string, options?: object): TBoolean => Type.Boolean({ ...options, description });

/** One of a few words. */
export function oneOf<const T extends string>(values: readonly T[], options: object = {}): TUnsafe<T> {
  return Type.Unsafe<T>({ type: "string", enum: values, ...options });
}

/** A list of strings. */
export function texts(description: string): TArray<TString> {
  return Type.Array(Type.String(), { description });
}

/** Entries under names that the user chooses. */
export function named<T extends TSchema>(entry: T, options: object): TUnsafe<Record<string, Static<T>>> {
  return Type.Unsafe<Record<string, Static<T>>>({ type: "object", additionalProperties: entry, ...options });
}

/** A field that takes a Reference. `content` says what it holds, which decides how it is read and whether it is hidden. */
export function reference(content: Content, description: string): TUnsafe<Reference> {
  return Type.Unsafe<Reference>({
    description,
    type: ["string", "object"],
    properties: {
      env: { type: "string", description: "The name of an environment variable that holds the value." },
      file: { type: "string", description: "The path of a file that holds the value, relative to the document." },
      secret: {
        type: "string",
        description: "The name under which the program of `--secrets-command` finds the value.",
      },
    },
    additionalProperties: false,
    minProperties: 1,
    maxProperties: 1,
    "x-content": content,
    "x-whole": true,
  });
}
