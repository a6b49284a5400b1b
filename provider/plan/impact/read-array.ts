// The part of a plan's impact that the array itself can tell. The rest has to come from its directory servers.
import type { Desired } from "../../../schema/desired.js";
import type { Difference, Impact } from "../../../schema/report.js";
import { ArrayError } from "../../api/errors.js";
import { localUsers } from "../../resources/local-users.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import { stepsOf } from "../../resources/step.js";
import { lacksMonitor } from "../../who/effective-roles.js";
import { readPasswords, rolesOfLocalUsers } from "../../who/local-users.js";
import { describeUncertain, readAuditLogRestrictions, type Restriction } from "../../who/restrictions.js";
import { anyoneWith } from "../../who/saml-login.js";
import type { Draft } from "../draft.js";
import { labelUnknowns, RoleChanges, type BeforeAndAfter, type RoleBounds } from "./role-changes.js";
import { readPlannedServers, type PlannedServers } from "./planned-servers.js";

export interface ArrayReading {
  /** The impacts on local users and on SAML logins. */
  impacts: Impact[];
  /** The directory servers to ask for the rest. */
  servers?: PlannedServers;
}

const enablingSaml =
  "enabling SAML ends the password logins of the local users and of everyone from the directory; only the identity provider knows who can log in afterwards";
const auditLogUnderSaml =
  "the plan changes whether a full audit log shuts out everyone but Security admins; only the identity provider knows who that is";

/** `others` is what the document declares for all arrays of the run. Any of them may hold a bind password. */
export async function readArray(draft: Draft, others: Desired[]): Promise<ArrayReading> {
  const { array, access, steps, samlEnabled: underSaml = false } = draft;
  if (!wasPlanned(draft)) return { impacts: [unknownImpact("the array could not be planned")] };
  if (steps.length === 0) return { impacts: [] };

  const enabling = stepsOf(samlEnabled, steps).some(({ want }) => want);
  const remappings = stepsOf(samlRoleMappings, steps).flatMap(({ change }) => change.differences);
  const ofSaml = impactOfRemapping(remappings, { inForce: underSaml || enabling });
  if (enabling) return { impacts: [unknownImpact(enablingSaml), ofSaml] };
  try {
    const restrictions = {
      before: await readAuditLogRestrictions(array),
      after: await readAuditLogRestrictions(array, { access, steps }),
    };
    // SAML supersedes the directory servers and the local passwords, so changing them affects nobody.
    if (underSaml)
      return { impacts: [ofSaml, ...(areSurelyUnchanged(restrictions) ? [] : [unknownImpact(auditLogUnderSaml)])] };
    const impacts = [await impactOnLocalUsers(draft, restrictions), ofSaml];
    return { impacts, servers: await readPlannedServers(draft, others, restrictions) };
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    return { impacts: [unknownImpact(`the array could not be read: ${error.message}`), ofSaml] };
  }
}

/** A failure in a section that decides nothing about logins does not stand in the way. */
export function wasPlanned({ result }: Draft): boolean {
  const concernsLogins = (resource?: string): boolean =>
    resource === undefined || /^(directoryServers|saml)/.test(resource);
  return result.status !== "skipped" && !result.errors.some(({ resource }) => concernsLogins(resource));
}

export function unknownImpact(reason: string): Impact {
  return { roles: [], unknown: [reason] };
}

/**
 * What a change of the SAML mappings does. Nobody can be named, since only the identity provider knows who has which
 * attribute. `inForce` is whether SAML is enabled after the plan. Until then, the mappings give nobody anything.
 */
function impactOfRemapping(differences: Difference[], { inForce }: { inForce: boolean }): Impact {
  const changes = new RoleChanges();
  for (const { subject = "", from, to } of inForce ? differences : []) {
    // The same people may have any of these roles through another attribute, so no change is sure.
    const boundsOf = (roles: Difference["from"]): RoleBounds => ({ effective: [], possible: rolesIn(roles) });
    changes.add(anyoneWith(subject), boundsOf(from), boundsOf(to));
  }
  return { roles: changes.list(), unknown: differences.map((difference) => describeRemapping(difference, inForce)) };
}

function describeRemapping({ subject, from, to }: Difference, inForce: boolean): string {
  const show = (roles: Difference["from"]): string => rolesIn(roles).join(", ") || "no role";
  const when = inForce ? "" : " once SAML is enabled";
  const ofMonitor = lacksMonitor({ possible: rolesIn(to) }) ? ", and the API may admit them even without Monitor" : "";
  return `whoever has the SAML attribute ${subject} gets ${show(to)} from it in place of ${show(from)}${when}${ofMonitor}; no directory can tell who that is`;
}

function rolesIn(roles: Difference["from"]): string[] {
  return Array.isArray(roles) ? roles.filter((role) => role !== "none") : [];
}

/** What a plan does to the five local users, by giving them a password or by changing whether the audit log is full. */
async function impactOnLocalUsers(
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
function areSurelyUnchanged({ before, after }: BeforeAndAfter<Restriction[]>): boolean {
  return before.length === after.length && [...before, ...after].every(({ certain }) => certain);
}
