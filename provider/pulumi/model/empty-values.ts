// A field that is `null` was probably left empty by mistake, so a plan may not remove what the array holds there. Pulumi does
// not store a `null`, so `check` lists such fields in the header, where the write finds them. The plugin is never even sent
// a `null`, so its programs list in `omitted` the keys that they leave out on purpose.
import type { EmptyValue } from "../../../schema/desired.js";
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { adviceFor, describePath, schemas } from "../../engine/document.js";
import {
  asMap,
  entryNamed,
  isSameId,
  isSameValue,
  startsWith,
  valueAt,
  without,
  type Path,
  type Properties,
} from "../../formats/properties.js";
import { entryIdOf, sectionsOf, type Inputs } from "./inputs.js";
import { resourceTypes } from "./resource-types.js";
import { fieldsSchema, identifyingFields, idOf, pathInAccess } from "./section-resources.js";
import { asList, isText, isTextList } from "./state.js";
import { isUnknown, parsePropertyPath } from "./wire-values.js";

/** The inputs without the fields that are `null`. Those that the section knows are listed in the header instead. */
export function withNullsAsEmptyValues(inputs: Inputs): Inputs {
  const { type, header } = inputs;
  const nulls = Object.keys(inputs.fields).filter((field) => inputs.fields[field] === null);
  const fields = without(inputs.fields, ...nulls);
  const start = pathInAccess(type, fields).map(String);
  const emptyValues = nulls
    .filter((field) => !type.item && Object.hasOwn(fieldsSchema(type).properties ?? {}, field))
    .map((field) => ({ path: [...start, field], place: field, advice: adviceFor([...start, field], false) }));
  return { ...inputs, fields, header: emptyValues.length === 0 ? header : { ...header, emptyValues } };
}

/** The empty values in a resource's header. In a preview they may not be known yet, and then there are none. */
export function emptyValuesOf({ header: { emptyValues } }: Inputs): EmptyValue[] {
  return Array.isArray(emptyValues) ? emptyValues : [];
}

/** A `null` in a field that names an entry, such as a syslog target's port, would have the old entry deleted. */
export function replacementErrors(olds: Inputs, { type, fields }: Inputs): string[] {
  const changesId = (field: string): boolean => !isSameId(entryIdOf(olds), idOf(type, without(olds.fields, field)));
  return identifyingFields(type)
    .filter((field) => fields[field] === null && changesId(field))
    .map((field) => `${field} has no value, and nothing is replaced because of that. Give it a value.`);
}

export const omittedSchema: JsonSchema = {
  type: "array",
  items: { type: "string" },
  description:
    "The keys that are left out on purpose, such as `bind` or `access.directoryServers.corp`. What the array holds there may be removed.",
};

/** Whether `omitted` names this property, or one above it. */
function isOmitted({ omitted }: Inputs, path: Path): boolean {
  const places = path.map((_step, index) => describePath(path.slice(0, index + 1)));
  return (asList(omitted, isText) ?? []).some((text) => places.some((place) => isSameId(place, text)));
}

/** A key that has a value may not be listed in `omitted`, or leaving it blank by mistake later would go unnoticed. */
export function omittedErrors({ omitted, fields }: Inputs): string[] {
  if (omitted === undefined || isUnknown(omitted)) return [];
  if (!isTextList(omitted)) return ["omitted: This must be a list of text."];
  const hasValue = (path: Path | undefined): boolean => path !== undefined && valueAt(fields, path) !== undefined;
  return omitted
    .filter((text) => hasValue(parsePropertyPath(text)))
    .map((text) => `omitted: "${text}" has a value. List only keys that are left out.`);
}

// Pulumi drops a YAML `null` or a Python `None` before the plugin sees it, so `bind:` without a value looks the same as no
// `bind` at all. So the functions below list the missing keys that could remove or reset something, and report them as
// empty values. A plan that would take something away at one of them is then refused.

/** Gives the paths in the sections at which a missing value would remove or reset something. The caller checks which are missing. */
type RiskFinder = (before: Properties, now: Properties) => Path[];

/** `before` is what the resource last declared on this array. It is undefined if the resource adopts what it finds. */
export function findPossibleEmptyValues(before: Inputs | undefined, news: Inputs): EmptyValue[] {
  // Only the plugin's resources have their addresses in the header. A dynamic provider is given each `null`.
  if (news.header.controllers === undefined) return [];
  const now = sectionsOf(news);
  const finders: RiskFinder[] = [
    droppedEntries,
    resettableServerFields,
    droppedTargetFields,
    declaredProviderFields,
    listsThatKeepCas,
  ];
  const found = finders
    .flatMap((find) => find(before ? sectionsOf(before) : {}, now))
    .filter((path) => startsWith(path, pathInAccess(news.type, news.fields)) && valueAt(now, path) === undefined)
    .filter((path) => !isOmitted(news, toPropertyPath(news, path)))
    .map((path) => emptyValueAt(news, firstMissingKey(now, path)));
  return [...new Map(found.map((empty) => [empty.place, empty])).values()];
}

