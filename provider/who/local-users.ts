// The five local users have fixed roles, and can log in once they have been given a password.
import { localUserRoles } from "../../schema/roles.js";
import type { ArrayClient } from "../api/client.js";
import { localUsersPath } from "../api/passwords.js";
import { behind, type Barrier } from "./restrictions.js";
import { standingOf, type Standing } from "./effective-roles.js";

export const superseded = "SAML is enabled, so passwords no longer work";

export interface LocalPasswords {
  /** The users who are known to have one, in order. */
  set: string[];
  /** Why the others may be unable to log in. */
  otherwise: string;
}

export function declaredPasswords(users: string[]): LocalPasswords {
  return { set: users.toSorted(), otherwise: "the document declares no password" };
}

/** An array reports an empty password, which works, just as one that was never set. Only a login could tell them apart. */
export async function readPasswords(array: ArrayClient): Promise<LocalPasswords> {
  const users = (await array.get(localUsersPath)).list().filter((user) => user.find("passwordSet")?.boolean());
  return { set: users.map((user) => user.get("userName").text()).sort(), otherwise: "no password, or an empty one" };
}

/** By name, the most powerful first. */
export function localStandings(ways: {
  passwords: LocalPasswords;
  samlEnabled: boolean;
  barriers: Barrier[];
}): Map<string, Standing> {
  const standingFor = (name: string, roles: readonly string[]): Standing => {
    const standing = standingOf({ matched: [{ pattern: name, ignoreCase: false, roles: [...roles] }] });
    if (ways.samlEnabled) return { ...standing, effective: [], possible: [], obstacle: superseded };
    // Until admin has a password, it logs in with an empty one.
    if (name === "admin" || ways.passwords.set.includes(name)) return standing;
    return { ...standing, effective: [], obstacle: ways.passwords.otherwise };
  };
  return new Map(
    Object.entries(localUserRoles).map(([name, roles]) => [name, behind(standingFor(name, roles), ways.barriers)]),
  );
}
