// Role mappings, which give roles to a group of people. Directory servers and SAML compare and export them alike.
import type { Difference } from "../../schema/report.js";
import { roles as knownRoles, type Role } from "../../schema/roles.js";
import { asLiteral, comparablePattern } from "../formats/pattern/pattern.js";

export interface RoleMapping {
  /** The SAML attribute whose value is matched. A directory server's mapping has none, and matches a group's DN. */
  attribute?: string;
  pattern: string;
  ignoreCase: boolean;
  roles: string[];
}

export const endsOtherLogins = "ends everyone else's login on this array";

/** Joins the mappings of each group into one with all of its roles. The API has a separate mapping for each role. */
export function groupMappings(mappings: RoleMapping[]): Map<string, RoleMapping> {
  const grouped = new Map<string, RoleMapping>();
  for (const mapping of mappings) {
    const key = mappingKey(mapping);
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
      const looser = looserSide(from ?? [], to ?? []);
      return [{ field: "roleMappings", subject: describeMapping(mapping), from, to, looser }];
    });
}

/** The web UI needs Monitor, whatever other roles someone has. */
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
      // A document takes no empty pattern. Java's \Q\E quotes nothing, and so matches the same.
      pattern: mapping.pattern || "\\Q\\E",
      literal: asLiteral(mapping.pattern) || undefined,
      roles: knownRoles.filter((role) => mapping.roles.includes(role)),
    }));
}

/** Two mappings that are not equal never read the same, since a plan's reviewer and its digest see only this. */
export function describeMapping({ attribute, pattern, ignoreCase }: RoleMapping): string {
  const literal = asLiteral(pattern);
  const value = literal === undefined ? `pattern ${quotedIfAmbiguous(pattern)}` : quotedIfAmbiguous(literal);
  if (attribute === undefined) return ignoreCase ? value : `${value} (case-sensitive)`;
  return `${/[\s"]/.test(attribute) ? JSON.stringify(attribute) : attribute} = ${value}`;
}

/**
 * The one definition of equality for mappings: the key is the same only if the array matches the same people. It matches
 * text, so two spellings of one DN are two groups, and so are attribute names that differ in case.
 */
export function mappingKey({ attribute, pattern, ignoreCase }: RoleMapping): string {
  return JSON.stringify([attribute, ignoreCase, comparablePattern(pattern, ignoreCase)]);
}

/** Quotes text that is empty, has spaces at an end, or could be taken for the words that describeMapping adds. */
function quotedIfAmbiguous(text: string): string {
  return /^(pattern |"|\s|$)|(\s|\(case-sensitive\))$/.test(text) ? JSON.stringify(text) : text;
}

function sortRoles(roles: string[]): string[] {
  const rank = (role: string): number => knownRoles.findIndex((known) => known === role);
  return [...new Set(roles)].sort((a, b) => rank(a) - rank(b) || a.localeCompare(b));
}

function looserSide(from: string[], to: string[]): Difference["looser"] {
  const givesMore = (one: string[], other: string[]): boolean =>
    one.some((role) => role !== "none" && !other.includes(role));
  if (givesMore(from, to)) return givesMore(to, from) ? "both" : "array";
  return givesMore(to, from) ? "document" : undefined;
}