/** A directory server, CA or syslog target is removed from the array when it is no longer declared. */
function droppedEntries(before: Properties, now: Properties): Path[] {
  const goneFrom = (section: string): Path[] =>
    Object.keys(asMap(before[section]))
      .filter((name) => entryNamed(now[section], name) === undefined)
      .map((name) => [section, name]);
  const targets = before.syslogTargets ? [["syslogTargets"]] : [];
  return [...goneFrom("directoryServers"), ...goneFrom("trustedCertificates"), ...targets];
}

/** A server is written whole, so each field that it lacks is reset. A newly declared one may be on the array with any field set. */
function resettableServerFields(before: Properties, now: Properties): Path[] {
  return Object.entries(asMap(now.directoryServers)).flatMap(([name, server]) => {
    const start = ["directoryServers", name];
    const old = entryNamed(before.directoryServers, name);
    const fields = ["bind", "usernameAttribute", "groupAttributes"].filter(
      (field) => old === undefined || isOtherThanDefault(valueAt(old, [field]), [...start, field]),
    );
    const oldMappings = asMaps(valueAt(old, ["roleMappings"]));
    const caseFlags = asMaps(valueAt(server, ["roleMappings"])).flatMap(({ group, groupPattern }, index) =>
      oldMappings.some(
        (each) => each.ignoreCase === false && each.group === group && each.groupPattern === groupPattern,
      )
        ? [[...start, "roleMappings", index, "ignoreCase"]]
        : [],
    );
    return [...[...fields, "roleMappings"].map((field) => [...start, field]), ...caseFlags];
  });
}

/** A syslog target that loses its port or protocol becomes a different target, and the old one would be removed. */
function droppedTargetFields(before: Properties, now: Properties): Path[] {
  const label = (target: Properties): string => idOf(resourceTypes.SyslogTarget, target).toLowerCase();
  const targets = asMaps(now.syslogTargets);
  const gone = asMaps(before.syslogTargets).filter((old) => !targets.map(label).includes(label(old)));
  return targets.flatMap((target, index) => {
    const old = gone.find(({ address }) => isSameId(String(address), String(target.address)));
    return ["port", "protocol"]
      .filter((field) => isOtherThanDefault(old?.[field], ["syslogTargets", index, field]))
      .map((field) => ["syslogTargets", index, field]);
  });
}

/** The identity provider is removed if it is no longer declared, and so is its logout URL. */
function declaredProviderFields(before: Properties, now: Properties): Path[] {
  const start = ["saml", "identityProvider"];
  const isGivenAsFields = valueAt(now, [...start, "entityId"]) !== undefined;
  const paths = isGivenAsFields ? [[...start, "logoutUrl"]] : [start];
  return paths.filter((path) => valueAt(before, path) !== undefined);
}

/** An exclusive trust store also removes CAs that the program never declared, unless one of these lists names them. */
function listsThatKeepCas(before: Properties, now: Properties): Path[] {
  const isExclusive = (access: Properties): boolean => valueAt(access, ["trustStore", "exclusive"]) === true;
  if (!isExclusive(now)) return [];
  const keep = ["trustStore", "keep"];
  const hadNoKeepList = isExclusive(before) && valueAt(before, keep) === undefined;
  return hadNoKeepList ? [["trustedCertificates"]] : [["trustedCertificates"], keep];
}

function emptyValueAt(news: Inputs, path: Path): EmptyValue {
  const place = describePath(toPropertyPath(news, path));
  // The array keeps no order in a list, so a plan knows only the list as a whole.
  const firstIndex = path.findIndex((step) => typeof step === "number");
  const keys = path.slice(0, firstIndex < 0 ? undefined : firstIndex).map(String);
  return { path: keys, place, advice: adviceOn(place, schemaAt(path)) };
}

/** The advice never suggests `{}` for a map, since a map whose keys are all blank also arrives as `{}`. */
function adviceOn(place: string, schema: JsonSchema): string {
  if (schema.default !== undefined) return `Give it a value, such as its default, ${JSON.stringify(schema.default)}.`;
  if (schema.items) return "Give it its entries, or write [] for none.";
  return `Give it a value. To remove it from the array, add "${place}" to the resource's \`omitted\`.`;
}

/** If a whole section is missing, that is the key to name, and not each of its entries. */
function firstMissingKey(now: Properties, path: Path): Path {
  const parent = path.slice(0, -1);
  return valueAt(now, parent) === undefined ? firstMissingKey(now, parent) : path;
}

function toPropertyPath({ type, fields }: Inputs, path: Path): Path {
  return type.section ? path.slice(pathInAccess(type, fields).length) : ["access", ...path];
}

function isOtherThanDefault(value: unknown, path: Path): boolean {
  return value !== undefined && !isSameValue(value, schemaAt(path).default);
}

function schemaAt(path: Path): JsonSchema {
  return path.reduce((schema, step) => schema.items ?? schemaOfKey(schema, String(step)) ?? {}, schemas.access);
}

function asMaps(list: unknown): Properties[] {
  return Array.isArray(list) ? list.map(asMap) : [];
}
