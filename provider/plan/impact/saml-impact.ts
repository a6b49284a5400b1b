// What a change of the SAML mappings does. Nobody can be named, since only the identity provider knows who has which attribute.
import type { Difference, Impact } from "../../../schema/report.js";
import { RoleChanges, type RoleBounds } from "./role-changes.js";
import { anyoneWith } from "../../who/saml-login.js";
import { lacksMonitor } from "../../who/effective-roles.js";

/** `inForce` is whether SAML is enabled after the plan. Until then, the mappings give nobody anything. */
export function impactOfRemapping(differences: Difference[], { inForce }: { inForce: boolean }): Impact {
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
