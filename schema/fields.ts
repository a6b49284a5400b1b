// The builders with which the document and the JSON outputs are described.
import { Type, type Static, type TArray, type TBoolean, type TInteger, type TObject } from "@sinclair/typebox";
import type { TOptional, TProperties, TSchema, TString, TUnsafe } from "@sinclair/typebox";
import type { Content } from "./json-schema.js";

/** A secret or a file's content: the text itself, an environment variable, a path relative to the document, or a name in a vault. */
export type Reference = string | { env: string } | { file: string } | { secret: string };

// Each builder takes a description, and then any further keywords. They avoid `anyOf`, so that a wrong value gives one
// error and not one for each alternative.

function keywords(description?: string, more?: object): object {
  return { ...more, ...(description !== undefined && { description }) };
}

export const text = (description: string, more?: object): TString => Type.String(keywords(description, more));
export const integer = (description: string, more?: object): TInteger => Type.Integer(keywords(description, more));
export const yesOrNo = (description: string, more?: object): TBoolean => Type.Boolean(keywords(description, more));
export const texts = (description: string, more?: object): TArray<TString> => listOf(Type.String(), description, more);

export function listOf<T extends TSchema>(item: T, description?: string, more?: object): TArray<T> {
  return Type.Array(item, keywords(description, more));
}

/** One of a few words. */
export function oneOf<const T extends string>(values: readonly T[], description?: string, more?: object): TUnsafe<T> {
  return Type.Unsafe<T>({ type: "string", enum: values, ...keywords(description, more) });
}

/** An object of a JSON output, which may get more keys in a later release. */
export function record<T extends TProperties>(properties: T, description?: string): TObject<T> {
  return Type.Object(properties, keywords(description));
}

/** An object that takes no other keys. */
export function fields<T extends TProperties>(properties: T, description?: string, more?: object): TObject<T> {
  return Type.Object(properties, { additionalProperties: false, ...keywords(description), ...more });
}

/** Like `fields`, but any of them may be left out. */
export function optionalFields<T extends TProperties>(
  properties: T,
  description?: string,
  more?: object,
): TObject<{ [Key in keyof T]: TOptional<T[Key]> }> {
  const entries = Object.entries(properties).map(([key, schema]) => [key, Type.Optional(schema)]);
  return fields(Object.fromEntries(entries) as { [Key in keyof T]: TOptional<T[Key]> }, description, more);
}

/** Entries under names that the user chooses. */
export function named<T extends TSchema>(
  entry: T,
  description: string,
  more: object,
): TUnsafe<Record<string, Static<T>>> {
  return Type.Unsafe({ type: "object", additionalProperties: entry, description, ...more });
}

/** A field that takes a Reference. `content` says what it holds, which decides how it is read and whether it is hidden. */
export function reference(content: Content, description: string, more?: object): TUnsafe<Reference> {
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
    ...more,
  });
}
