// What Pulumi stores for a resource. Later releases must be able to read all of this.
import type { Desired, EmptyValue } from "../../../schema/desired.js";
import type { Path } from "../../config/tree.js";
import { mapOf, mapValues, without, type Properties } from "./properties.js";
import { isReference, mapContents } from "./references.js";
import { typeNamed, typeNames, type ResourceType, type TypeName } from "./resource-types.js";
import { inputsSchema } from "./sections.js";
import { asSecret, sendable } from "./wire-values.js";

export const stateVersion = 1;

/** In inputs and outputs, under `__santricity`. Pulumi does not display keys that start with two underscores. */
export interface Header {
  version: typeof stateVersion;
  type: TypeName;
  /** For an array of an AccessDocument: the document's URN, and the array's name in it. */
  document?: string;
  name?: string;
  /** Where the document's `{ file }` paths start. It is not stored: `check` rewrites the paths instead. */
  folder?: string;
  /** The document's warnings have been given, with their lines. */
  warned?: boolean;
  /** The keys that were left without a value, which the fields no longer show. A change to this alone is no change. */
  emptyValues?: EmptyValue[];
  /** Some field other than a password is a Pulumi secret, so messages show no values. */
  discreet?: boolean;
  /** The plugin's resources have no `array`, and this shows when their provider leads elsewhere. */
  controllers?: unknown;
  /** These inputs were read from the array, and no program has declared them yet. */
  imported?: boolean;
  /** The resource's `ignoreChanges`. In the plugin only a diff and an update know it. */
  ignored?: string[];
  /** The inputs other than passwords that are Pulumi secrets. Ids and messages leave their values out. */
  secretAt?: Path[];
}

/** In outputs, under `__state`, as one secret. */
export interface State {
  /** The inputs as declared, without `array`. Beside the state they show the array's values after a refresh. */
  declared: Properties;
  /** The same as sections, with files read and secrets left out, so that a delete needs neither. */
  applied: Desired;
  /** Earlier values of `applied`, whose entries a failed update may have left on the array. */
  formerly: Desired[];
  /** Secrets or references that admin's password was declared as, newest first. */
  adminPasswords: unknown[];
  /** Set by a failed write, with whether its new secrets may still have to be sent, and whether no write has finished yet. */
  unfinished?: { resendSecrets: boolean; isCreate?: boolean };
  /** The time of the last write, in milliseconds. Release 0.1.0 did not store it. */
  writtenAt?: number;
  /** Set by a refresh that found drift. */
  drifted?: {
    /** The place of each difference in a document's sections. */
    places: string[][];
    /** The inputs whose secret on the array is another than the declared one. */
    secrets: Path[];
  };
}

const outputsOnly = ["__state", "wwn", "serviceProviderMetadata"];
const sharedInputs = ["__provider", "__santricity", "array", "allow", "adminPassword", "digests", "drift"];

export function headerOf(properties: Properties): Header {
  const { version, type } = mapOf(properties.__santricity);
  if (version === stateVersion && typeNames.some((name) => name === type)) return properties.__santricity as Header;
  throw new Error("This resource was stored by a later release of santricity-access. Upgrade the package.");
}

export function typeOf(properties: Properties): ResourceType {
  return typeNamed(headerOf(properties).type);
}

export function stateOf(outputs: Properties): State {
  headerOf(outputs);
  return outputs.__state as State;
}

export function wwnOf({ wwn }: Properties): string | undefined {
  return typeof wwn === "string" ? wwn : undefined;
}

export function inputsOf(outputs: Properties): Properties {
  return without(outputs, ...outputsOnly);
}

/** The inputs of the last create or update. */
export function declaredOf(outputs: Properties): Properties {
  return { ...stateOf(outputs).declared, array: outputs.array };
}

export function fieldsOf(properties: Properties): Properties {
  return without(properties, ...outputsOnly, ...sharedInputs);
}

/** Inputs or outputs for the engine, with every secret marked, also one that was given as a plain string. */
export function concealed(properties: Properties): Properties {
  const marked = mapContents(properties, inputsSchema(typeOf(properties)), (value, content) =>
    content === "secret" && !isReference(value) ? asSecret(value) : value,
  );
  // A digest in clear would let anyone with the state file test guesses of a password.
  const each = properties.digests && mapValues(mapOf(properties.digests), asSecret);
  // The keys of the digests are paths, which hold the names of entries.
  const digests = headerOf(properties).secretAt?.some((path) => path[0] === "access" && path.length <= 2)
    ? asSecret(properties.digests)
    : each;
  return sendable({ ...mapOf(marked), digests, __state: asSecret(properties.__state) });
}
