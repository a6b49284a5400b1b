import { roles as knownRoles } from "../../schema/roles.js";
import { getOrCreate } from "../formats/cache.js";
import { compileMappings, type Evaluation } from "./match-mappings.js";
import type { RoleMapping } from "../resources/role-mappings.js";

const monitor = "storage.monitor";

export const obstacles = {
  disabled: "the account is disabled",
  noRole: "no mapping gives them a role",
  noMonitor: "without Monitor the web UI turns them away, but the API may admit them",
  undecided: "whether a mapping matches them is not known",
  ambiguous: "several directory entries have this name",
};

/** What mappings make of one person. Every list of roles has the most powerful first. */
export interface Standing {
  matched: RoleMapping[];
  /** Mappings that may match too. */
  undecided: RoleMapping[];
  /** Those of `undecided` that match or not, depending on whether the array ignores the case of letters beyond A to Z. */
  dependsOnCase: RoleMapping[];
  /** What the matching mappings give, whether or not the person can log in. */
  mapped: string[];
  /** What the person surely has after logging in. Empty for someone who cannot, or may not be able to. */
  effective: string[];
  /** The most that they may have. It is more than `effective` where something is not known, such as whether the API needs Monitor. */
  possible: string[];
  /** Why they cannot log in, or may not be able to. */
  obstacle?: string;
}

export interface Account {
  groups: readonly string[];
  disabled?: boolean;
  /** The name fits several entries, and what an array makes of that is not documented. */
  ambiguous?: boolean;
}

/** People whom the mappings treat alike get the very same object. */
export type Judge = (account: Account) => Standing;

/** The one place where a person's roles are worked out, for `who`, `--impact` and the `own-access` guard. */
export async function compileRoleResolver(mappings: RoleMapping[]): Promise<Judge> {
  const evaluate = await compileMappings(mappings);
  // A group's mark names the mappings that it matches. Most groups match none, so most people share a short key.
  const marks = new Map<string, string>();
  const standings = new Map<string, Standing>();
  const markOf = (group: string): string => {
    const { matched, dependsOnCase } = evaluate([group]);
    const spell = (sign: string, some: RoleMapping[]): string =>
      some.map((each) => sign + mappings.indexOf(each)).join("");
    return spell(" ", matched) + spell("?", dependsOnCase);
  };
  return (account) => {
    let key = account.disabled ? "disabled" : account.ambiguous ? "ambiguous" : "";
    if (account.groups.length === 0) key += "groupless";
    for (const group of account.groups) key += getOrCreate(marks, group, markOf);
    return getOrCreate(standings, key, () => standingOf(evaluate(account.groups), account));
  };
}

export function standingOf(
  { matched, undecided = [], dependsOnCase = [] }: Pick<Evaluation, "matched"> & Partial<Evaluation>,
  { disabled, ambiguous }: Omit<Account, "groups"> = {},
): Standing {
  const mapped = rolesOf(matched);
  const nothing = { matched, undecided, dependsOnCase, mapped, effective: [], possible: [] };
  if (disabled) return { ...nothing, obstacle: obstacles.disabled };
  const possible = rolesOf([...matched, ...undecided]);
  if (possible.length === 0) return { ...nothing, obstacle: obstacles.noRole };
  if (ambiguous) return { ...nothing, possible, obstacle: obstacles.ambiguous };
  if (mapped.includes(monitor)) return { ...nothing, effective: mapped, possible };
  const surelyLacksMonitor = mapped.length > 0 && !possible.includes(monitor);
  return { ...nothing, possible, obstacle: surelyLacksMonitor ? obstacles.noMonitor : obstacles.undecided };
}

/** Whether a mapping that may or may not match would give them a further role. */
export function isUndecided({ mapped, possible }: Standing): boolean {
  return possible.length > mapped.length;
}

/** Whether they may have a role, and surely lack Monitor. */
export function lacksMonitor({ possible }: Pick<Standing, "possible">): boolean {
  return possible.length > 0 && !possible.includes(monitor);
}

export function rolesOf(mappings: RoleMapping[]): string[] {
  const roles = new Set(mappings.flatMap((mapping) => mapping.roles));
  roles.delete("none");
  return [...roles].sort(byPower);
}

/** A role that we do not know comes first, so that it is noticed. */
export function byPower(one: string, other: string): number {
  const names: string[] = knownRoles;
  return names.indexOf(one) - names.indexOf(other) || compareText(one, other);
}

/** The same in every locale. */
export function compareText(one: string, other: string): number {
  return one < other ? -1 : Number(one > other);
}
