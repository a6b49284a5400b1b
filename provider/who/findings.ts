// The warnings about a server's mappings that only the directory can give. `who` and `--impact` both show them.
import { uniq } from "es-toolkit";
import { distance } from "fastest-levenshtein";
import type { GroupOfGroups } from "../directory/account.js";
import type { DirectoryListing } from "../directory/reader.js";
import { getOrCreate } from "../formats/cache.js";
import { isDn, normaliseDn } from "../formats/dn.js";
import { compilePattern, asLiteral } from "../formats/pattern/pattern.js";
import { tokenise } from "../formats/pattern/tokens.js";
import { codePointOf } from "../formats/stray-characters.js";
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import type { Flag } from "./answer.js";
import type { Directories, ListedPerson, Roster } from "./directories.js";
import { hasRoleButNoMonitor, rolesGivenBy, type EffectiveRoles } from "./effective-roles.js";
import { toLoginName } from "./login-name.js";
import type { ServerSettings } from "./server-settings.js";
import { shortList } from "./unknowns.js";

/** A pattern may match any number of empty groups, and each costs requests. */
const maxGroupsRead = 20;

export async function findingsOfServer(
  server: ServerSettings,
  roster: Roster,
  directories: Directories,
): Promise<Flag[]> {
  const { id: serverId, mappings } = server;
  const sampled = { ...roster, people: samplePeople(roster) };
  const nested = await mappingsOfNestedGroups(server, sampled, directories);
  // A group outside the search base is listed only if someone is in it, so one that holds groups seems not to exist.
  const findings = (await reviewMappings(mappings, sampled)).filter(({ mapping }) => !nested.has(mapping));
  return [
    ...findings.map((finding) => describeFinding(finding, serverId)),
    ...[...nested].map(([mapping, groups]) => describeOnlyGroups(mapping, groups, serverId)),
    ...describeMissingMonitor(server, roster),
  ];
}

/** Keeps two people from each set that matches the same mappings. That gives the same findings, and is much faster. */
function samplePeople({ people, resolveRoles }: Roster): ListedPerson[] {
  const samples = new Map<EffectiveRoles, ListedPerson[]>();
  for (const person of people) {
    const alike = getOrCreate(samples, resolveRoles(person), (): ListedPerson[] => []);
    if (alike.length < 2) alike.push(person);
  }
  return [...samples.values()].flat();
}

/** The mappings that match nobody, but do match a group that holds only groups. */
async function mappingsOfNestedGroups(
  server: ServerSettings,
  { people, groups, incomplete }: Roster,
  directories: Directories,
): Promise<Map<RoleMapping, GroupOfGroups[]>> {
  if (incomplete !== undefined) return new Map();
  const unmatched = [];
  for (const mapping of server.mappings) {
    const pattern = await compilePattern(mapping.pattern, mapping.ignoreCase);
    if (!("matches" in pattern) || rolesGivenBy([mapping]).length === 0) continue;
    const mayMatch = (group: string): boolean => pattern.matches(group) || pattern.dependsOnCase(group);
    if (people.some((person) => person.groups.some(mayMatch))) continue;
    const literal = asLiteral(mapping.pattern);
    const dns = literal === undefined ? groups.filter(mayMatch).slice(0, maxGroupsRead) : [literal];
    unmatched.push({ mapping, mayMatch, dns: dns.filter(isDn) });
  }

  const dns = uniq(unmatched.flatMap((each) => each.dns));
  // This only explains why a mapping matches nobody. If it fails, the list of people is still whole.
  const { answer = [] } = dns.length > 0 ? await directories.groupsOfGroups(server, dns) : {};
  return new Map(
    unmatched.flatMap(({ mapping, mayMatch }) => {
      const matching = answer.filter(({ dn }) => mayMatch(dn));
      return matching.length > 0 ? [[mapping, matching]] : [];
    }),
  );
}

function describeOnlyGroups(mapping: RoleMapping, groups: GroupOfGroups[], serverId: string): Flag {
  const what = asLiteral(mapping.pattern) === undefined ? `matches ${groups[0]?.dn}, which holds` : "holds";
  const members = shortList(
    uniq(groups.flatMap((group) => group.members))
      .sort()
      .map((dn) => `"${dn}"`),
  );
  const message = `directory server ${serverId}: ${describeMapping(mapping)} ${what} only groups, and an array may not count their members; map those groups instead: ${members}`;
  return { kind: "only-groups", server: serverId, message };
}

function describeFinding(finding: Finding, serverId: string): Flag {
  const about = `directory server ${serverId}: ${describeMapping(finding.mapping)}`;
  if (finding.kind === "everyone") {
    return { kind: finding.kind, server: serverId, message: `${about} matches everyone who is in a group` };
  }
  const { nearest, mapping } = finding;
  const advice =
    nearest === undefined ? "" : `; the nearest is ${nearest}${hiddenDifference(asLiteral(mapping.pattern), nearest)}`;
  return { kind: finding.kind, server: serverId, message: `${about} matches no group${advice}` };
}

