import type { Access } from "../../../schema/access.js";
import { asMap, isMap, type Properties } from "./properties.js";

/** Joins what was read of an array, one part for each kind, into the sections of a document. */
export function joinSections(parts: Iterable<Access>): Properties {
  const access: Properties = {};
  for (const part of parts) {
    for (const [section, value] of Object.entries(part)) {
      access[section] = isMap(value) ? { ...asMap(access[section]), ...value } : value;
    }
  }
  return access;
}
