// What a plan does to the five local users, by giving them a password or by changing whether the audit log is full.
import type { Impact } from "../../../schema/report.js";
import { localUsers } from "../../resources/local-users.js";
import { stepsOf } from "../../resources/step.js";
import { readPasswords, rolesOfLocalUsers } from "../../who/local-users.js";
import { describeUncertain, type Restriction } from "../../who/restrictions.js";
import type { Draft } from "../draft.js";
import { labelUnknowns, type BeforeAndAfter } from "./before-and-after.js";
import { RoleChanges } from "./role-changes.js";

export async function impactOnLocalUsers(
  { array, steps }: Draft,
  restrictions: BeforeAndAfter<Restriction[]>,
): Promise<Impact> {
  const written = stepsOf(localUsers, steps).flatMap(({ want }) => want?.name ?? []);
  if (written.length === 0 && areSurelyUnchanged(restrictions)) return { roles: [], unknown: [] };
  const passwords = await readPasswords(array);
  const before = rolesOfLocalUsers({ passwords, samlEnabled: false, restrictions: restrictions.before });
  const set = [...passwords.set, ...written];
  const after = rolesOfLocalUsers({
    passwords: { ...passwords, set },
    samlEnabled: false,
    restrictions: restrictions.after,
  });

  const changes = new RoleChanges();
  const mayLackPassword: string[] = [];
  for (const [name, from] of before) {
    const { certain } = changes.add(name, from, after.get(name) ?? from);
    if (!certain && !passwords.set.includes(name)) mayLackPassword.push(name);
  }
  const ofPasswords = `the array does not tell a password that was never set from an empty one, which works, so it is not known whether these can log in now: ${mayLackPassword.join(", ")}`;
  const ofAuditLog = labelUnknowns({
    before: describeUncertain(restrictions.before),
    after: describeUncertain(restrictions.after),
  });
  return { roles: changes.list(), unknown: [...(mayLackPassword.length > 0 ? [ofPasswords] : []), ...ofAuditLog] };
}

/** A restriction that is in doubt may take effect while the plan is applied, although the plan leaves it alone. */
export function areSurelyUnchanged({ before, after }: BeforeAndAfter<Restriction[]>): boolean {
  return before.length === after.length && [...before, ...after].every(({ certain }) => certain);
}
