// The warnings about a server's mappings that only the directory can give. `who` and `--impact` both show them.
import { memoize, uniq } from "es-toolkit";
import { distance } from "fastest-levenshtein";
import type { DirectoryListing, Person } from "../directory/reader.js";
import { getOrCreate } from "../formats/cache.js";
import { normaliseDn } from "../formats/dn.js";
import { asLiteral, compilePattern } from "../formats/pattern/pattern.js";
import { indexByPattern } from "../formats/pattern/shortlist.js";
import { tokenise } from "../formats/pattern/tokens.js";
import { codePointOf } from "../formats/stray-characters.js";
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import type { Flag } from "./answer.js";
import type { ListedPerson, Roster } from "./directories.js";
import { hasRoleButNoMonitor, rolesGivenBy, type EffectiveRoles, type RoleResolver } from "./effective-roles.js";
import { toLoginName } from "./login-name.js";
import type { ServerSettings } from "./server-settings.js";
import { shortList } from "./unknowns.js";

export async function findingsOfServer(server: ServerSettings, roster: Roster): Promise<Flag[]> {
  const sampled = { ...roster, people: samplePeople(roster) };
  return [
    ...(await reviewMappings(server.mappings, sampled)).map((finding) => describeFinding(finding, server.id)),
    ...describeOnlyGroups(server, sampled),
    ...describePrimaryGroups(server, roster.people, roster.resolveRoles),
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

/** Warns of each mapping that matches nobody directly, but does match a group that holds groups. */
function describeOnlyGroups({ id }: ServerSettings, { people, subgroups, incomplete, resolveRoles }: Roster): Flag[] {
  if (!subgroups || incomplete !== undefined) return [];
  const inUse = new Set(people.map(resolveRoles).flatMap((roles) => [...roles.matched, ...roles.dependsOnCase]));
  const holders = new Map<RoleMapping, string[]>();
  for (const group of subgroups.keys()) {
    for (const mapping of resolveRoles({ groups: [group] }).matched) {
      if (!inUse.has(mapping) && givesRole(mapping)) getOrCreate(holders, mapping, (): string[] => []).push(group);
    }
  }
  return [...holders].map(([mapping, groups]) => {
    const what = asLiteral(mapping.pattern) === undefined ? `matches ${groups[0]}, which holds` : "holds";
    const members = uniq(groups.flatMap((group) => subgroups.get(group) ?? [])).sort();
    const message = `directory server ${id}: ${describeMapping(mapping)} ${what} only groups, and an array may not count their members; map those groups instead: ${shortList(members.map((dn) => `"${dn}"`))}`;
    return { kind: "only-groups", server: id, message };
  });
}

/** Warns of each mapping that misses people because it matches only their primary group, or a group around that. */
export function describePrimaryGroups({ id }: ServerSettings, people: Person[], resolveRoles: RoleResolver): Flag[] {
  const mappingsOf = memoize((groups: string[]) => resolveRoles({ groups }).matched.filter(givesRole));
  const missed = new Map<RoleMapping, string[]>();
  for (const person of people) {
    if (person.primaryGroups === undefined || person.disabled) continue;
    for (const mapping of mappingsOf(person.primaryGroups)) {
      const { matched, undecided } = resolveRoles(person);
      if (matched.includes(mapping) || undecided.includes(mapping)) continue;
      getOrCreate(missed, mapping, (): string[] => []).push(person.username);
    }
  }
  return [...missed].map(([mapping, names]) => ({
    kind: "primary-group",
    server: id,
    message: `directory server ${id}: ${describeMapping(mapping)} gives no role to ${shortList(names)}, who are in it only by their primary group, which Active Directory leaves out of memberOf; map a group that holds them directly`,
  }));
}

function givesRole(mapping: RoleMapping): boolean {
  return rolesGivenBy([mapping]).length > 0;
}

/** Gives a function that lists the groups which a mapping may match, in their order. It surely matches no other. */
function groupsToTry(mappings: readonly RoleMapping[], groups: Iterable<string>): (mapping: RoleMapping) => string[] {
  const shortlist = indexByPattern(mappings);
  const byMapping = new Map<RoleMapping, string[]>();
  for (const group of groups) {
    for (const mapping of shortlist(group)) getOrCreate(byMapping, mapping, (): string[] => []).push(group);
  }
  return (mapping) => byMapping.get(mapping) ?? [];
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
  const candidates = groupsToTry(mappings, listing.groups);
  const members = listing.people.filter((person) => !person.disabled && person.groups.length > 0);
  const ofMappings = await Promise.all(
    mappings.map((mapping) => reviewMapping(mapping, candidates(mapping), { ...listing, people: members })),
  );
  const findings = ofMappings.flat();
  const unmatched = findings.filter((finding) => finding.kind === "no-group");
  const nearest = nearestGroups(
    unmatched.map(({ mapping }) => mapping.pattern),
    listing.groups,
  );
  for (const [index, finding] of unmatched.entries()) finding.nearest = nearest[index];
  return findings;
}

/** `candidates` are the groups that the mapping may match, and the listing has only the enabled people who are in a group. */
async function reviewMapping(
  mapping: RoleMapping,
  candidates: string[],
  { people: members, groups, incomplete }: DirectoryListing,
): Promise<Finding[]> {
  const pattern = await compilePattern(mapping.pattern, mapping.ignoreCase);
  if (!("matches" in pattern)) return [];
  if (inventedGroups.some((group) => pattern.matches(group)) && groups.every((group) => pattern.matches(group))) {
    return [{ kind: "everyone", mapping }];
  }
  if (incomplete !== undefined) return [];

  const matching = new Set(candidates.filter((group) => pattern.matches(group)));
  if (matching.size === 0 && candidates.some((group) => pattern.dependsOnCase(group))) return [];
  if (matching.size === 0) return [{ kind: "no-group", mapping }];
  // A mapping that names one group is deliberate, even if everyone is in that group.
  if (asLiteral(mapping.pattern) !== undefined) return [];
  const everyone = members.length > 1 && members.every((person) => person.groups.some((group) => matching.has(group)));
  return everyone ? [{ kind: "everyone", mapping }] : [];
}

// Comparing every pattern with every group would take the product of their numbers. So the patterns share an allowance
// of comparisons, and where that does not reach, each is compared with the groups that share most of its rare fragments.
const comparisons = { base: 20_000, forEachGroup: 10, leastForEachPattern: 20 };
/** Looking at a group that shares a fragment costs far less than a comparison. */
const looksForEachComparison = 20;
const fragmentLength = 3;

/** For each pattern, the group it was probably meant for: the one that the fewest edits lead to. Of several, the first. */
function nearestGroups(patterns: string[], groups: string[]): (string | undefined)[] {
  if (patterns.length === 0) return [];
  const names = groups.map(normaliseDn);
  const allowance = comparisons.base + comparisons.forEachGroup * groups.length;
  const limit = Math.max(comparisons.leastForEachPattern, Math.floor(allowance / patterns.length));
  const shortlist = groups.length <= limit ? () => names.keys() : indexByFragments(names, limit);

  return patterns.map((pattern) => {
    const literal = asLiteral(pattern);
    const wanted = literal === undefined ? leadingText(pattern).toLowerCase() : normaliseDn(literal);
    // A pattern, or a group's bare name, spells out only a part of the DN.
    const measure = literal?.includes(",") ? distance : distanceToPart;
    let nearest: { group?: string; edits: number } = { edits: Infinity };
    for (const position of shortlist(wanted)) {
      const edits = measure(wanted, names[position] ?? "");
      if (edits < nearest.edits) nearest = { group: groups[position], edits };
    }
    return nearest.group;
  });
}

/** Gives a function that lists the positions of at most `limit` names that resemble a text, in rising order. */
function indexByFragments(names: string[], limit: number): (text: string) => number[] {
  const holders = new Map<string, number[]>();
  for (const [position, name] of names.entries()) {
    for (const fragment of fragmentsOf(name)) getOrCreate(holders, fragment, (): number[] => []).push(position);
  }
  return (text) => {
    const rarestFirst = [...fragmentsOf(text)]
      .map((each) => holders.get(each) ?? [])
      .sort((a, b) => a.length - b.length);
    const scores = new Map<number, number>();
    let looksLeft = limit * looksForEachComparison;
    for (const positions of rarestFirst) {
      const seen = positions.slice(0, looksLeft);
      for (const position of seen) scores.set(position, (scores.get(position) ?? 0) + 1 / positions.length);
      looksLeft -= seen.length;
    }
    const best = [...scores].sort(([, a], [, b]) => b - a).slice(0, limit);
    return best.map(([position]) => position).sort((a, b) => a - b);
  };
}

function fragmentsOf(text: string): Set<string> {
  const length = text.length - fragmentLength + 1;
  return new Set(Array.from({ length }, (_, start) => text.slice(start, start + fragmentLength)));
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
