import { roles as knownRoles } from "../../../schema/roles.js";
import { remember } from "../../identity/remember.js";
import { compileMappings, type Evaluation } from "../../identity/roles.js";
import type { RoleMapping } from "../../resources/role-mappings.js";

const monitor = "storage.monitor";

export const obstacles = {
  disabled: "the account is disabled",
  noRole: "no mapping gives them a role",
  noMonitor: "they lack Monitor, which every login needs",
  undecided: "a pattern that cannot be evaluated here may give them Monitor",
  ambiguous: "several directory entries have this name",
};

/** What mappings make of one person. Every list of roles has the most powerful first. */
export interface Standing {
  matched: RoleMapping[];
  /** What the matching mappings give, whether or not the person can log in. */
  mapped: string[];
  /** What the person surely has after logging in. Empty for someone who cannot. */
  effective: string[];
  /** The most that they may have. It is more than `effective` only where something could not be decided. */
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
export async function compileJudge(mappings: RoleMapping[]): Promise<Judge> {
  const evaluate = await compileMappings(mappings);
  // A group's mark names the mappings that it matches. Most groups match none, so most people share a short key.
  const marks = new Map<string, string>();
  const standings = new Map<string, Standing>();
  const markOf = (group: string): string => {
    const indexes = evaluate([group]).matched.map((mapping) => ` ${mappings.indexOf(mapping)}`);
    return indexes.join("");
  };
  return (account) => {
    let key = account.disabled ? "disabled" : account.ambiguous ? "ambiguous" : "";
    if (account.groups.length === 0) key += "groupless";
    for (const group of account.groups) key += remember(marks, group, markOf);
    return remember(standings, key, () => standingOf(evaluate(account.groups), account));
  };
}

export function standingOf(
  { matched, undecided }: Pick<Evaluation, "matched" | "undecided">,
  { disabled, ambiguous }: Omit<Account, "groups"> = {},
): Standing {
  const mapped = rolesOf(matched);
  const nothing = { matched, mapped, effective: [], possible: [] };
  if (disabled) return { ...nothing, obstacle: obstacles.disabled };
  const possible = mostFrom([...matched, ...undecided]);
  if (possible.length === 0)
    return { ...nothing, obstacle: mapped.length > 0 ? obstacles.noMonitor : obstacles.noRole };
  if (ambiguous) return { ...nothing, possible, obstacle: obstacles.ambiguous };
  if (!mapped.includes(monitor)) return { ...nothing, possible, obstacle: obstacles.undecided };
  return { matched, mapped, effective: mapped, possible };
}

/** The effective roles of someone who matches all of these mappings. */
export function mostFrom(mappings: RoleMapping[]): string[] {
  const roles = rolesOf(mappings);
  return roles.includes(monitor) ? roles : [];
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
