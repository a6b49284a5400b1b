// A resource's inputs as typed values, and the way between those and the properties that Pulumi sends and stores.
import { mapContents, type ContentChange } from "../../engine/references.js";
import { asMap, valueAt, withValueAt, type Path, type Properties } from "../../formats/properties.js";
import { typeNamed, type ResourceType } from "./resource-types.js";
import { idOf, inputsSchema, pathInAccess, toSections } from "./section-resources.js";
import { asList, asText, asTextMap, fieldsOf, isText, parseHeader, type Header } from "./state.js";
import { sendable, unknownPaths } from "./wire-values.js";

/** For each field that refers to a variable or a file, a digest of what that held. */
export type Digests = Record<string, string>;

/**
 * What the provider has put into the inputs is narrowed here. What the program wrote may be wrong or, in a preview, not known
 * yet, so it stays `unknown` until `readDeclaration` validates it and reports each mistake to the user.
 */
export interface Inputs {
  header: Header;
  type: ResourceType;
  /** From the program: the properties that are particular to the type. */
  fields: Properties;
  /** From the program: how to reach the array. Stored as `array`. */
  connection: unknown;
  /** From the program: the guards to lift. */
  allow: unknown;
  /** From the program: the keys that it leaves out on purpose. Only the plugin needs to be told. */
  omitted?: unknown;
  /** From the program: the secret or reference that another resource declares as admin's password on this array. */
  adminPassword: unknown;
  digests?: Digests;
  /** Added by `check`. In a preview Pulumi takes a dynamic resource's inputs for its outputs, so this makes the WWN known. */
  wwn?: string;
  /** Added by a refresh: the names of what has drifted. No program declares it, so the next diff sees a change. */
  drift?: string[];
  /** Added by `check` for a saved plan (see saved-plan.ts), as `__changesOnArray`. It is only sent, and never read back. */
  changesOnArray?: Properties;
  /** The code of a dynamic provider, which Pulumi adds as `__provider` and has to get back. */
  providerCode?: unknown;
}

export function parseInputs(properties: Properties): Inputs {
  const header = parseHeader(properties);
  return {
    header,
    type: typeNamed(header.type),
    fields: fieldsOf(properties),
    connection: properties.array ?? undefined,
    allow: properties.allow ?? undefined,
    omitted: properties.omitted ?? undefined,
    adminPassword: properties.adminPassword ?? undefined,
    digests: asTextMap(properties.digests),
    wwn: asText(properties.wwn),
    drift: asList(properties.drift, isText),
    providerCode: properties.__provider,
  };
}

/** The inputs under Pulumi's keys. The paths of `ignoreChanges` and of a diff start here as well. */
export function inputProperties(inputs: Inputs): Properties {
  const { header, fields, connection, allow, omitted, adminPassword, digests, wwn, drift, providerCode } = inputs;
  const common = { array: connection, allow, omitted, adminPassword, digests, wwn, drift };
  return sendable({
    ...fields,
    ...common,
    __provider: providerCode,
    __santricity: header,
    __changesOnArray: inputs.changesOnArray,
  });
}

/** A copy with one of Pulumi's properties set, or taken out if the value is undefined. */
export function withInputAt(inputs: Inputs, path: Path, value: unknown): Inputs {
  return parseInputs(withValueAt(inputProperties(inputs), path, value));
}

/** A copy in which each secret or file content, in the fields or in the connection, has been through `change`. */
export function mapInputContents(inputs: Inputs, change: ContentChange): Inputs {
  return parseInputs(asMap(mapContents(inputProperties(inputs), inputsSchema(inputs.type), change)));
}

/** The properties that count in a comparison. Release 0.1.0 stored less in the header, and that must not look like a change. */
export function comparableProperties(inputs: Inputs): Properties {
  const header = { ...inputs.header, urn: undefined, emptyValues: undefined, ignored: undefined, secretAt: undefined };
  // New waivers change nothing on the array. lifecycle/diff.ts has them stored.
  header.waivers = undefined;
  return inputProperties({ ...inputs, header, omitted: undefined, wwn: undefined, providerCode: undefined });
}

/** Whether some input comes from another resource that has not been created yet. */
export function hasUnknowns(inputs: Inputs): boolean {
  return unknownPaths(inputProperties(inputs)).length > 0;
}

/** The fields in the form of a document's sections. They are not validated, and references are not read. */
export function sectionsOf({ type, fields }: Inputs): Properties {
  return toSections(type, fields);
}

/** Which entry of its section the resource is, such as a directory server's name. */
export function entryIdOf({ type, fields }: Inputs): string {
  return idOf(type, fields);
}

/** The secret or reference that admin's password is declared as, by this resource or by one beside it. */
export function findAdminPassword(inputs: Inputs): unknown {
  return valueAt(sectionsOf(inputs), ["localUsers", "admin", "password"]) ?? inputs.adminPassword;
}

/** The addresses in the connection, as the program wrote them. */
export function controllersOf({ connection }: Inputs): unknown {
  return valueAt(connection, ["controllers"]);
}

/** Where one of a resource's fields is in a document's sections. */
export function placeOf({ type, fields }: Inputs, path: Path): Path {
  return type.section ? [...pathInAccess(type, fields), ...path] : path.slice(1);
}
