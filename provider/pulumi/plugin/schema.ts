// Translates the document's JSON Schema into Pulumi's schema format. There every object and enum is a named type, which
// the functions below collect in `types` as they meet them.
import manifest from "../../../package.json" with { type: "json" };
import { isSecretContent, typesOf, type JsonSchema } from "../../../schema/json-schema.js";
import { schemas } from "../../engine/document.js";
import { functionDefinitions, functionNames, type FunctionName } from "../functions/definitions.js";
import { omittedSchema } from "../model/empty-values.js";
import { typeNamed, typeNames, type ResourceType, type TypeName } from "../model/resource-types.js";
import {
  allowSchema,
  fieldsSchema,
  hasSamlOutputs,
  identifyingFields,
  idOf,
  sectionSchema,
} from "../model/section-resources.js";

type Specs = Record<string, object>;

export const version: string = manifest.version;

const arrayAccessDescription =
  "All the sections of one array. A directory server or syslog target that they lack is removed.";

const impact = { type: "boolean", description: "Shows in a preview who gains and who loses a role." };

export function tokenOf(name: string): string {
  return `santricity:index:${name}`;
}

/** The plugin's Pulumi schema, from which SDKs are generated. */
export function pulumiSchema(): object {
  const types: Specs = {};
  const connection = propertySpecs(schemas.connection, "", types);
  // An SDK sends a provider's `auth` as one JSON text, so it can only be secret as a whole.
  const configuration = { ...connection, auth: { ...connection.auth, secret: true } };
  const functions = Object.fromEntries(functionNames.map((name) => [tokenOf(name), functionSpec(name, types)]));
  const resources = Object.fromEntries(typeNames.map((name) => [tokenOf(name), resourceSpec(name, types)]));
  return {
    name: "santricity",
    displayName: "NetApp SANtricity access",
    version,
    description: "Access management for NetApp E-Series (SANtricity) storage arrays.",
    keywords: ["netapp", "e-series", "santricity", "category/infrastructure", "kind/native"],
    license: manifest.license,
    config: { variables: configuration },
    provider: {
      description: "One array. Changing its addresses, credentials or TLS settings replaces nothing.",
      inputProperties: configuration,
      requiredInputs: schemas.connection.required,
    },
    resources,
    functions,
    types,
    language: {
      nodejs: { respectSchemaVersion: true },
      python: { respectSchemaVersion: true, pyproject: { enabled: true }, inputTypes: "classes-and-dicts" },
    },
  };
}

function resourceSpec(name: TypeName, types: Specs): object {
  const type = typeNamed(name);
  const fields = fieldsSchema(type);
  // The types inside an ArrayAccess are named after its one field: Access, AccessSaml and so on.
  const own = propertySpecs(fields, type.section ? name : "", types);
  const inputs: Specs = { ...own, allow: propertySpec(allowSchema, "Guard", types) };
  // Only these have keys whose absence removes something and that have no default to write instead.
  if (["ArrayAccess", "DirectoryServer", "Saml"].includes(name))
    inputs.omitted = propertySpec(omittedSchema, "", types);
  for (const field of identifyingFields(type)) inputs[field] = { ...inputs[field], willReplaceOnChanges: true };
  const metadata = {
    type: "object",
    additionalProperties: { type: "string" },
    description: "Each controller's metadata for the identity provider, under `a` and `b`.",
  };
  return {
    description: `${fields.description ?? sectionSchema(type).description ?? arrayAccessDescription}\n\nImport it by ${describeImportId(type)}.`,
    // `impact` is never stored, so it is no output.
    inputProperties: type.section ? inputs : { ...inputs, impact },
    requiredInputs: fields.required,
    properties: {
      ...inputs,
      wwn: { type: "string", description: "The array's world-wide name." },
      drift: { type: "array", items: { type: "string" }, description: "What the last refresh found changed." },
      ...(hasSamlOutputs(type) && { serviceProviderMetadata: metadata }),
    },
    required: fields.required,
  };
}

function describeImportId(type: ResourceType): string {
  if (type.key) return `its \`${type.key.field}\``;
  const example = `\`${idOf(type, { address: "siem.example.com" })}\``;
  return type.item ? `an id such as ${example}` : `the id ${example}`;
}

function functionSpec(name: FunctionName, types: Specs): object {
  const { description, inputs, outputs } = functionDefinitions[name];
  // `access` has the type that an ArrayAccess takes, so a program can give the same value to both.
  const typeNameFor = (key: string): string => capitalised(key === "access" ? key : `${name}.${key}`);
  const objectSpec = ({ properties = {}, required }: JsonSchema): object => ({
    type: "object",
    required,
    properties: Object.fromEntries(
      Object.entries(properties).map(([key, schema]) => [key, propertySpec(schema, typeNameFor(key), types)]),
    ),
  });
  // A YAML program's `dependsOn` does not hold a function back. An output among its arguments does.
  const wwn = {
    type: "string",
    description: "Any other array is refused. Give a resource's `wwn` to read after its write.",
  };
  return {
    description,
    inputs: objectSpec({ ...inputs, properties: { ...inputs.properties, wwn } }),
    outputs: objectSpec(outputs),
  };
}

function propertySpecs({ properties = {} }: JsonSchema, owner: string, types: Specs): Specs {
  return Object.fromEntries(
    Object.entries(properties).map(([key, schema]) => [
      key,
      propertySpec(schema, `${owner}${capitalised(key)}`, types),
    ]),
  );
}

function propertySpec(schema: JsonSchema, name: string, types: Specs): object {
  // A default is only described. An SDK would send a real `default`, and the field would then count as declared.
  const fallback = schema.default === undefined ? "" : ` Default: \`${JSON.stringify(schema.default)}\`.`;
  return {
    ...typeSpec(schema, name, types),
    description: `${schema.description ?? ""}${fallback}`,
    secret: isSecretContent(schema["x-content"]) || undefined,
  };
}

/** Adds the named types that it needs to `types`. */
function typeSpec(schema: JsonSchema, name: string, types: Specs): object {
  // A program reads its own files and variables, so a reference is simply text here.
  if (schema["x-content"]) return { type: "string" };
  if (schema.items) return { type: "array", items: typeSpec(schema.items, name.replace(/s$/, ""), types) };
  if (typeof schema.additionalProperties === "object") {
    const entry = withOptionalSecrets(schema.additionalProperties);
    return { type: "object", additionalProperties: typeSpec(entry, name.replace(/s$/, ""), types) };
  }
  if (!schema.enum && !schema.properties) return { type: typesOf(schema)[0] };

  const token = tokenOf(schema["x-form"] === "role" ? "Role" : name);
  const { description, required } = schema;
  types[token] = schema.enum
    ? { type: "string", description, enum: schema.enum.map((value) => ({ name: capitalised(String(value)), value })) }
    : { type: "object", description, required, properties: propertySpecs(schema, name, types) };
  return { $ref: `#/types/${token}` };
}

/**
 * `pulumi import` prints a map without the entries that lack a required field, and an imported server lacks its bind
 * password. A program made from that code would remove the server. The plugin's own check still asks for the password.
 */
function withOptionalSecrets(schema: JsonSchema): JsonSchema {
  const { properties, required } = schema;
  if (!properties) return schema;
  return {
    ...schema,
    properties: Object.fromEntries(Object.entries(properties).map(([key, part]) => [key, withOptionalSecrets(part)])),
    required: required?.filter((key) => !isSecretContent(properties[key]?.["x-content"])),
  };
}

function capitalised(words: string): string {
  return words.replace(/(?:^|[.-])(\w)/g, (_match, letter: string) => letter.toUpperCase());
}
