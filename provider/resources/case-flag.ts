// A directory's role mapping has a flag to ignore case. NetApp's clients spell it in two ways, and an array may keep
// either or neither. Only a mapping that comes back with the flag shows that it keeps one.
import type { Json } from "../api/json.js";
import { compareMappings, groupMappings, type RoleMapping } from "./role-mappings.js";

interface HasMappings {
  mappings: RoleMapping[];
}

const spellings = ["ignorecase", "ignoreCase"];

const remedy = "Declare `ignoreCase: false` for each, and write its group in the case that the directory uses.";

export const caseFlagNotKept = `The server was written, but this array does not keep the flag to ignore case, in either spelling. Its role mappings match only the exact case. ${remedy}`;

export function caseFlagMayNotBeKept(id: string): string {
  return `Directory server ${id} holds mappings that match only the exact case, and are declared to ignore it. If they stay so after \`apply\`, this array does not keep that flag. In that event: ${remedy}`;
}

export const caseFlagInDoubt = "the array may not keep the flag to ignore case, which its mappings lack now";

export const caseFlagsDisagree =
  "The array gives a role mapping's flag to ignore case in two spellings, with different values. It was taken to ignore case, which only a login can confirm.";

/** A spelling that the array does not use stays false, so where the two disagree, the one that is set counts. */
export function readCaseFlag(mapping: Json): boolean {
  return flagsOf(mapping).includes(true);
}

export function hasDisagreeingCaseFlags(mapping: Json): boolean {
  return new Set(flagsOf(mapping)).size > 1;
}

export function withoutCaseFlag(mappings: RoleMapping[]): RoleMapping[] {
  return mappings.map((mapping) => ({ ...mapping, ignoreCase: false }));
}

/** Whether any mapping of these servers is set to ignore case. */
export function showsCaseFlag(servers: Iterable<HasMappings>): boolean {
  return [...servers].some(({ mappings }) => mappings.some(({ ignoreCase }) => ignoreCase));
}

/** Whether the array holds just what the declared mappings become if it drops the flag. */
export function lacksOnlyCaseFlag(want: HasMappings, have: HasMappings | undefined): boolean {
  // Mappings that differ only in case are written as one, so it is that one which comes back.
  const written = [...groupMappings(want.mappings).values()];
  return (
    have !== undefined && showsCaseFlag([want]) && compareMappings(withoutCaseFlag(written), have.mappings).length === 0
  );
}

/** Whether the array seems not to keep the flag. A read cannot be sure, since someone may have cleared every flag. */
export function mayDropCaseFlag(want: HasMappings, have: HasMappings | undefined, all: Iterable<HasMappings>): boolean {
  return lacksOnlyCaseFlag(want, have) && !showsCaseFlag(all);
}

function flagsOf(mapping: Json): boolean[] {
  return spellings.flatMap((spelling) => mapping.find(spelling)?.boolean() ?? []);
}
