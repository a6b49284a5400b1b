import type { Impact } from "../../../schema/report.js";
import { getOrCreate } from "../../formats/cache.js";
import { byPower, type Standing } from "../../who/effective-roles.js";

/** The least and the most that someone has. */
export interface Bounds extends Pick<Standing, "effective" | "possible"> {
  /** Nothing is known of the person, so `possible` is merely all that anyone can get. */
  unlisted?: boolean;
}

type Entry = Impact["roles"][number];

/** Collects, for each role, who gains and who loses it, surely or possibly. */
export class RoleChanges {
  readonly #entries = new Map<string, Entry>();

  /**
   * `certain` is false if the person was listed as one who may gain or lose a role. A role that is in doubt both before
   * and after is not listed: the caller reports the doubt, unless it knows that it is the same on both sides.
   */
  add(name: string, from: Bounds, to: Bounds): { certain: boolean } {
    let certain = true;
    for (const role of new Set([...from.possible, ...to.possible])) {
      const rise = levelOf(to, role) - levelOf(from, role);
      // Otherwise a directory that cannot be asked would seem to make everyone a Security admin.
      const isMereIgnorance = (from.unlisted || to.unlisted) && ![...from.effective, ...to.effective].includes(role);
      if (rise === 0 || isMereIgnorance) continue;
      const entry = getOrCreate(this.#entries, role, (): Entry => ({ role, gain: [], lose: [] }));
      const isSure = Math.abs(rise) === 1;
      if (isSure) entry[rise > 0 ? "gain" : "lose"].push(name);
      else (entry[rise > 0 ? "mayGain" : "mayLose"] ??= []).push(name);
      certain &&= isSure;
    }
    return { certain };
  }

  /** The most powerful role first. */
  list(): Entry[] {
    return [...this.#entries.values()].sort((a, b) => byPower(a.role, b.role));
  }
}

/** One impact from several, which are left as they are. */
export function joinImpacts(impacts: Impact[]): Impact {
  const entries = new Map<string, Entry>();
  for (const part of impacts.flatMap(({ roles }) => roles)) {
    const entry = getOrCreate(entries, part.role, (role): Entry => ({ role, gain: [], lose: [] }));
    for (const list of ["gain", "lose", "mayGain", "mayLose"] as const) {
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

/** 1 for a role that is sure, 0 for one that is ruled out, and a half in between. */
function levelOf({ effective, possible }: Bounds, role: string): number {
  if (effective.includes(role)) return 1;
  return possible.includes(role) ? 0.5 : 0;
}
