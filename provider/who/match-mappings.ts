// Finds the role mappings that apply to someone, from their group values.
import { getOrCreate } from "../formats/cache.js";
import { compilePattern } from "../formats/pattern/pattern.js";

export interface Mapping {
  pattern: string;
  ignoreCase: boolean;
  roles: string[];
}

export interface MappingMatches {
  /** The mappings that surely apply. */
  matched: Mapping[];
  /** Mappings that may apply too: those whose patterns we cannot evaluate, and those of `dependsOnCase`. */
  undecided: Mapping[];
  /** Mappings that match or not, depending on whether the array ignores the case of letters beyond A to Z. */
  dependsOnCase: Mapping[];
}

export type MappingMatcher = (groups: readonly string[]) => MappingMatches;

type GroupMatches = Omit<MappingMatches, "undecided">;

/** Matches as an array would: a mapping applies when its pattern matches the whole of any one group value. */
export async function compileMappings(mappings: readonly Mapping[]): Promise<MappingMatcher> {
  const compiled = await Promise.all(
    mappings.map(async (mapping) => ({ mapping, pattern: await compilePattern(mapping.pattern, mapping.ignoreCase) })),
  );
  const unreadable = compiled.filter(({ pattern }) => !("matches" in pattern)).map(({ mapping }) => mapping);

  const matchGroup = (group: string): GroupMatches => {
    const matches: GroupMatches = { matched: [], dependsOnCase: [] };
    for (const { mapping, pattern } of compiled) {
      if (!("matches" in pattern)) continue;
      if (pattern.dependsOnCase(group)) matches.dependsOnCase.push(mapping);
      else if (pattern.matches(group)) matches.matched.push(mapping);
    }
    return matches;
  };

  // A directory has far fewer groups than memberships, so each group is held against the patterns only once.
  const matchesByGroup = new Map<string, GroupMatches>();
  return (groups) => {
    const ofGroups = groups.map((group) => getOrCreate(matchesByGroup, group, matchGroup));
    const sure = new Set(ofGroups.flatMap((matches) => matches.matched));
    const unsure = new Set(ofGroups.flatMap((matches) => matches.dependsOnCase));
    const matched = mappings.filter((mapping) => sure.has(mapping));
    const dependsOnCase = mappings.filter((mapping) => unsure.has(mapping) && !sure.has(mapping));
    // No pattern can match someone who has no group value, not even one that we cannot read.
    const undecided = groups.length === 0 ? [] : [...unreadable, ...dependsOnCase];
    return { matched, undecided, dependsOnCase };
  };
}
