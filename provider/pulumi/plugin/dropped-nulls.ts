// Pulumi's YAML host drops a `null` before the plugin sees it, so a key without a value arrives as a field that is left out.
import { differingPaths, type Properties } from "../model/properties.js";
import { typeNamed, type TypeName } from "../model/resource-types.js";
import { fieldsSchema } from "../model/sections.js";

/**
 * A `null` for each missing field that would remove or reset something, and that a program can spell out instead: a
 * server's mappings, and a field that had another value than its default.
 */
export function possibleNulls(type: TypeName, olds: Properties, fields: Properties): Properties {
  const couldHaveBeenNull = (field: string, fallback: unknown): boolean => {
    if (type === "DirectoryServer" && field === "roleMappings") return true;
    // The array does not hold this one, so there is nothing to lose.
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
