import { localUserRoles } from "../../../schema/roles.js";
import type { Standing } from "./standing.js";

// What `who --format json` prints. Within a version, fields are only ever added.

export interface Holder {
  /** The login name. For SAML, the attribute values that stand for a person. */
  name: string;
  source: "local" | "directory" | "saml";
  /** The id of the directory server. */
  server?: string;
  /** Most powerful first. They are of use only to someone who can log in. */
  roles: string[];
  /** Null if that could not be worked out. */
  canLogIn: boolean | null;
  /** Why `canLogIn` is not true. */
  reason?: string;
  /** This and the fields below are given when one person is explained. */
  dn?: string;
  groups?: string[];
  matched?: { mapping: string; roles: string[] }[];
}

export interface Flag {
  kind: "no-group" | "everyone" | "no-monitor";
  server: string;
  message: string;
}

/** Arrays with the same settings share one, so it must not be changed. */
export interface Answer {
  people: Holder[];
  findings: Flag[];
  notes: string[];
  /** Why `people` may lack someone, or someone a role. Empty if the answer is whole. */
  unknown: string[];
}

export interface WhoReport {
  from: "document" | "live";
  /** Whether it is about one person, and not a table of everyone. */
  explains: boolean;
  arrays: { name: string; answer: Answer }[];
}

export const superseded = "SAML is enabled, so passwords no longer work";

export function answerOf(parts: Partial<Answer>): Answer {
  return { people: [], findings: [], notes: [], unknown: [], ...parts };
}

export function joinAnswers(answers: Answer[]): Answer {
  return {
    people: answers.flatMap(({ people }) => people),
    findings: answers.flatMap(({ findings }) => findings),
    notes: answers.flatMap(({ notes }) => notes),
    unknown: answers.flatMap(({ unknown }) => unknown),
  };
}

export function verdictOf(standing: Standing): Pick<Holder, "roles" | "canLogIn" | "reason"> {
  const { mapped, effective, possible, obstacle } = standing;
  return { roles: mapped, canLogIn: effective.length > 0 || (possible.length > 0 ? null : false), reason: obstacle };
}

export function localHolders(samlEnabled: boolean): Holder[] {
  return Object.entries(localUserRoles).map(([name, roles]) => ({
    name,
    source: "local",
    roles: [...roles],
    canLogIn: !samlEnabled,
    reason: samlEnabled ? superseded : undefined,
  }));
}
