// Finds the role mappings that match no group of the directory, and those that match everyone.
import { distance } from "fastest-levenshtein";
import type { DirectoryListing } from "../directory/reader.js";
import { normaliseDn } from "../formats/dn.js";
import { compilePattern, literalOf } from "../formats/pattern/pattern.js";
import { tokenise } from "../formats/pattern/tokens.js";
import type { Mapping } from "./match-mappings.js";

/** What a reviewer should know about mappings, given the real directory. */
export type Finding = { kind: "no-group"; mapping: Mapping; nearest?: string } | { kind: "everyone"; mapping: Mapping };

/** Groups that no directory has. A pattern that matches one was not written for any in particular. */
const inventedGroups = ["CN=q7Zx,OU=w3Kv,DC=j9Yt", "cn=5Hm b,o=8Rp"];

/** From a listing that is incomplete, nothing is concluded that the missing entries could overturn. */
export async function reviewMappings(mappings: readonly Mapping[], listing: DirectoryListing): Promise<Finding[]> {
  const ofMappings = await Promise.all(mappings.map((mapping) => reviewMapping(mapping, listing)));
  return ofMappings.flat();
}

async function reviewMapping(mapping: Mapping, { people, groups, incomplete }: DirectoryListing): Promise<Finding[]> {
  const pattern = await compilePattern(mapping.pattern, mapping.ignoreCase);
  if (!("matches" in pattern)) return [];
  if (inventedGroups.some((group) => pattern.matches(group)) && groups.every((group) => pattern.matches(group))) {
    return [{ kind: "everyone", mapping }];
  }
  if (incomplete !== undefined) return [];

  const matching = new Set(groups.filter((group) => pattern.matches(group)));
  if (matching.size === 0 && groups.some((group) => pattern.dependsOnCase(group))) return [];
  if (matching.size === 0) return [{ kind: "no-group", mapping, nearest: nearestGroup(mapping.pattern, groups) }];
  // Whoever names one group means its members, however many they are.
  if (literalOf(mapping.pattern) !== undefined) return [];
  const members = people.filter((person) => !person.disabled && person.groups.length > 0);
  const everyone = members.length > 1 && members.every((person) => person.groups.some((group) => matching.has(group)));
  return everyone ? [{ kind: "everyone", mapping }] : [];
}

function nearestGroup(pattern: string, groups: string[]): string | undefined {
  const literal = literalOf(pattern);
  const wanted = literal === undefined ? leadingText(pattern).toLowerCase() : normaliseDn(literal);
  let nearest: { group: string; edits: number } | undefined;
  for (const group of groups) {
    const name = normaliseDn(group);
    // A pattern, or a group's bare name, spells out only a part of the DN.
    const edits = literal?.includes(",") ? distance(wanted, name) : distanceToPart(wanted, name);
    if (nearest === undefined || edits < nearest.edits) nearest = { group, edits };
  }
  return nearest?.group;
}

/** The pattern's characters up to its first wildcard after them, such as `CN=ops-` of `CN=ops-.*,DC=example`. */
function leadingText(pattern: string): string {
  // A line break stands for each token that is not plain text.
  const text = tokenise(pattern).map((token) => {
    if (token.kind === "literal") return token.character;
    return token.kind === "open" || token.kind === "close" ? "" : "\n";
  });
  const runs = text.join("").split("\n");
  // A run such as `CN=` holds no part of a name.
  return runs.find((run) => run.replace(/^\w+=/, "") !== "") ?? "";
}

/** The fewest edits that turn `wanted` into the name, or into any stretch of the name that is as long as `wanted`. */
function distanceToPart(wanted: string, name: string): number {
  let least = distance(wanted, name);
  for (let start = 0; start + wanted.length <= name.length; start += 1) {
    least = Math.min(least, distance(wanted, name.slice(start, start + wanted.length)));
  }
  return least;
}