/** Names the first character that differs, if it is one beyond ASCII, such as a dash that looks like a hyphen. */
function hiddenDifference(mapped: string | undefined, real: string): string {
  if (mapped === undefined) return "";
  const [ours, theirs] = [Array.from(mapped), Array.from(real)];
  const at = ours.findIndex((character, index) => character.toLowerCase() !== theirs[index]?.toLowerCase());
  const [written, meant] = [ours[at], theirs[at]];
  if (written === undefined || meant === undefined || /^[ -~]*$/.test(written + meant)) return "";
  return `, which has ${codePointOf(meant)} where the mapping has ${codePointOf(written)}`;
}

function describeMissingMonitor({ id: serverId, domains }: ServerSettings, { people, resolveRoles }: Roster): Flag[] {
  const names = people
    .filter((person) => !person.ambiguous && hasRoleButNoMonitor(resolveRoles(person)))
    .map(({ username }) => toLoginName(username, domains[0] ?? "", domains));
  if (names.length === 0) return [];
  const message = `directory server ${serverId}: a role but no Monitor for ${shortList(names)}, whom the web UI turns away and the API may admit; add storage.monitor to their mappings, or take the role away`;
  return [{ kind: "no-monitor", server: serverId, message }];
}

/** What a reviewer should know about mappings, given the real directory. */
type Finding =
  { kind: "no-group"; mapping: RoleMapping; nearest?: string } | { kind: "everyone"; mapping: RoleMapping };

/** Groups that no directory has. A pattern that matches one of them, and every real group, matches everyone. */
const inventedGroups = ["CN=q7Zx,OU=w3Kv,DC=j9Yt", "cn=5Hm b,o=8Rp"];

/** Finds mappings that match no group, or everyone. An incomplete listing gives only findings that more entries cannot change. */
export async function reviewMappings(mappings: readonly RoleMapping[], listing: DirectoryListing): Promise<Finding[]> {
  const ofMappings = await Promise.all(mappings.map((mapping) => reviewMapping(mapping, listing)));
  return ofMappings.flat();
}

async function reviewMapping(
  mapping: RoleMapping,
  { people, groups, incomplete }: DirectoryListing,
): Promise<Finding[]> {
  const pattern = await compilePattern(mapping.pattern, mapping.ignoreCase);
  if (!("matches" in pattern)) return [];
  if (inventedGroups.some((group) => pattern.matches(group)) && groups.every((group) => pattern.matches(group))) {
    return [{ kind: "everyone", mapping }];
  }
  if (incomplete !== undefined) return [];

  const matching = new Set(groups.filter((group) => pattern.matches(group)));
  if (matching.size === 0 && groups.some((group) => pattern.dependsOnCase(group))) return [];
  if (matching.size === 0) return [{ kind: "no-group", mapping, nearest: nearestGroup(mapping.pattern, groups) }];
  // A mapping that names one group is deliberate, even if everyone is in that group.
  if (asLiteral(mapping.pattern) !== undefined) return [];
  const members = people.filter((person) => !person.disabled && person.groups.length > 0);
  const everyone = members.length > 1 && members.every((person) => person.groups.some((group) => matching.has(group)));
  return everyone ? [{ kind: "everyone", mapping }] : [];
}

function nearestGroup(pattern: string, groups: string[]): string | undefined {
  const literal = asLiteral(pattern);
  const wanted = literal === undefined ? leadingText(pattern).toLowerCase() : normaliseDn(literal);
  let nearest: { group: string; edits: number } | undefined;
  for (const group of groups) {
    const name = normaliseDn(group);
    // A pattern, or a group's bare name, spells out only a part of the DN.
    const edits = literal?.includes(",") ? distance(wanted, name) : distanceToPart(wanted, name);
    if (nearest === undefined || edits < nearest.edits) nearest = { group, edits };
  }
  return nearest?.group;
}

/** The pattern's characters up to its first wildcard after them, such as `CN=ops-` of `CN=ops-.*,DC=example`. */
function leadingText(pattern: string): string {
  // A line break stands for each token that is not plain text.
  const text = tokenise(pattern).map((token) => {
    if (token.kind === "literal") return token.character;
    return token.kind === "open" || token.kind === "close" ? "" : "\n";
  });
  const runs = text.join("").split("\n");
  // A run such as `CN=` holds no part of a name.
  return runs.find((run) => run.replace(/^\w+=/, "") !== "") ?? "";
}

/** The fewest edits that turn `wanted` into the name, or into any stretch of the name that is as long as `wanted`. */
function distanceToPart(wanted: string, name: string): number {
  let least = distance(wanted, name);
  for (let start = 0; start + wanted.length <= name.length; start += 1) {
    least = Math.min(least, distance(wanted, name.slice(start, start + wanted.length)));
  }
  return least;
}
