// Puts into words why a directory's answer does not settle who has which role.
import { uniq } from "es-toolkit";
import { getOrCreate } from "../formats/cache.js";
import { compilePattern } from "../formats/pattern/pattern.js";
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import type { Holder } from "./answer.js";
import type { DirectoryReply, Roster } from "./directories.js";
import { isUndecided } from "./effective-roles.js";
import { describeUncertain } from "./restrictions.js";
import type { ServerSettings } from "./server-settings.js";

const namesInOneLine = 10;

/** Why the list of a server's people does not settle everybody's roles. Empty if it does. */
export async function unknownsOfRoster(
  server: ServerSettings,
  { answer: roster, failure }: DirectoryReply<Roster>,
): Promise<string[]> {
  const ofRestrictions = describeUncertain(server.restrictions ?? []);
  if (!roster) return [describeFailure(server, failure), ...ofRestrictions];
  const ofDirectory = [
    ...(roster.incomplete === undefined ? [] : [`the list is incomplete: ${roster.incomplete}`]),
    ...(await unreadablePatterns(server.mappings)),
    ...describeCaseDoubts(roster),
    ...describeAmbiguousNames(roster),
  ];
  return [...ofDirectory.map((reason) => `directory server ${server.id}: ${reason}`), ...ofRestrictions];
}

export function describeFailure({ id }: ServerSettings, failure: string): string {
  return `directory server ${id} could not be asked: ${failure}`;
}

/** One reason for each mapping whose pattern cannot be evaluated. */
export async function unreadablePatterns(mappings: RoleMapping[]): Promise<string[]> {
  const reasons: string[] = [];
  for (const { pattern, ignoreCase } of mappings) {
    const compiled = await compilePattern(pattern, ignoreCase);
    if ("invalid" in compiled) reasons.push(`the pattern ${pattern} is not valid: ${compiled.invalid}`);
    if ("unsupported" in compiled)
      reasons.push(`the pattern ${pattern} cannot be evaluated here: ${compiled.unsupported}`);
  }
  return reasons;
}

export function describeCaseDoubt(mapping: RoleMapping, whom: string): string {
  return `whether ${describeMapping(mapping)} matches ${whom} depends on whether the array ignores the case of letters beyond A to Z, which is not known; write those letters in the case that the value has`;
}

/** A note on the people who may have a role through a nested group, if there are any. */
export function nestingNotes({ id }: ServerSettings, usernames: string[]): string[] {
  if (usernames.length === 0) return [];
  return [
    `In directory server ${id}, a role of ${shortList(usernames)} depends on whether the array follows nested groups, which is not known. To be sure, map a group that holds them directly.`,
  ];
}

/** The first few names, and the number of the others. */
export function shortList(names: string[]): string {
  const rest = names.length > namesInOneLine ? ` and ${names.length - namesInOneLine} more` : "";
  return names.slice(0, namesInOneLine).join(", ") + rest;
}

function describeCaseDoubts({ people, groups, resolveRoles }: Roster): string[] {
  // In most directories no group is in doubt, and the groups are far quicker to go through than the people.
  if (!groups.some((group) => resolveRoles({ groups: [group] }).dependsOnCase.length > 0)) return [];
  const names = new Map<RoleMapping, string[]>();
  for (const person of people) {
    const roles = resolveRoles(person);
    if (!isUndecided(roles)) continue;
    for (const mapping of roles.dependsOnCase) getOrCreate(names, mapping, (): string[] => []).push(person.username);
  }
  return [...names].map(([mapping, usernames]) => describeCaseDoubt(mapping, shortList(usernames)));
}

function describeAmbiguousNames({ people, resolveRoles }: Roster): string[] {
  const ambiguous = people.filter((person) => person.ambiguous && resolveRoles(person).possible.length > 0);
  const names = uniq(ambiguous.map(({ username }) => username));
  return names.length === 0 ? [] : [`several entries share a name (${shortList(names)}); narrow the search base`];
}

/**
 * Several directory servers may have one domain. Which of them an array asks, and whether it goes on to the next, is not
 * known. So someone surely has a role only if each of the servers gives it.
 */
export function serversOfDomain(servers: ServerSettings[], domain: string): ServerSettings[] {
  return servers.filter(({ domains }) => domains.includes(domain));
}

/** The names, in lower case, of the people about whom a domain's servers disagree. Each server gives one list. */
export function disputedNames(lists: Holder[][]): Set<string> {
  const verdicts = lists.map((people) => {
    const admitted = people.filter(({ canLogIn }) => canLogIn !== false);
    return new Map(
      admitted.map((each) => [lowerCaseName(each), JSON.stringify([each.canLogIn, each.roles, each.possibleRoles])]),
    );
  });
  const differs = ([key, verdict]: [string, string]): boolean => verdicts.some((other) => other.get(key) !== verdict);
  return new Set(verdicts.flatMap((ofServer) => [...ofServer].filter(differs).map(([key]) => key)));
}

export function markDisputed(people: Holder[], disputed: Set<string>): Holder[] {
  const reason = "another server of this domain answers differently";
  return people.map((holder) => (disputed.has(lowerCaseName(holder)) ? { ...holder, canLogIn: null, reason } : holder));
}

/** Why the answer is unknown, if any `names` are disputed. */
export function describeDispute(servers: ServerSettings[], domain: string, names: Iterable<string>): string[] {
  const sorted = [...names].sort();
  if (sorted.length === 0) return [];
  return [
    `${describeSharing(servers, domain)}, and they differ about ${shortList(sorted)}; give each a domain of its own, or the same people and mappings`,
  ];
}

export function describeSharing(servers: ServerSettings[], domain: string): string {
  const ids = servers.map(({ id }) => id).sort();
  return `the array may ask any of the directory servers ${ids.join(", ")} for the domain ${domain}`;
}

function lowerCaseName({ name }: Holder): string {
  return name.toLowerCase();
}
