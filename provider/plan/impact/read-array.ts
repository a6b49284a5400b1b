// The part of a plan's impact that the array itself can tell. The rest has to come from its directory servers.
import type { Desired } from "../../../schema/desired.js";
import type { Impact } from "../../../schema/report.js";
import { ArrayError } from "../../api/errors.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import { stepsOf } from "../../resources/step.js";
import { readAuditLogRestrictions } from "../../who/restrictions.js";
import type { Draft } from "../draft.js";
import { areSurelyUnchanged, impactOnLocalUsers } from "./local-impact.js";
import { readPlannedServers, type PlannedServers } from "./planned-servers.js";
import { impactOfRemapping } from "./saml-impact.js";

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
