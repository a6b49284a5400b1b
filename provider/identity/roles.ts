import { compilePattern } from "./pattern.js";
import { remember } from "./remember.js";

export interface Mapping {
  pattern: string;
  ignoreCase: boolean;
  roles: string[];
}

export interface Evaluation {
  /** Sorted, and once each. */
  roles: string[];
  matched: Mapping[];
  /** Mappings whose patterns we cannot evaluate. They may give further roles. */
  undecided: Mapping[];
}

export type RoleEvaluator = (groups: readonly string[]) => Evaluation;

/** The array's name for a mapping that gives no role. */
const noRole = "none";

/** Works out roles as an array would: a mapping applies when its pattern matches the whole of any one group value. */
export async function compileMappings(mappings: readonly Mapping[]): Promise<RoleEvaluator> {
  const compiled = await Promise.all(
    mappings.map(async (mapping) => ({ mapping, pattern: await compilePattern(mapping.pattern, mapping.ignoreCase) })),
  );
  const undecided = compiled.filter(({ pattern }) => !("matches" in pattern)).map(({ mapping }) => mapping);

  // A directory has far fewer groups than memberships, so each value meets the patterns once.
  const byGroup = new Map<string, Mapping[]>();
  const mappingsOf = (group: string): Mapping[] =>
    remember(byGroup, group, () =>
      compiled.filter(({ pattern }) => "matches" in pattern && pattern.matches(group)).map(({ mapping }) => mapping),
    );

  return (groups) => {
    const found = new Set(groups.flatMap(mappingsOf));
    const matched = found.size === 0 ? [] : mappings.filter((mapping) => found.has(mapping));
    const roles = new Set(matched.flatMap((mapping) => mapping.roles));
    roles.delete(noRole);
    // No pattern can match someone who has no group value, not even one that we cannot read.
    return { roles: [...roles].sort(), matched, undecided: groups.length === 0 ? [] : [...undecided] };
  };
}
