// Pulumi drops a YAML `null` or a Python `None` before the plugin sees it, so a key without a value arrives as one that is
// left out. A forgotten value must not remove or reset anything, so this file finds the missing keys that may have been one.
// They count as empty values, which matter only to a plan that would take something away there.
import type { EmptyValue } from "../../../schema/desired.js";
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { describePath } from "../../config/problems.js";
import type { Path } from "../../config/tree.js";
import { schemas } from "../../config/validators.js";
import { sectionsOf, type Inputs } from "./inputs.js";
import { isOmitted } from "./omitted.js";
import { isSameValue, mapOf, startsWith, valueAt, type Properties } from "./properties.js";
import { resourceTypes } from "./resource-types.js";
import { idOf, isSameId, pathInAccess } from "./sections.js";

/** Each finder gives paths in the sections at which a value would keep something, whether or not they have one now. */
type Finder = (before: Properties, now: Properties) => Path[];

/** `before` is what the resource last declared on this array. It is undefined if the resource adopts what it finds. */
export function possibleEmptyValues(before: Inputs | undefined, news: Inputs): EmptyValue[] {
  // Only the plugin's resources have their addresses in the header. A dynamic provider is given each `null`.
  if (news.header.controllers === undefined) return [];
  const now = sectionsOf(news);
  const finders: Finder[] = [earlierEntries, serverFields, targetFields, identityProviderFields, trustStoreLists];
  const found = finders
    .flatMap((find) => find(before ? sectionsOf(before) : {}, now))
    .filter((path) => startsWith(path, pathInAccess(news.type, news.fields)) && valueAt(now, path) === undefined)
    .filter((path) => !isOmitted(news, propertyPathOf(news, path)))
    .map((path) => emptyValueAt(news, firstMissingKey(now, path)));
  return [...new Map(found.map((empty) => [empty.place, empty])).values()];
}

/** Whatever was declared in one of these sections is removed when it is no longer declared. */
function earlierEntries(before: Properties, now: Properties): Path[] {
  const goneFrom = (section: string): Path[] =>
    Object.keys(mapOf(before[section]))
      .filter((name) => entryNamed(now[section], name) === undefined)
      .map((name) => [section, name]);
  const targets = before.syslogTargets ? [["syslogTargets"]] : [];
  return [...goneFrom("directoryServers"), ...goneFrom("trustedCertificates"), ...targets];
}

/** A server is written whole, so each field that it lacks is reset. One that is adopted may hold any of them. */
function serverFields(before: Properties, now: Properties): Path[] {
  return Object.entries(mapOf(now.directoryServers)).flatMap(([name, server]) => {
    const start = ["directoryServers", name];
    const old = entryNamed(before.directoryServers, name);
    const fields = ["bind", "usernameAttribute", "groupAttributes"].filter(
      (field) => old === undefined || isOtherThanDefault(valueAt(old, [field]), [...start, field]),
    );
    const oldMappings = itemsOf(valueAt(old, ["roleMappings"]));
    const caseFlags = itemsOf(valueAt(server, ["roleMappings"])).flatMap(({ group, groupPattern }, index) =>
      oldMappings.some(
        (each) => each.ignoreCase === false && each.group === group && each.groupPattern === groupPattern,
      )
        ? [[...start, "roleMappings", index, "ignoreCase"]]
        : [],
    );
    return [...[...fields, "roleMappings"].map((field) => [...start, field]), ...caseFlags];
  });
}

/** A target without its port or protocol is another target, and the one that had them would be removed. */
function targetFields(before: Properties, now: Properties): Path[] {
  const labelOf = (target: Properties): string => idOf(resourceTypes.SyslogTarget, target).toLowerCase();
  const targets = itemsOf(now.syslogTargets);
  const gone = itemsOf(before.syslogTargets).filter((old) => !targets.map(labelOf).includes(labelOf(old)));
  return targets.flatMap((target, index) => {
    const old = gone.find(({ address }) => isSameId(String(address), String(target.address)));
    return ["port", "protocol"]
      .filter((field) => isOtherThanDefault(old?.[field], ["syslogTargets", index, field]))
      .map((field) => ["syslogTargets", index, field]);
  });
}

function identityProviderFields(before: Properties, now: Properties): Path[] {
  const start = ["saml", "identityProvider"];
  const isGivenAsFields = valueAt(now, [...start, "entityId"]) !== undefined;
  const paths = isGivenAsFields ? [[...start, "logoutUrl"]] : [start];
  return paths.filter((path) => valueAt(before, path) !== undefined);
}

/** An exclusive trust store also removes CAs that the program never declared, unless one of these lists names them. */
function trustStoreLists(before: Properties, now: Properties): Path[] {
  const isExclusive = (access: Properties): boolean => valueAt(access, ["trustStore", "exclusive"]) === true;
  if (!isExclusive(now)) return [];
  const keep = ["trustStore", "keep"];
  const didWithoutKeep = isExclusive(before) && valueAt(before, keep) === undefined;
  return didWithoutKeep ? [["trustedCertificates"]] : [["trustedCertificates"], keep];
}

function emptyValueAt(news: Inputs, path: Path): EmptyValue {
  const place = describePath(propertyPathOf(news, path));
  // The array keeps no order in a list, so a plan knows only the list as a whole.
  const firstIndex = path.findIndex((step) => typeof step === "number");
  const keys = path.slice(0, firstIndex < 0 ? undefined : firstIndex).map(String);
  return { path: keys, place, advice: adviceOn(place, schemaAt(path)) };
}

/** `{}` is not offered for a map, since that is also what remains of one whose keys are blank. */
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

function propertyPathOf({ type, fields }: Inputs, path: Path): Path {
  return type.section ? path.slice(pathInAccess(type, fields).length) : ["access", ...path];
}

function isOtherThanDefault(value: unknown, path: Path): boolean {
  return value !== undefined && !isSameValue(value, schemaAt(path).default);
}

function schemaAt(path: Path): JsonSchema {
  return path.reduce((schema, step) => schema.items ?? schemaOfKey(schema, String(step)) ?? {}, schemas.access);
}

function entryNamed(section: unknown, name: string): unknown {
  return Object.entries(mapOf(section)).find(([other]) => isSameId(other, name))?.[1];
}

function itemsOf(list: unknown): Properties[] {
  return Array.isArray(list) ? list.map(mapOf) : [];
}
