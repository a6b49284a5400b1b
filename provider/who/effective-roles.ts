// Works out which roles a person surely has, and which they may have, from the mappings that match them.
import { roles as knownRoles } from "../../schema/roles.js";
import type { BindObstacle } from "../directory/account.js";
import { getOrCreate } from "../formats/cache.js";
import { compilePattern } from "../formats/pattern/pattern.js";
import { indexByPattern } from "../formats/pattern/shortlist.js";
import type { RoleMapping } from "../resources/role-mappings.js";

const monitor = "storage.monitor";

/** The reasons, in words for a report, why the mappings may not let someone in. */
export const obstacles = {
  disabled: "the account is disabled",
  noRole: "no mapping gives them a role",
  noMonitor: "without Monitor the web UI turns them away, but the API may admit them",
  undecided: "whether a mapping matches them is not known",
  nested: "they are in a mapped group only through a nested group, which an array may not follow",
  ambiguous: "several directory entries have this name",
};

/** One person's roles, and the mappings behind them. Every list of roles has the most powerful first. */
export interface EffectiveRoles {
  matched: RoleMapping[];
  /** Mappings that may match too: those whose patterns we cannot evaluate, and those of the next two lists. */
  undecided: RoleMapping[];
  /** Those of `undecided` that match or not, depending on whether the array ignores the case of letters beyond A to Z. */
  dependsOnCase: RoleMapping[];
  /** Those of `undecided` that match only if the array follows nested groups. */
  nested: RoleMapping[];
  /** What the matching mappings give, whether or not the person can log in. */
  mapped: string[];
  /** What the person surely has after logging in. Empty for someone who cannot, or may not be able to. */
  effective: string[];
  /** The most that they may have. It exceeds `effective` where something is not known, such as whether the API needs Monitor. */
  possible: string[];
  /** Why they cannot log in, or may not be able to. It is only for showing. */
  obstacle?: string;
}

interface Account {
  groups: readonly string[];
  outerGroups?: readonly string[];
  disabled?: boolean;
  bindObstacle?: BindObstacle;
  /** The name fits several entries, and what an array makes of that is not documented. */
  ambiguous?: boolean;
}

/** People whom the mappings treat alike get the very same object, so callers can use it as a key. */
export type RoleResolver = (account: Account) => EffectiveRoles;

/** The one place where a person's roles are worked out, for `who`, `--impact` and the `own-access` guard. */
export async function compileRoleResolver(mappings: RoleMapping[]): Promise<RoleResolver> {
  const match = await compileMappings(mappings);

  // A group's key lists the positions of the mappings that it matches, and a person's key joins those of their groups.
  // Most groups match no mapping and have an empty key, so thousands of people share a few results.
  const positionOf = positionsIn(mappings);
  const groupKeys = new Map<string, string>();
  const keyOfGroup = (group: string): string => {
    const { matched, dependsOnCase } = match([group]);
    const positions = (prefix: string, some: RoleMapping[]): string =>
      some.map((mapping) => prefix + positionOf(mapping)).join("");
    return positions(" ", matched) + positions("?", dependsOnCase);
  };

  const results = new Map<string, EffectiveRoles>();
  return (account) => {
    const { groups, outerGroups = [], disabled, ambiguous, bindObstacle } = account;
    let key = disabled ? "disabled" : (ambiguous ? "ambiguous" : "") + (bindObstacle?.reason ?? "");
    if (groups.length === 0) key += "groupless";
    for (const group of groups) key += getOrCreate(groupKeys, group, keyOfGroup);
    key += "/";
    for (const group of outerGroups) key += getOrCreate(groupKeys, group, keyOfGroup);
    return getOrCreate(results, key, () => {
      const direct = match(groups);
      const outer = match(outerGroups);
      const nested = [...outer.matched, ...outer.dependsOnCase].filter((each) => !direct.matched.includes(each));
      return decideRoles({ ...direct, undecided: [...direct.undecided, ...nested], nested }, account);
    });
  };
}

export function decideRoles(
  matches: Pick<EffectiveRoles, "matched"> & Partial<EffectiveRoles>,
  { disabled, ambiguous, bindObstacle }: Omit<Account, "groups"> = {},
): EffectiveRoles {
  const { matched, undecided = [], dependsOnCase = [], nested = [] } = matches;
  const mapped = rolesGivenBy(matched);
  const shutOut = { matched, undecided, dependsOnCase, nested, mapped, effective: [], possible: [] };
  if (disabled) return { ...shutOut, obstacle: obstacles.disabled };
  const possible = rolesGivenBy([...matched, ...undecided]);
  if (possible.length === 0) return { ...shutOut, obstacle: obstacles.noRole };

  const inDoubt = { ...shutOut, possible };
  if (ambiguous) return { ...inDoubt, obstacle: obstacles.ambiguous };
  if (bindObstacle) return { ...(bindObstacle.certain ? shutOut : inDoubt), obstacle: bindObstacle.reason };
  if (mapped.includes(monitor)) return { ...inDoubt, effective: mapped };
  if (hasRoleButNoMonitor(inDoubt)) return { ...inDoubt, obstacle: obstacles.noMonitor };
  return { ...inDoubt, obstacle: dependsOnNesting(inDoubt) ? obstacles.nested : obstacles.undecided };
}

