// Several directory servers may have one domain. Which of them an array asks, and whether it goes on to the next, is not
// known. So someone surely has a role only if each of the servers gives it.
import type { ServerSettings } from "./server-settings.js";
import type { Holder } from "./answer.js";
import { shortList } from "./unknowns.js";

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
