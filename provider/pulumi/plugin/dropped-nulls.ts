// Pulumi's YAML host drops a `null` before the plugin sees it, so a key without a value arrives as a field that is left
// out. A forgotten value must not remove or reset anything, so this file finds the missing fields that may have been one.
import type { EmptyValue } from "../../../schema/desired.js";
import { adviceFor } from "../../config/checks/empty-values.js";
import { describePath } from "../../config/problems.js";
import { differingPaths, mapOf, valueAt, type Properties } from "../model/properties.js";
import { typeNamed, type TypeName } from "../model/resource-types.js";
import { fieldsSchema, isSameId } from "../model/sections.js";

/**
 * Gives a `null` for each missing field whose absence would remove or reset something: a server's mappings, and a field
 * that had another value than its default. The check then asks the program to spell out what it means.
 */
export function possibleNulls(type: TypeName, olds: Properties, fields: Properties): Properties {
  const couldHaveBeenNull = (field: string, fallback: unknown): boolean => {
    if (type === "DirectoryServer" && field === "roleMappings") return true;
    // `testConnection` is not stored on the array, so leaving it out resets nothing there.
    if (field === "testConnection") return false;
    // After a refresh that found drift, the old inputs hold the array's values and not the program's.
    if (fallback === undefined || olds[field] === undefined || olds.drift) return false;
    return differingPaths(olds[field], fallback).length > 0;
  };
  const missing = Object.entries(fieldsSchema(typeNamed(type)).properties ?? {}).filter(
    ([field, schema]) => fields[field] === undefined && couldHaveBeenNull(field, schema.default),
  );
  return Object.fromEntries(missing.map(([field]) => [field, null]));
}

/** Finds such missing keys inside the `access` of an ArrayAccess. Undefined if there are none, as for any other type. */
export function possibleEmptyValues(olds: Properties, fields: Properties): EmptyValue[] | undefined {
  const found = [missingLists, missingServerFields, missingTargetFields].flatMap((find) => find(olds, fields));
  return found.length > 0 ? found : undefined;
}

/** Whatever was declared under one of these is removed when it is no longer declared. */
const removablePaths = [
  ["directoryServers"],
  ["syslogTargets"],
  ["trustedCertificates"],
  ["trustStore", "keep"],
  ["saml"],
];

function missingLists(olds: Properties, { access }: Properties): EmptyValue[] {
  const isExclusive = valueAt(access, ["trustStore", "exclusive"]) === true;
  const couldRemove = (path: string[]): boolean => {
    const wasDeclared = valueAt(olds.access, path) !== undefined;
    // An exclusive trust store removes certificates that the program never declared, too.
    if (path[0] === "trustedCertificates") return wasDeclared || isExclusive;
    // `keep` protects certificates only from an exclusive trust store.
    if (path[0] === "trustStore") return wasDeclared && isExclusive;
    return wasDeclared;
  };
  return removablePaths
    .filter((path) => valueAt(access, path) === undefined && couldRemove(path))
    .map((path) =>
      path[0] === "saml"
        ? { ...emptyValueAt(path), advice: "Give it its fields, or write {} to remove the identity provider." }
        : emptyValueAt(path),
    );
}

function missingServerFields(olds: Properties, { access }: Properties): EmptyValue[] {
  const oldServers = Object.entries(mapOf(valueAt(olds.access, ["directoryServers"])));
  return Object.entries(mapOf(valueAt(access, ["directoryServers"]))).flatMap(([name, server]) => {
    const [, old] = oldServers.find(([oldName]) => isSameId(oldName, name)) ?? [];
    const nulls = possibleNulls("DirectoryServer", { ...mapOf(old), drift: olds.drift }, mapOf(server));
    return Object.keys(nulls).map((field) => emptyValueAt(["directoryServers", name, field]));
  });
}

/** A target without its port or protocol is another target, and the one that had them would be removed. */
function missingTargetFields(olds: Properties, { access }: Properties): EmptyValue[] {
  const type = typeNamed("SyslogTarget");
  const labelOf = (target: Properties): string => type.item?.label(target).toLowerCase() ?? "";
  const targets = targetsIn(access);
  const gone = targetsIn(olds.access).filter((old) => !targets.map(labelOf).includes(labelOf(old)));
  return targets.flatMap((target, index) => {
    const old = gone.find(({ address }) => isSameId(String(address), String(target.address)));
    return Object.keys(possibleNulls("SyslogTarget", { ...old, drift: olds.drift }, target)).map((field) => ({
      path: ["syslogTargets"],
      place: describePath(["access", "syslogTargets", index, field]),
      advice: `Give it a value, such as its default, ${JSON.stringify(fieldsSchema(type).properties?.[field]?.default)}.`,
    }));
  });
}

function targetsIn(access: unknown): Properties[] {
  const targets = valueAt(access, ["syslogTargets"]);
  return Array.isArray(targets) ? targets.map(mapOf) : [];
}

function emptyValueAt(path: string[]): EmptyValue {
  return { path, place: describePath(["access", ...path]), advice: adviceFor(path, false) };
}