/** Whether they would have a further role on an array that follows nested groups. */
export function dependsOnNesting({ nested, mapped, possible }: EffectiveRoles): boolean {
  return nested.some(({ roles }) => roles.some((role) => possible.includes(role) && !mapped.includes(role)));
}

/** Whether a mapping that may or may not match would give them a further role. */
export function isUndecided({ mapped, possible }: EffectiveRoles): boolean {
  return possible.length > mapped.length;
}

/** Whether they may have a role, and surely lack Monitor. */
export function lacksMonitor({ possible }: Pick<EffectiveRoles, "possible">): boolean {
  return possible.length > 0 && !possible.includes(monitor);
}

/** Whether a mapping surely gives them a role, and none can give them Monitor. */
export function hasRoleButNoMonitor(roles: EffectiveRoles): boolean {
  return roles.mapped.length > 0 && lacksMonitor(roles);
}

/** The roles that these mappings give, the most powerful first. */
export function rolesGivenBy(mappings: RoleMapping[]): string[] {
  const roles = new Set(mappings.flatMap((mapping) => mapping.roles));
  // This is the array's name for no role at all.
  roles.delete("none");
  return [...roles].sort(byPower);
}

/** Sorts the most powerful role first. A role that we do not know comes before all others, so that it is noticed. */
export function byPower(one: string, other: string): number {
  const names: string[] = knownRoles;
  return names.indexOf(one) - names.indexOf(other) || compareText(one, other);
}

/** Unlike `localeCompare`, this sorts the same way on every machine. */
export function compareText(one: string, other: string): number {
  return one < other ? -1 : Number(one > other);
}

type MappingMatches = Pick<EffectiveRoles, "matched" | "undecided" | "dependsOnCase">;

type MappingMatcher = (groups: readonly string[]) => MappingMatches;

type GroupMatches = Omit<MappingMatches, "undecided">;

/** Matches as an array would: a mapping applies when its pattern matches the whole of any one group value. */
export async function compileMappings(mappings: readonly RoleMapping[]): Promise<MappingMatcher> {
  const compiled = await Promise.all(
    mappings.map(async (mapping) => {
      const { pattern, ignoreCase } = mapping;
      return { mapping, pattern, matcher: await compilePattern(pattern, ignoreCase) };
    }),
  );
  const unreadable = compiled.filter(({ matcher }) => !("matches" in matcher)).map(({ mapping }) => mapping);
  const shortlist = indexByPattern(compiled.filter(({ matcher }) => "matches" in matcher));
  const positionOf = positionsIn(mappings);
  const inOrder = (some: Set<RoleMapping>): RoleMapping[] => [...some].sort((a, b) => positionOf(a) - positionOf(b));

  const matchGroup = (group: string): GroupMatches => {
    const matches: GroupMatches = { matched: [], dependsOnCase: [] };
    for (const { mapping, matcher } of shortlist(group)) {
      if (!("matches" in matcher)) continue;
      if (matcher.dependsOnCase(group)) matches.dependsOnCase.push(mapping);
      else if (matcher.matches(group)) matches.matched.push(mapping);
    }
    return matches;
  };

  // A directory has far fewer groups than memberships, so each group is held against the patterns only once.
  const matchesByGroup = new Map<string, GroupMatches>();
  return (groups) => {
    const ofGroups = groups.map((group) => getOrCreate(matchesByGroup, group, matchGroup));
    const sure = new Set(ofGroups.flatMap((matches) => matches.matched));
    const unsure = new Set(ofGroups.flatMap((matches) => matches.dependsOnCase));
    const dependsOnCase = inOrder(unsure).filter((mapping) => !sure.has(mapping));
    const undecided = dependsOnCase.length === 0 ? unreadable : [...unreadable, ...dependsOnCase];
    // No pattern can match someone who has no group value, not even one that we cannot read.
    return { matched: inOrder(sure), undecided: groups.length === 0 ? [] : undecided, dependsOnCase };
  };
}

function positionsIn(mappings: readonly RoleMapping[]): (mapping: RoleMapping) => number {
  const positions = new Map(mappings.map((mapping, position) => [mapping, position]));
  return (mapping) => positions.get(mapping) ?? -1;
}
