// Several directory servers may have one domain. Which of them an array asks, and whether it goes on to the next, is not
// known. So someone surely has a role only if each of the servers gives it.
import type { ServerSettings } from "./server-settings.js";
import type { Holder } from "./answer.js";
import { someOf } from "./directories.js";

export function serving(sources: ServerSettings[], domain: string): ServerSettings[] {
  return sources.filter(({ domains }) => domains.includes(domain));
}

/** The keys, as `keyOf` gives them, of the people about whom the lists of a domain's servers differ. */
export function disputedAmong(lists: Holder[][]): Set<string> {
  const verdicts = lists.map((people) => {
    const admitted = people.filter(({ canLogIn }) => canLogIn !== false);
    return new Map(
      admitted.map((each) => [keyOf(each), JSON.stringify([each.canLogIn, each.roles, each.possibleRoles])]),
    );
  });
  const differs = ([key, verdict]: [string, string]): boolean => verdicts.some((other) => other.get(key) !== verdict);
  return new Set(verdicts.flatMap((ofServer) => [...ofServer].filter(differs).map(([key]) => key)));
}

export function withDisputes(people: Holder[], disputed: Set<string>): Holder[] {
  const reason = "another server of this domain answers differently";
  return people.map((holder) => (disputed.has(keyOf(holder)) ? { ...holder, canLogIn: null, reason } : holder));
}

/** Why the answer is unknown, if any `names` are disputed. */
export function describeDispute(servers: ServerSettings[], domain: string, names: Iterable<string>): string[] {
  const sorted = [...names].sort();
  if (sorted.length === 0) return [];
  return [
    `${describeSharing(servers, domain)}, and they differ about ${someOf(sorted)}; give each a domain of its own, or the same people and mappings`,
  ];
}

export function describeSharing(servers: ServerSettings[], domain: string): string {
  const ids = servers.map(({ id }) => id).sort();
  return `the array may ask any of the directory servers ${ids.join(", ")} for the domain ${domain}`;
}

function keyOf({ name }: Holder): string {
  return name.toLowerCase();
}
