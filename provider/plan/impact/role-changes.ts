import type { Impact } from "../../../schema/report.js";
import { getOrCreate } from "../../formats/cache.js";
import { byPower, type EffectiveRoles } from "../../who/effective-roles.js";

/** The roles that someone surely has, and the most that they may have. */
export interface RoleBounds extends Pick<EffectiveRoles, "effective" | "possible"> {
  /** Nothing is known of the person, so `possible` is merely all that anyone can get. */
  unlisted?: boolean;
}

type Entry = Impact["roles"][number];

const nameLists = ["gain", "lose", "mayGain", "mayLose"] as const;

type Certainty = "sure" | "possible" | "ruled-out";

/** Collects, for each role, who gains and who loses it, surely or possibly. */
export class RoleChanges {
  readonly #entries = new Map<string, Entry>();

  /**
   * `certain` is false if the person was listed as one who may gain or lose a role. A role that is in doubt both before
   * and after is not listed: the caller reports the doubt, unless it knows that it is the same on both sides.
   */
  add(name: string, from: RoleBounds, to: RoleBounds): { certain: boolean } {
    let certain = true;
    for (const role of new Set([...from.possible, ...to.possible])) {
      const list = listFor(certaintyOf(from, role), certaintyOf(to, role));
      // If this counted, a directory that cannot be asked would seem to make everyone a Security admin.
      const isOnlyGuessed = (from.unlisted || to.unlisted) && ![...from.effective, ...to.effective].includes(role);
      if (list === undefined || isOnlyGuessed) continue;
      const entry = getOrCreate(this.#entries, role, emptyEntry);
      (entry[list] ??= []).push(name);
      if (list === "mayGain" || list === "mayLose") certain = false;
    }
    return { certain };
  }

  /** The most powerful role first. */
  list(): Entry[] {
    return [...this.#entries.values()].sort((a, b) => byPower(a.role, b.role));
  }
}

/** Makes one impact from several, without changing those. */
export function joinImpacts(impacts: Impact[]): Impact {
  const entries = new Map<string, Entry>();
  for (const part of impacts.flatMap(({ roles }) => roles)) {
    const entry = getOrCreate(entries, part.role, emptyEntry);
    for (const list of nameLists) {
      const names = part[list];
      // Arrays with equal changes go on sharing one list, which can be long.
      if (names?.length) entry[list] = entry[list]?.length ? entry[list].concat(names) : names;
    }
  }
  const findings = impacts.flatMap((impact) => impact.findings ?? []);
  return {
    roles: [...entries.values()].sort((a, b) => byPower(a.role, b.role)),
    unknown: [...new Set(impacts.flatMap(({ unknown }) => unknown))],
    ...(findings.length > 0 && { findings }),
  };
}

function emptyEntry(role: string): Entry {
  return { role, gain: [], lose: [] };
}

function certaintyOf({ effective, possible }: RoleBounds, role: string): Certainty {
  if (effective.includes(role)) return "sure";
  return possible.includes(role) ? "possible" : "ruled-out";
}

/** The list that names someone whose role changes in this way. Undefined if it does not change. */
function listFor(from: Certainty, to: Certainty): (typeof nameLists)[number] | undefined {
  if (from === to) return undefined;
  if (from === "ruled-out") return to === "sure" ? "gain" : "mayGain";
  if (from === "sure") return to === "ruled-out" ? "lose" : "mayLose";
  return to === "sure" ? "mayGain" : "mayLose";
}

export interface BeforeAndAfter<Value> {
  before: Value;
  after: Value;
}

/** Lists each reason once. One that holds only before the plan, or only after it, says so. */
export function labelUnknowns({ before, after }: BeforeAndAfter<string[]>): string[] {
  return [...new Set([...before, ...after])].map((reason) => {
    if (!after.includes(reason)) return `who has access now: ${reason}`;
    if (!before.includes(reason)) return `who has access afterwards: ${reason}`;
    return reason;
  });
}
