/** What a reference holds, which decides how it is read and checked. A "pfx" is both secret and binary. */
export type Content = "secret" | "username" | "text" | "certificates" | "chain" | "pfx" | "metadata" | "publicKeys";

/** Whether such a field's value must never be shown or stored. */
export function isSecretContent(content: Content | undefined): boolean {
  return content === "secret" || content === "pfx";
}

/** Values that people write in several ways. Each has a reader in provider/config/forms.ts. */
export type Form = "controller" | "fingerprint" | "wwn" | "ldapUrl" | "host" | "domains" | "role";

/** Checks that span several fields. Each has a function in provider/config/checks/rules.ts. */
export type Rule =
  | "connection"
  | "access"
  | "auth"
  | "tls"
  | "certificates"
  | "certificate"
  | "serverCertificate"
  | "directoryServers"
  | "directoryServer"
  | "groupMapping"
  | "identityProvider"
  | "samlMapping"
  | "syslogTargets"
  | "sessions"
  | "loginBanner";

/** The part of JSON Schema that the document uses, with our own keywords. */
export interface JsonSchema {
  type?: string | string[];
  description?: string;
  default?: unknown;
  /** Terraform computes the attribute. No document has such a field. */
  readOnly?: boolean;
  enum?: readonly unknown[];
  properties?: Record<string, JsonSchema>;
  patternProperties?: Record<string, JsonSchema>;
  additionalProperties?: boolean | JsonSchema;
  required?: string[];
  items?: JsonSchema;
  minimum?: number;
  maximum?: number;
  /** The field is a reference, and holds this. */
  "x-content"?: Content;
  "x-form"?: Form;
  "x-rule"?: Rule;
  /** A later profile, or the array's own `access`, replaces this map instead of merging with it. */
  "x-whole"?: boolean;
  /** The reference holds a proxy's URL, which provider/config/forms.ts reads. */
  "x-proxy"?: boolean;
  /** The reference holds a private key, whose file may be binary. */
  "x-key"?: boolean;
}

export const ownKeywords: string[] = ["x-content", "x-form", "x-rule", "x-whole", "x-proxy", "x-key"];

/** The schema of one key of a map, if the map takes that key. */
export function schemaOfKey(schema: JsonSchema, key: string): JsonSchema | undefined {
  if (schema.properties && Object.hasOwn(schema.properties, key)) return schema.properties[key];
  return typeof schema.additionalProperties === "object" ? schema.additionalProperties : undefined;
}

/** The schema of one entry of a list, or of a map whose keys the user chooses. Any other schema is its own entry. */
export function entrySchemaOf(schema: JsonSchema): JsonSchema {
  return schema.items ?? (typeof schema.additionalProperties === "object" ? schema.additionalProperties : schema);
}

export function typesOf(schema: JsonSchema): string[] {
  return [schema.type ?? []].flat();
}
