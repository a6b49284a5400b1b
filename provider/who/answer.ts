// The answer of `who`, which `--format json` prints as it is. Within a version, fields are only ever added.
import { describeMapping } from "../resources/role-mappings.js";
import { rolesOfLocalUsers } from "./local-users.js";
import { isUndecided, rolesOf, type EffectiveRoles } from "./effective-roles.js";
import type { LoginSettings } from "./login-settings.js";

/** Someone who holds a role, or who was asked about. */
export interface Holder {
  /** The login name. For SAML, the attribute values that stand for a person. */
  name: string;
  source: "local" | "directory" | "saml";
  /** The id of the directory server. */
  server?: string;
  /** Most powerful first. They are of use only to someone who can log in. */
  roles: string[];
  /** Further roles that they may have, if it is not known whether a mapping matches them. */
  possibleRoles?: string[];
  /** Null if that could not be worked out. */
  canLogIn: boolean | null;
  /** Why `canLogIn` is not true. */
  reason?: string;
  /** This and the fields below are given when one person is explained. */
  dn?: string;
  groups?: string[];
  matched?: { mapping: string; roles: string[] }[];
}

/** A warning about a role mapping, which only the directory can give. */
export interface Flag {
  kind: "no-group" | "everyone" | "no-monitor" | "only-groups";
  server: string;
  message: string;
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

export function joinAnswers(answers: Answer[]): Answer {
  return {
    people: answers.flatMap(({ people }) => people),
    findings: answers.flatMap(({ findings }) => findings),
    notes: [...new Set(answers.flatMap(({ notes }) => notes))],
    unknown: [...new Set(answers.flatMap(({ unknown }) => unknown))],
  };
}

export function accessFieldsOf(roles: EffectiveRoles): Pick<Holder, "roles" | "possibleRoles" | "canLogIn" | "reason"> {
  const { mapped, effective, possible, obstacle } = roles;
  return {
    roles: mapped,
    possibleRoles: isUndecided(roles) ? possible.filter((role) => !mapped.includes(role)) : undefined,
    canLogIn: effective.length > 0 || (possible.length > 0 ? null : false),
    reason: obstacle,
  };
}

export function describeMatches({ matched }: EffectiveRoles): Holder["matched"] {
  return matched.map((mapping) => ({ mapping: describeMapping(mapping), roles: rolesOf([mapping]) }));
}

export function localHolders(settings: LoginSettings): Holder[] {
  return [...rolesOfLocalUsers(settings)].map(([name, roles]) => ({ name, source: "local", ...accessFieldsOf(roles) }));
}
