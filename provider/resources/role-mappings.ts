import type { Difference } from "../../schema/report.js";
import { roles as knownRoles, type Role } from "../../schema/roles.js";
import { normaliseDn } from "../identity/dn.js";
import { canonicalPattern, literalOf } from "../identity/pattern.js";

/** A directory's mapping, or with `attribute` one of SAML. */
export interface RoleMapping {
  attribute?: string;
  pattern: string;
  ignoreCase: boolean;
  roles: string[];
}

export const endsOtherLogins = "ends everyone else's login on this array";

/** One mapping for each group, with all of its roles in order. The wire has one for each group and role. */
export function groupMappings(mappings: RoleMapping[]): Map<string, RoleMapping> {
  const grouped = new Map<string, RoleMapping>();
  for (const mapping of mappings) {
    const key = keyOf(mapping);
    const earlier = grouped.get(key);
    grouped.set(key, { ...(earlier ?? mapping), roles: sortRoles([...(earlier?.roles ?? []), ...mapping.roles]) });
  }
  return grouped;
}

export function compareMappings(wanted: RoleMapping[], live: RoleMapping[]): Difference[] {
  const want = groupMappings(wanted);
  const have = groupMappings(live);
  return [...new Map([...have, ...want])]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([key, mapping]) => {
      const from = have.get(key)?.roles ?? null;
      const to = want.get(key)?.roles ?? null;
      if (from?.join() === to?.join()) return [];
      return [
        { field: "roleMappings", subject: describeMapping(mapping), from, to, looser: looser(from ?? [], to ?? []) },
      ];
    });
}

/** Nobody can log in without Monitor, whatever other roles they have. */
export function refusalWithoutMonitor(mappings: RoleMapping[]): string | undefined {
  if (mappings.length === 0 || mappings.some(({ roles }) => roles.includes("storage.monitor"))) return undefined;
  return "None of these mappings gives Monitor, so nobody could log in through them. Add storage.monitor to their roles.";
}

/** Mappings in a steady order, for a document. */
export function exportMappings(mappings: RoleMapping[]): (RoleMapping & { literal?: string; roles: Role[] })[] {
  return [...groupMappings(mappings)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, mapping]) => ({
      ...mapping,
      // A document takes no empty pattern, and an empty quotation means the same.
      pattern: mapping.pattern || "\\Q\\E",
      literal: literalOf(mapping.pattern) || undefined,
      roles: knownRoles.filter((role) => mapping.roles.includes(role)),
    }));
}

export function describeMapping({ attribute, pattern, ignoreCase }: RoleMapping): string {
  const value = literalOf(pattern) ?? `pattern ${pattern}`;
  if (attribute !== undefined) return `${attribute} = ${value}`;
  return ignoreCase ? value : `${value} (case-sensitive)`;
}

function keyOf({ attribute, pattern, ignoreCase }: RoleMapping): string {
  const literal = literalOf(pattern);
  const scope = [attribute?.trim().toLowerCase(), ignoreCase];
  if (literal !== undefined) {
    // The array matches text, so `\,` and `\2C` are different groups to it although they are the same DN.
    const escapes = literal.toLowerCase().match(/\\./g);
    return JSON.stringify([...scope, "literal", ignoreCase ? [normaliseDn(literal), escapes] : literal]);
  }
  const canonical = canonicalPattern(pattern);
  // \d and \D are not the same, even where case is ignored.
  const caseless = canonical.replace(/\\[pP]\{[^}]*\}|\\.|[^\\]+/gs, (part) =>
    part.startsWith("\\") ? part : part.toLowerCase(),
  );
  return JSON.stringify([...scope, "pattern", ignoreCase ? caseless : canonical]);
}

function sortRoles(roles: string[]): string[] {
  const rank = (role: string): number => knownRoles.findIndex((known) => known === role);
  return [...new Set(roles)].sort((a, b) => rank(a) - rank(b) || a.localeCompare(b));
}

function looser(from: string[], to: string[]): Difference["looser"] {
  const givesMore = (one: string[], other: string[]): boolean =>
    one.some((role) => role !== "none" && !other.includes(role));
  if (givesMore(from, to)) return givesMore(to, from) ? "both" : "array";
  return givesMore(to, from) ? "document" : undefined;
}
