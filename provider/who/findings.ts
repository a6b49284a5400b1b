// The warnings about a server's mappings that only the directory can give. `who` and `--impact` both show them.
import type { GroupOfGroups } from "../directory/members.js";
import { isDn } from "../formats/dn.js";
import { reviewMappings, type Finding } from "./review-mappings.js";
import { compilePattern, literalOf } from "../formats/pattern/pattern.js";
import { getOrCreate } from "../formats/cache.js";
import { codePointOf } from "../formats/stray-characters.js";
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import type { ServerSettings } from "./server-settings.js";
import type { Flag } from "./answer.js";
import type { Directories, ListedPerson, Roster } from "./directories.js";
import { shortList } from "./unknowns.js";
import { loginNameOf } from "./login-name.js";
import { hasRoleButNoMonitor, rolesOf, type EffectiveRoles } from "./effective-roles.js";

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

/** Keeps two of the people whom the mappings treat alike. They tell as much about a mapping as all do, in far less time. */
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
    if (!("matches" in pattern) || rolesOf([mapping]).length === 0) continue;
    const mayMatch = (group: string): boolean => pattern.matches(group) || pattern.dependsOnCase(group);
    if (people.some((person) => person.groups.some(mayMatch))) continue;
    const literal = literalOf(mapping.pattern);
    const dns = literal === undefined ? groups.filter(mayMatch).slice(0, maxGroupsRead) : [literal];
    unmatched.push({ mapping, mayMatch, dns: dns.filter(isDn) });
  }

  const dns = [...new Set(unmatched.flatMap((each) => each.dns))];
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
  const what = literalOf(mapping.pattern) === undefined ? `matches ${groups[0]?.dn}, which holds` : "holds";
  const members = shortList([...new Set(groups.flatMap((group) => group.members))].sort().map((dn) => `"${dn}"`));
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
    nearest === undefined ? "" : `; the nearest is ${nearest}${hiddenDifference(literalOf(mapping.pattern), nearest)}`;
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
    .map(({ username }) => loginNameOf(username, domains[0] ?? "", domains));
  if (names.length === 0) return [];
  const message = `directory server ${serverId}: a role but no Monitor for ${shortList(names)}, whom the web UI turns away and the API may admit; add storage.monitor to their mappings, or take the role away`;
  return [{ kind: "no-monitor", server: serverId, message }];
}
