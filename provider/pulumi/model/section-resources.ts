// How a section of the document becomes a Pulumi resource, and the way between a resource's fields and the sections.
// `npm run generate` makes resource-types.ts and the resource classes from this, so this file must import neither.
import type { SectionName } from "../../../schema/desired.js";
import { guardNames } from "../../../schema/guards.js";
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { describeTarget, schemas } from "../../engine/document.js";
import { asMap, isMap, valueAt, without, type Path, type Properties } from "../../formats/properties.js";

export interface ResourceType {
  /** Without one, the resource holds all the sections of an array, under `access`. */
  section?: SectionName;
  /** For a section that is a map: the field that holds the entry's key. */
  key?: { field: string; description: string };
  /** For a section that is a list: the fields that tell one entry from another, and the id that they make. */
  item?: { fields: string[]; label(fields: Properties): string };
  /** A section that may have to be written first. */
  needs?: SectionName;
  /** The resource reports differences, and never writes. */
  onlyWatches?: boolean;
}

/** A section that is not listed here is one resource, which has the section's name and takes its fields. */
const specialCases: { [Name in SectionName]?: Omit<ResourceType, "section"> & { typeName?: string } } = {
  localUsers: {
    typeName: "LocalUser",
    key: { field: "username", description: "Which of the built-in users." },
    needs: "passwordPolicy",
  },
  trustedCertificates: {
    typeName: "TrustedCertificate",
    key: { field: "alias", description: "The certificate's name in the array's store." },
  },
  trustStore: { onlyWatches: true },
  directoryServers: {
    typeName: "DirectoryServer",
    key: { field: "name", description: "The array's id for this server." },
    needs: "trustedCertificates",
  },
  syslogTargets: {
    typeName: "SyslogTarget",
    item: {
      fields: ["address", "port", "protocol"],
      label: ({ address, port = 514, protocol = "udp" }) =>
        describeTarget({ address: String(address), port: Number(port), protocol: String(protocol) }),
    },
    needs: "trustedCertificates",
  },
  saml: { needs: "accessTokens" },
};

/** The name of a section's resource, such as `AuditLog` for `auditLog`. */
export function typeNameOf(section: SectionName): string {
  return specialCases[section]?.typeName ?? section.charAt(0).toUpperCase() + section.slice(1);
}

export function resourceTypeOf(section: SectionName): ResourceType {
  const { typeName, ...special } = specialCases[section] ?? {};
  return { section, ...special };
}

/** Whether the resource has the output `serviceProviderMetadata`, as each does that can declare SAML. */
export function hasSamlOutputs({ section }: ResourceType): boolean {
  return section === undefined || section === "saml";
}

export const allowSchema: JsonSchema = {
  type: "array",
  items: { type: "string", enum: guardNames },
  description: "The guards to lift for this resource.",
};

/** The two inputs that describe a whole array. */
export const arraySchema: JsonSchema = { properties: { array: schemas.connection, access: schemas.access } };

/** The schema of the type's section, or of all sections for an ArrayAccess. */
export function sectionSchema({ section }: ResourceType): JsonSchema {
  return section ? (schemaOfKey(schemas.access, section) ?? {}) : schemas.access;
}

/** The fields that are particular to a type. */
export function fieldsSchema(type: ResourceType): JsonSchema {
  const section = sectionSchema(type);
  if (!type.section) {
    const description = "The array's sections. One that is left out is not managed, and each list is complete.";
    return { type: "object", properties: { access: { ...section, description } }, required: ["access"] };
  }
  if (!type.key) return section.items ?? section;
  const { field, description } = type.key;
  const names = section.properties && Object.keys(section.properties);
  const entry = schemaOfKey(section, names?.[0] ?? "") ?? {};
  return {
    ...entry,
    properties: { [field]: { type: "string", description, enum: names }, ...entry.properties },
    required: [field, ...(entry.required ?? [])],
  };
}

/** The fields of a type, and the inputs that every type has. */
export function inputsSchema(type: ResourceType): JsonSchema {
  const adminPassword: JsonSchema = { "x-content": "secret" };
  return {
    properties: { ...fieldsSchema(type).properties, array: schemas.connection, allow: allowSchema, adminPassword },
  };
}

/** Where a resource's fields are in a document's sections. */
export function pathInAccess({ section, key, item }: ResourceType, fields: Properties): Path {
  if (!section) return [];
  return key ? [section, String(fields[key.field])] : item ? [section, 0] : [section];
}

/** A resource's fields as the sections of a document. */
export function toSections({ section, key, item }: ResourceType, fields: Properties): Properties {
  if (!section) return asMap(fields.access);
  if (key) return { [section]: { [String(fields[key.field])]: without(fields, key.field) } };
  return { [section]: item ? [fields] : fields };
}

/** The fields of each resource of this type that the sections hold. */
export function entriesIn({ section, key, item }: ResourceType, access: Properties): Properties[] {
  if (!section) return [{ access }];
  const value = valueAt(access, [section]);
  if (key) return Object.entries(asMap(value)).map(([name, entry]) => ({ [key.field]: name, ...asMap(entry) }));
  return (item && Array.isArray(value) ? value : [value]).filter(isMap);
}

/** The fields that say which entry a resource is. A change to one of them replaces the resource. */
export function identifyingFields({ key, item }: ResourceType): string[] {
  return key ? [key.field] : (item?.fields ?? []);
}

/** A resource's id, which is also what the plugin imports it by. */
export function idOf({ section, key, item }: ResourceType, fields: Properties): string {
  return key ? String(fields[key.field]) : (item?.label(fields) ?? section ?? "access");
}
