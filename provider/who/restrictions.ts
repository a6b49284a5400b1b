// What keeps people out of an array although a mapping or a password gives them a role.
import type { Standing } from "./effective-roles.js";

export interface Barrier {
  /** False if it may keep people out, and that cannot be told. */
  certain: boolean;
  /** A few words for the row of each person whom it stops. */
  obstacle: string;
  /** A clause with the place, the cause and the fix. */
  explanation: string;
  sparesSecurityAdmins?: boolean;
}

const securityAdmin = "security.admin";

/** What is left of someone's roles behind the barriers. */
export function behind(standing: Standing, barriers: Barrier[]): Standing {
  return barriers.reduce((before, { certain, obstacle, sparesSecurityAdmins = false }) => {
    const { effective, possible } = before;
    if (possible.length === 0 || (sparesSecurityAdmins && before.mapped.includes(securityAdmin))) return before;
    const mayPass = !certain || (sparesSecurityAdmins && possible.includes(securityAdmin));
    if (mayPass) return effective.length === 0 ? before : { ...before, effective: [], obstacle };
    return { ...before, effective: [], possible: [], obstacle };
  }, standing);
}

/** Why the answer is unknown, for the barriers that are not certain. */
export function doubtsOf(barriers: Barrier[]): string[] {
  return barriers.filter(({ certain }) => !certain).map(({ explanation }) => explanation);
}

/** A sentence for each barrier that is certain. */
export function notesOf(barriers: Barrier[]): string[] {
  return barriers
    .filter(({ certain }) => certain)
    .map(({ explanation }) => `${explanation.charAt(0).toUpperCase()}${explanation.slice(1)}.`);
}
