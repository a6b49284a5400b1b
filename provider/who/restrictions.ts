// A restriction keeps people out of an array although a mapping or a password gives them a role. Examples are a full
// audit log, and a directory server that refuses the array's bind.
import type { EffectiveRoles } from "./effective-roles.js";

export interface Restriction {
  /** False if it may keep people out, and we cannot tell whether it does. */
  certain: boolean;
  /** A few words for the row of each person whom it stops. */
  obstacle: string;
  /** A clause with the place, the cause and the fix. */
  explanation: string;
  sparesSecurityAdmins?: boolean;
}

const securityAdmin = "security.admin";

/** What is left of someone's roles under these restrictions. */
export function applyRestrictions(roles: EffectiveRoles, restrictions: Restriction[]): EffectiveRoles {
  return restrictions.reduce(applyRestriction, roles);
}

function applyRestriction(
  roles: EffectiveRoles,
  { certain, obstacle, sparesSecurityAdmins = false }: Restriction,
): EffectiveRoles {
  const isShutOutAlready = roles.possible.length === 0;
  const isSpared = sparesSecurityAdmins && roles.mapped.includes(securityAdmin);
  if (isShutOutAlready || isSpared) return roles;

  const mayBeSpared = sparesSecurityAdmins && roles.possible.includes(securityAdmin);
  if (certain && !mayBeSpared) return { ...roles, effective: [], possible: [], obstacle };
  // Someone whose login is in doubt already keeps the first reason for that.
  return roles.effective.length === 0 ? roles : { ...roles, effective: [], obstacle };
}

/** The restrictions that are not certain, each as a reason why an answer is unknown. */
export function describeUncertain(restrictions: Restriction[]): string[] {
  return restrictions.filter(({ certain }) => !certain).map(({ explanation }) => explanation);
}

/** The restrictions that are certain, each as a sentence for an answer's notes. */
export function describeCertain(restrictions: Restriction[]): string[] {
  return restrictions
    .filter(({ certain }) => certain)
    .map(({ explanation }) => `${explanation.charAt(0).toUpperCase()}${explanation.slice(1)}.`);
}
