// What an `eseries_access` holds: its attributes, the sections that they declare, and what it remembers out of sight.
import type { Desired, DesiredArray } from "../../schema/desired.js";
import { guardNames, type GuardName } from "../../schema/guards.js";
import type { JsonSchema } from "../../schema/json-schema.js";
import { schemas, suggest } from "../engine/document.js";
import { loadArrayEntry } from "../engine/program-documents.js";
import { asMap, isMap, valueAt, withValueAt, type Properties } from "../formats/properties.js";
import { standIn } from "../formats/secrets.js";
import { isUnknown } from "./arrays.js";
import { tell, tellProblem } from "./messages.js";
import type { Call, Stored, Values } from "./provider-types.js";

/** Covers the attributes and the memory. Raise it, and convert in `upgrade`, when either changes its meaning. */
export const stateVersion = 1;

export const arrayAttribute: JsonSchema = {
  type: "string",
  description: "The array's name in the provider's `arrays`.",
};

const sectionSchemas = schemas.access.properties ?? {};

const computed = {
  wwn: { type: "string", description: "The WWN of the array that was configured." },
  drift: { type: "array", items: { type: "string" }, description: "What the last refresh found changed." },
  removals: {
    type: "array",
    items: { type: "string" },
    description: "The entries that the apply removes, or from which it removes a role mapping or a key.",
  },
  planDigest: { type: "string", description: "A digest of the planned changes. An apply makes no others." },
  entriesDigest: {
    type: "string",
    description: "A digest of the servers, mappings, CAs and keys that the plan found. If they change, plan again.",
  },
  appliedAt: { type: "string", description: "When the resource was last applied." },
};

export const computedNames = Object.keys(computed);

export const accessSchema = {
  type: "object",
  description: "The access settings of one array. A section that is left out is not managed.",
  required: ["array"],
  properties: {
    array: arrayAttribute,
    allow: { type: "array", items: { type: "string" }, description: `The guards to lift: ${guardNames.join(", ")}.` },
    secretsVersion: { type: "string", description: "Change it to send the bind passwords again." },
    ...sectionSchemas,
    ...Object.fromEntries(Object.entries(computed).map(([name, schema]) => [name, { ...schema, readOnly: true }])),
  },
} as JsonSchema;

/** Kept in the private bytes, since a refresh puts the array's values in the attributes. It holds no secret. */
export interface Memory {
  /** The sections as they were last applied, in the user's spelling. */
  declared: Properties;
  /** The same as the engine reads them. */
  applied: Desired;
  /** After an update that failed half-way: the sections that it was to bring about. */
  attempted?: Desired[];
  /** It was read from the array, and has not been applied since. */
  isImported?: boolean;
}

export function remember(memory: Memory): Uint8Array {
  return Buffer.from(JSON.stringify(memory));
}

/** A state that has lost its private bytes manages no entry until its next apply. */
export function recall(stored: Stored): Memory {
  if (!stored.private?.length) return { declared: sectionsOf(stored.state ?? {}), applied: {} };
  return JSON.parse(Buffer.from(stored.private).toString()) as Memory;
}

export function managedBy({ applied, attempted = [] }: Memory): Desired[] {
  return [applied, ...attempted];
}

export function sectionsOf(values: Values): Properties {
  return Object.fromEntries(Object.entries(values).filter(([name]) => Object.hasOwn(sectionSchemas, name)));
}

export function allowedBy({ allow }: Values): GuardName[] {
  return guardNames.filter((guard) => Array.isArray(allow) && allow.includes(guard));
}

export function checkAllow({ allow }: Values, call: Call): void {
  for (const name of Array.isArray(allow) ? (allow as unknown[]) : []) {
    if (isUnknown(name) || guardNames.some((guard) => guard === name)) continue;
    tell(call, "error", `There is no guard "${String(name)}". ${suggest(String(name), guardNames)}`, ["allow"]);
  }
}

/** Terraform drops a misspelled key inside a block in silence, and a server without mappings would lose all that it has. */
export function requireRoleMappings({ directoryServers }: Values, call: Call): void {
  for (const [id, server] of isUnknown(directoryServers) ? [] : Object.entries(asMap(directoryServers))) {
    if (isUnknown(server) || !isMap(server) || server.roleMappings !== undefined) continue;
    const advice = "Check its spelling, or write `role_mappings = []` to remove every mapping.";
    tell(call, "error", `The directory server ${id} has no \`role_mappings\`. ${advice}`, ["directoryServers"]);
  }
}

/** Sections are checked without the provider's configuration, which a validation does not get. */
const anyConnection = { controllers: ["https://array.invalid"], auth: { password: "never sent" } };

/** Reads sections, and tells their errors. Gives undefined if there are any, or if a value is not known yet. */
export async function loadSections(
  sections: Properties,
  call: Call,
  { withWarnings = false } = {},
): Promise<Pick<DesiredArray, "access" | "emptyValues"> | undefined> {
  const { desired, problems } = await loadArrayEntry(anyConnection, withStoredBindPasswords(sections), isUnknown);
  const told = problems.filter(({ severity, path }) => severity === "error" || (withWarnings && path[0] === "access"));
  for (const problem of told) tellProblem(call, accessSchema, problem, problem.path.slice(1));
  return desired && { access: desired.access, emptyValues: desired.emptyValues };
}

/** Generated configuration has null for a bind password, which means the one that the array has. */
function withStoredBindPasswords(sections: Properties): Properties {
  return Object.keys(asMap(sections.directoryServers)).reduce((filled, id) => {
    const path = ["directoryServers", id, "bind"];
    const bind = valueAt(sections, path);
    return isMap(bind) ? withValueAt(filled, path, { password: standIn, ...bind }) : filled;
  }, sections);
}
