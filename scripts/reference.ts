import { access } from "../schema/access.js";
import { connection } from "../schema/connection.js";
import type { SectionName } from "../schema/desired.js";
import { isSecretContent, entrySchemaOf, typesOf, type JsonSchema } from "../schema/json-schema.js";
import { rollout } from "../schema/rollout.js";
import { waivers } from "../schema/waivers.js";
import { resourceTypeOf, typeNameOf } from "../provider/pulumi/model/section-resources.js";

const introduction = `<!-- Generated from schema/ by \`npm run generate\`. -->

# Reference

Every field of [the document](document.md), and of the resources in [Pulumi](pulumi.md) and [the plugin](plugin.md).
A _reference_ is \`{ env: NAME }\`, \`{ file: PATH }\`, \`{ secret: NAME }\` or the text itself. Fields in bold are required.
\`ArrayAccess\` takes all sections under \`access\`. Each section also has a resource of its own.`;

/** The text of docs/reference.md: a table of fields for the connection, and one for each section. */
export function referencePage(): string {
  const sections = Object.entries<JsonSchema>(access.properties).map(([name, schema]) =>
    section(name, schema, resourceNote(name as SectionName)),
  );
  const where = "The fields of an entry in `arrays`, of `array` in Pulumi, and of the plugin's provider.";
  const ofRollout = section("rollout", rollout, "It stands at the top level. See [Waves](rollout.md#waves).");
  const ofWaivers = section(
    "waivers",
    waivers,
    "They stand at the top level. See [the review](review.md#waivers) and [known gaps](commands.md#what-was-not-checked).",
  );
  return [introduction, section("Connection", connection, where), ...sections, ofRollout, ofWaivers].join("\n\n");
}

function resourceNote(sectionName: SectionName): string {
  const name = typeNameOf(sectionName);
  const { key, item } = resourceTypeOf(sectionName);
  if (key) return `Resource: \`${name}\`, one for each entry, with the key as \`${key.field}\`.`;
  return `Resource: \`${name}\`${item ? ", one for each entry" : ""}.`;
}

function section(title: string, schema: JsonSchema, note: string): string {
  const entry = entrySchemaOf(schema);
  const table = ["| Field | Takes | Default | Meaning |", "| --- | --- | --- | --- |", ...rows(entry, "")];
  return `## ${title}\n\n${schema.description} ${note}\n\n${table.join("\n")}`;
}

function rows(schema: JsonSchema, prefix: string): string[] {
  return Object.entries(schema.properties ?? {}).flatMap(([key, field]) => {
    const name = `\`${prefix}${key}\``;
    const fallback = field.default === undefined ? "" : `\`${JSON.stringify(field.default).replaceAll('"', "")}\``;
    const row = `| ${schema.required?.includes(key) ? `**${name}**` : name} | ${describeValues(field)} | ${fallback} | ${field.description} |`;
    if (field["x-content"]) return [row];
    return [row, ...(field.items ? rows(field.items, `${prefix}${key}[].`) : rows(field, `${prefix}${key}.`))];
  });
}

function describeValues(field: JsonSchema): string {
  if (field["x-content"]) return isSecretContent(field["x-content"]) ? "secret reference" : "reference";
  if (field.enum) return field.enum.map((value) => `\`${String(value)}\``).join(", ");
  if (field.items) return `list of ${describeValues(field.items)}`;
  if (field.minimum !== undefined)
    return field.maximum === undefined ? `${field.minimum} or more` : `${field.minimum} to ${field.maximum}`;
  const names: Record<string, string> = { string: "text", boolean: "`true`, `false`", object: "fields" };
  return typesOf(field)
    .map((type) => names[type] ?? type)
    .join(", ");
}
