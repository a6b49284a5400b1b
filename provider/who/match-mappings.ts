import { compilePattern } from "../formats/pattern/pattern.js";
import { getOrCreate } from "../formats/cache.js";

export interface Mapping {
  pattern: string;
  ignoreCase: boolean;
  roles: string[];
}

export interface Evaluation {
  /** Sorted, and once each. */
  roles: string[];
  matched: Mapping[];
  /** Mappings that may give further roles: those whose patterns we cannot evaluate, and those of `dependsOnCase`. */
  undecided: Mapping[];
  /** Mappings that match or not, depending on whether the array ignores the case of letters beyond A to Z. */
  dependsOnCase: Mapping[];
}

export type RoleEvaluator = (groups: readonly string[]) => Evaluation;

/** The array's name for a mapping that gives no role. */
const noRole = "none";

/** Works out roles as an array would: a mapping applies when its pattern matches the whole of any one group value. */
export async function compileMappings(mappings: readonly Mapping[]): Promise<RoleEvaluator> {
  const compiled = await Promise.all(
    mappings.map(async (mapping) => ({ mapping, pattern: await compilePattern(mapping.pattern, mapping.ignoreCase) })),
  );
  const unreadable = compiled.filter(({ pattern }) => !("matches" in pattern)).map(({ mapping }) => mapping);

  // A directory has far fewer groups than memberships, so each value meets the patterns once.
  const byGroup = new Map<string, { mapping: Mapping; sure: boolean }[]>();
  const hitsOf = (group: string): { mapping: Mapping; sure: boolean }[] =>
    getOrCreate(byGroup, group, () =>
      compiled.flatMap(({ mapping, pattern }) => {
        if (!("matches" in pattern)) return [];
        const sure = !pattern.dependsOnCase(group);
        return sure && !pattern.matches(group) ? [] : [{ mapping, sure }];
      }),
    );

  return (groups) => {
    const found = new Map<Mapping, boolean>();
    for (const { mapping, sure } of groups.flatMap(hitsOf)) found.set(mapping, sure || found.get(mapping) === true);
    const whichAre = (sure: boolean): Mapping[] =>
      found.size === 0 ? [] : mappings.filter((mapping) => found.get(mapping) === sure);
    const [matched, dependsOnCase] = [whichAre(true), whichAre(false)];
    const roles = new Set(matched.flatMap((mapping) => mapping.roles));
    roles.delete(noRole);
    // No pattern can match someone who has no group value, not even one that we cannot read.
    const undecided = groups.length === 0 ? [] : [...unreadable, ...dependsOnCase];
    return { roles: [...roles].sort(), matched, undecided, dependsOnCase };
  };
}
