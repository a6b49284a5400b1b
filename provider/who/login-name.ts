// With a username attribute such as mail, a person's name holds a domain of its own. Whether an array looks up the whole
// login, or only what comes before the last @, is not known. In the second case, people have to add a domain once more.
import type { ServerSettings } from "./server-settings.js";

/** A username can hold an @ of its own, so the domain is what follows the last. */
export function splitLogin(login: string): { user: string; domain?: string } {
  const [, user = login, domain] = /^(.+)@([^@]+)$/s.exec(login) ?? [];
  return { user, domain: domain?.toLowerCase() };
}

/** Whether the username is a login as it stands, for a server with these domains. */
export function isWholeLogin(username: string, domains: string[]): boolean {
  return username.includes("@") && domains.includes(splitLogin(username).domain ?? "");
}

/** `domain` is the one that people are named with, and `domains` are all that lead to the same servers. */
export function toLoginName(username: string, domain: string, domains: string[]): string {
  return isWholeLogin(username, domains) ? username : `${username}@${domain}`;
}

/** A note on how these people log in, if any of their usernames holds a domain. */
export function loginNotes({ id, query, domains }: ServerSettings, usernames: string[], domain: string): string[] {
  const addresses = usernames.filter((username) => splitLogin(username).domain !== undefined);
  if (addresses.length === 0) return [];
  const doubt = `Directory server ${id} finds people by ${query?.usernameAttribute}, which holds a domain, and it is not known whether an array looks up the whole login or only the part before the last @.`;
  const foreign = addresses.find((address) => !isWholeLogin(address, domains));
  const advice =
    foreign === undefined
      ? `If a login is refused, add @${domain} once more, or use an attribute without a domain.`
      : `Add ${splitLogin(foreign).domain} to its domains, or use an attribute without a domain.`;
  return [`${doubt} ${advice}`];
}
