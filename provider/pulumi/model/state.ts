// The keys under which Pulumi stores a resource, and the header that says what the resource is. A stack outlives the release
// that wrote it, so no key may ever be renamed. inputs.ts and outputs.ts turn these properties into typed values.
import type { EmptyValue } from "../../../schema/desired.js";
import type { Waiver } from "../../../schema/waivers.js";
import { isSecretText, mapContents } from "../../engine/references.js";
import { asMap, isMap, mapValues, startsWith, without, type Path, type Properties } from "../../formats/properties.js";
import { typeNamed, typeNames, type ResourceType, type TypeName } from "./resource-types.js";
import { inputsSchema } from "./section-resources.js";
import { asSecret, isUnknown, sendable, type UnknownValue } from "./wire-values.js";

export const stateVersion = 1;

/** Stored in inputs and outputs under `__santricity`. Pulumi does not display keys that start with two underscores. */
export interface Header {
  version: typeof stateVersion;
  type: TypeName;
  /** The resource's own URN. A dynamic resource that release 0.1.0 wrote has none in its outputs until its next update. */
  urn?: string;
  /** For an array of an AccessDocument: the document's URN. */
  document?: string;
  /** For an array of an AccessDocument: the array's name in the document. */
  name?: string;
  /** Where the document's `{ file }` paths start. It is not stored, because `check` rewrites the paths instead. */
  folder?: string;
  /** In a preview: what is known of `array` and `access`, if Pulumi takes them for wholly unknown. `check` takes it out. */
  knownPart?: unknown;
  /** The index of the array's wave in the document's `rollout`. `check` takes it out, so that moving an array is no change. */
  wave?: number;
  /** The AccessDocument has already shown its warnings, with their line numbers. */
  warned?: boolean;
  /** The keys that were left without a value, which the fields no longer show. A change to this alone is no change. */
  emptyValues?: EmptyValue[] | UnknownValue;
  /** For an array of an AccessDocument: the waivers of what a refresh cannot check. */
  waivers?: Waiver[];
  /** Some field other than a password is a Pulumi secret, so messages show no values. */
  discreet?: boolean;
  /** The plugin's resources store no `array`. This copy of its addresses shows when the provider is given other ones. */
  controllers?: unknown;
  /** These inputs were read from the array by `pulumi import`, and no program has declared them yet. */
  imported?: boolean;
  /** The resource's `ignoreChanges`. The plugin learns it only in a diff and an update. */
  ignored?: string[];
  /** The inputs other than passwords that are Pulumi secrets. Ids and messages leave their values out. */
  secretAt?: Path[];
}

const outputOnlyKeys = ["__state", "wwn", "serviceProviderMetadata"];
const keysOfEveryType = [
  "__provider",
  "__santricity",
  "__changesOnArray",
  "array",
  "allow",
  "omitted",
  "impact",
  "adminPassword",
  "digests",
  "drift",
];

/** Parses the header of inputs or outputs. Keys that a later release has added are kept as they are. */
export function parseHeader(properties: Properties): Header {
  const stored = asMap(properties.__santricity);
  const type = typeNames.find((name) => name === stored.type);
  if (stored.version !== stateVersion || type === undefined)
    throw new Error("This resource was stored by a later release of santricity-access. Upgrade the package.");
  return {
    ...stored,
    version: stateVersion,
    type,
    urn: asText(stored.urn),
    document: asText(stored.document),
    name: asText(stored.name),
    folder: asText(stored.folder),
    wave: typeof stored.wave === "number" ? stored.wave : undefined,
    warned: asFlag(stored.warned),
    emptyValues: isUnknown(stored.emptyValues) ? stored.emptyValues : asList(stored.emptyValues, isEmptyValue),
    waivers: asList(stored.waivers, isGapWaiver),
    discreet: asFlag(stored.discreet),
    imported: asFlag(stored.imported),
    ignored: asList(stored.ignored, isText),
    secretAt: asList(stored.secretAt, isPath),
  };
}

export function parseType(properties: Properties): ResourceType {
  return typeNamed(parseHeader(properties).type);
}

/** A resource's outputs repeat its inputs. This leaves only those. */
export function inputsOf(outputs: Properties): Properties {
  return without(outputs, ...outputOnlyKeys);
}

/** The properties that are particular to the resource's type, such as `idleMinutes`. */
export function fieldsOf(properties: Properties): Properties {
  return without(properties, ...outputOnlyKeys, ...keysOfEveryType);
}

/** Inputs or outputs for Pulumi, with every secret marked as one, even if the program gave it as a plain string. */
export function concealed(properties: Properties): Properties {
  const marked = mapContents(properties, inputsSchema(parseType(properties)), (value, content) =>
    isSecretText(value, content) ? asSecret(value) : value,
  );
  return sendable({
    ...asMap(marked),
    digests: concealedDigests(properties),
    serviceProviderMetadata: concealedMetadata(properties),
    __state: asSecret(properties.__state),
  });
}

/** A digest in clear would let anyone with the state file test guesses of a password. */
function concealedDigests(properties: Properties): unknown {
  const { digests } = properties;
  // The key of a digest holds the name of its entry, and that name is secret if the whole section around it is.
  const keysAreSecret = parseHeader(properties).secretAt?.some((path) => path[0] === "access" && path.length <= 2);
  return keysAreSecret ? asSecret(digests) : digests && mapValues(asMap(digests), asSecret);
}

/** The metadata holds the controllers' names, so it is as secret as they are. */
function concealedMetadata(properties: Properties): unknown {
  const names = parseType(properties).section ? ["serviceProviders"] : ["access", "saml", "serviceProviders"];
  const areSecret = parseHeader(properties).secretAt?.some(
    (path) => startsWith(path, names) || startsWith(names, path),
  );
  return areSecret ? asSecret(properties.serviceProviderMetadata) : properties.serviceProviderMetadata;
}

function isEmptyValue(value: unknown): value is EmptyValue {
  return isMap(value) && isPath(value.path) && isText(value.place) && isText(value.advice);
}

/** A part that came from an Output has not been through the document's checks. */
function isGapWaiver(value: unknown): value is Waiver {
  const { unchecked, arrays = [], reason, until } = asMap(value);
  return isText(unchecked) && isTextList(arrays) && isText(reason) && isText(until) && /^\d{4}-\d\d-\d\d$/.test(until);
}

// The functions below narrow stored values. Each `as…` gives undefined for a value of another type.

export function isText(value: unknown): value is string {
  return typeof value === "string";
}

export function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every(isText);
}

export function isPath(value: unknown): value is Path {
  return Array.isArray(value) && value.every((step) => isText(step) || typeof step === "number");
}

export function asText(value: unknown): string | undefined {
  return isText(value) ? value : undefined;
}

export function asFlag(value: unknown): boolean | undefined {
  return typeof value === "boolean" ? value : undefined;
}

/** The items of a list that have the wanted type. */
export function asList<Item>(value: unknown, isItem: (item: unknown) => item is Item): Item[] | undefined {
  return Array.isArray(value) ? value.filter(isItem) : undefined;
}

/** The entries of a map whose values are text. */
export function asTextMap(value: unknown): Record<string, string> | undefined {
  if (!isMap(value)) return undefined;
  return Object.fromEntries(Object.entries(value).filter((entry): entry is [string, string] => isText(entry[1])));
}
