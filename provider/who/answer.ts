// The answer of `who`, which `--format json` prints as it is. schema/who.ts describes its parts.
import type { Flag, Holder as ReportedHolder } from "../../schema/who.js";
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import { rolesOfLocalUsers } from "./local-users.js";
import { decideRoles, isUndecided, rolesGivenBy, type EffectiveRoles } from "./effective-roles.js";
import type { LoginSettings } from "./login-settings.js";
import { applyRestrictions, type Restriction } from "./restrictions.js";

export type { Flag };

/** The further fields are filled in only for a review, and only for people from a directory. */
export interface Holder extends ReportedHolder {
  displayName?: string;
  /** Those of the person's groups that give them a role, or may. */
  grantedBy?: string[];
}

/** The answer for one array. Arrays with the same settings share one, so it must not be changed. */
export interface Answer {
  people: Holder[];
  findings: Flag[];
  notes: string[];
  /** Why `people` may lack someone, or be wrong about someone. Empty if the answer is whole. */
  unknown: string[];
}

export interface WhoReport {
  from: "document" | "live";
  /** Whether it is about one person, and not a table of everyone. */
  explains: boolean;
  arrays: { name: string; answer: Answer }[];
}

export function answerOf(parts: Partial<Answer>): Answer {
  return { people: [], findings: [], notes: [], unknown: [], ...parts };
}

export function answerOfUnreadArray(cause: string): Answer {
  return answerOf({ unknown: [`the array could not be read: ${cause}`] });
}

export function joinAnswers(answers: Answer[]): Answer {
  return {
    people: answers.flatMap(({ people }) => people),
    findings: answers.flatMap(({ findings }) => findings),
    notes: [...new Set(answers.flatMap(({ notes }) => notes))],
    unknown: [...new Set(answers.flatMap(({ unknown }) => unknown))],
  };
}

type AccessFields = Pick<Holder, "roles" | "possibleRoles" | "canLogIn" | "reason">;

export function accessFieldsOf(roles: EffectiveRoles): AccessFields {
  const { mapped, effective, possible, obstacle } = roles;
  return {
    roles: mapped,
    possibleRoles: isUndecided(roles) ? possible.filter((role) => !mapped.includes(role)) : undefined,
    canLogIn: effective.length > 0 || (possible.length > 0 ? null : false),
    reason: obstacle,
  };
}

/** What holds for anyone whom this mapping matches, whichever other mappings match them. */
export function accessFieldsOfMapping(mapping: RoleMapping, restrictions: Restriction[]): AccessFields {
  // Another mapping may make the same person a Security admin, so a restriction that spares those does not surely stop them.
  const applying = restrictions.map((each) => (each.sparesSecurityAdmins ? { ...each, certain: false } : each));
  const roles = applyRestrictions(decideRoles({ matched: [mapping] }), applying);
  const ifNoRole = roles.mapped.length > 0 ? {} : { canLogIn: null, reason: "they need a role from another mapping" };
  return { ...accessFieldsOf(roles), ...ifNoRole };
}

export function describeMatches({ matched }: EffectiveRoles): Holder["matched"] {
  return matched.map((mapping) => ({ mapping: describeMapping(mapping), roles: rolesGivenBy([mapping]) }));
}

export function localHolders(settings: LoginSettings): Holder[] {
  return [...rolesOfLocalUsers(settings)].map(([name, roles]) => ({ name, source: "local", ...accessFieldsOf(roles) }));
}
