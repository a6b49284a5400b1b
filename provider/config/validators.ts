// Compiling the schemas takes longer than all the rest of `validate`, so scripts/build.ts replaces this module with
// one that has the same exports, compiled ahead of time.
import { Ajv, type Options, type ValidateFunction } from "ajv";
import { mergedAccess as access } from "../../schema/access.js";
import { connection } from "../../schema/connection.js";
import { document } from "../../schema/document.js";
import { ownKeywords, type JsonSchema } from "../../schema/json-schema.js";

export const ajvOptions: Options = { allErrors: true, allowUnionTypes: true, messages: false, keywords: ownKeywords };

export const schemas: Record<"document" | "connection" | "access", JsonSchema> = { document, connection, access };

const ajv = new Ajv(ajvOptions);

export const validators: Record<keyof typeof schemas, ValidateFunction> = {
  document: ajv.compile(document),
  connection: ajv.compile(connection),
  access: ajv.compile(access),
};
