// Pulumi does not pass `ignoreChanges` from a component to its children, so an AccessDocument does that itself.
import { schemaOfKey } from "../../../schema/json-schema.js";
import type { Path } from "../../config/tree.js";
import { schemas } from "../../config/validators.js";
import { formatPropertyPath, parsePropertyPath } from "../model/property-paths.js";

const wholeArray: Path[] = [["access"], ["array"]];

/** The paths of a document's `ignoreChanges` that are about one array, as that array's resource takes them. */
export function ignoreChangesFor(arrayName: string, ignoreChanges: string[] = []): string[] {
  return ignoreChanges
    .flatMap((text) => pathsFor(parsePropertyPath(text) ?? [], arrayName) ?? [])
    .map(formatPropertyPath);
}

/** A path that ignores nothing is an error, since the next `up` would write what the user meant to keep. */
export function ignoreChangesErrors(ignoreChanges: string[] = []): string[] {
  const advice = "Write it as access.SECTION.FIELD for every array, or as arrays.NAME.access.SECTION.FIELD for one.";
  return ignoreChanges
    .filter((text) => {
      const path = parsePropertyPath(text);
      return !path || !pathsFor(path);
    })
    .map((text) => `ignoreChanges: "${text}" is no place in an array's settings. ${advice}`);
}

/**
 * Translates a path in the document into paths in one array's resource. It gives none for a path about another array,
 * and undefined for one that is no place in any array's settings. Without `arrayName`, any name fits.
 */
function pathsFor([first, ...rest]: Path, arrayName?: string): Path[] | undefined {
  if (first === undefined || (rest.length === 0 && (first === "*" || first === "file"))) return wholeArray;
  if (first === "document") return pathsFor(rest, arrayName);
  if (first === "allow") return [[first]];
  if (first === "access") return isSection(rest[0] ?? "*") ? [[first, ...rest]] : undefined;
  if (first === "arrays") return pathsBelowArrays(rest, arrayName);
  return isSection(first) ? [["access", first, ...rest]] : undefined;
}

function pathsBelowArrays([name = "*", key = "*", ...below]: Path, arrayName?: string): Path[] | undefined {
  const isConnectionField = schemaOfKey(schemas.connection, String(key)) !== undefined;
  const paths = isConnectionField ? [["array", key, ...below]] : pathsFor([key, ...below]);
  if (!paths) return undefined;
  const isAboutThisArray = arrayName === undefined || name === arrayName || name === "*";
  return isAboutThisArray ? paths : [];
}

function isSection(step: string | number): boolean {
  return step === "*" || schemaOfKey(schemas.access, String(step)) !== undefined;
}
