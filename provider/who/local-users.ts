// The five local users have fixed roles, and can log in once they have been given a password.
import { localUserRoles } from "../../schema/roles.js";
import type { ArrayClient } from "../api/client.js";
import { localUsersPath } from "../api/paths.js";
import { applyRestrictions, type Restriction } from "./restrictions.js";
import { decideRoles, type EffectiveRoles } from "./effective-roles.js";

export const passwordsEndedBySaml = "SAML is enabled, so passwords no longer work";

export interface LocalPasswords {
  /** The users who are known to have a password, sorted by name. */
  set: string[];
  /** Why the others may be unable to log in. */
  obstacleOfOthers: string;
}

export function declaredPasswords(users: string[]): LocalPasswords {
  return { set: users.toSorted(), obstacleOfOthers: "the document declares no password" };
}

/** An array reports an empty password as not set, although it works. Only a login could tell the two cases apart. */
export async function readPasswords(array: ArrayClient): Promise<LocalPasswords> {
  const users = (await array.get(localUsersPath)).list().filter((user) => user.find("passwordSet")?.boolean());
  return {
    set: users.map((user) => user.get("userName").text()).sort(),
    obstacleOfOthers: "no password, or an empty one",
  };
}

/** The roles of each local user by name, with the most powerful user first. */
export function rolesOfLocalUsers(settings: {
  passwords: LocalPasswords;
  samlEnabled: boolean;
  restrictions: Restriction[];
}): Map<string, EffectiveRoles> {
  const rolesOfUser = (name: string, roles: readonly string[]): EffectiveRoles => {
    const unhindered = decideRoles({ matched: [{ pattern: name, ignoreCase: false, roles: [...roles] }] });
    if (settings.samlEnabled) return { ...unhindered, effective: [], possible: [], obstacle: passwordsEndedBySaml };
    // Until admin has a password, it logs in with an empty one.
    if (name === "admin" || settings.passwords.set.includes(name)) return unhindered;
    return { ...unhindered, effective: [], obstacle: settings.passwords.obstacleOfOthers };
  };
  return new Map(
    Object.entries(localUserRoles).map(([name, roles]) => [
      name,
      applyRestrictions(rolesOfUser(name, roles), settings.restrictions),
    ]),
  );
}
