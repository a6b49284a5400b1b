// When each person last got in to an array, as far as its audit log tells.
import type { AccessGroup } from "../../schema/review.js";
import { recordsNewestFirst } from "../api/audit-log.js";
import { classifyLogin, isLogout } from "../api/audit-meaning.js";
import type { AuditRecord } from "../api/audit-record.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { getOrCreate } from "../formats/cache.js";
import { splitLogin } from "../who/login-name.js";
import type { ServerSettings } from "../who/server-settings.js";

type Person = AccessGroup["people"][number];

/** What one array's log shows. Without `since` it shows nothing, and `failure` may say why. */
export interface Logins {
  /** The time of the oldest record: ISO 8601, in UTC. */
  since?: string;
  /** Milliseconds since 1970, by account. */
  latest: Map<string, number>;
  failure?: string;
}

/** What the largest log holds. An array that counts more is read only this far back. */
const mostRecords = 50_000;

/** Reads the log a page at a time, and keeps one time for each account. */
export async function readLogins(array: ArrayClient): Promise<Logins> {
  const unknown = (failure: string): Logins => ({ latest: new Map(), failure });
  const latest = new Map<string, number>();
  let oldest: Date | undefined;
  try {
    for await (const record of recordsNewestFirst(array, mostRecords)) {
      const time = record.time.getTime();
      if (Number.isNaN(time)) return unknown("The audit log has a record whose time cannot be read.");
      oldest = record.time;
      const account = admittedAccount(record);
      if (account !== undefined) latest.set(account, Math.max(time, latest.get(account) ?? time));
    }
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    return unknown(error.message);
  }
  return oldest ? { since: oldest.toISOString(), latest } : unknown("The audit log is empty.");
}

/**
 * The account that a record shows to have got in. Any accepted request counts, since someone with a token or with HTTP
 * Basic never visits the login path. A SAML user is nobody in the list, whatever the name.
 */
function admittedAccount(record: AuditRecord): string | undefined {
  const { user, authType, status } = record;
  if (user === "N/A" || authType === "saml" || status < 200 || status >= 400 || isLogout(record)) return undefined;
  if (authType === "unknown" && classifyLogin(record) !== "passed") return undefined;
  const name = user.toLowerCase();
  if (authType === "localAccount") return splitLogin(name).user;
  // An array may log a directory's user without the domain. The @ keeps that name apart from a local user's.
  return authType === "ldap" && !name.includes("@") ? `${name}@` : name;
}

/** Adds each person's last login on each array. The rows are copied, since several lists may share them. */
export function withLastLogins(
  people: Person[],
  servers: ServerSettings[],
  arrays: { name: string; logins?: Logins }[],
): Person[] {
  const owners = peopleByAccount(people, servers);
  const found = new Map<Person, Map<string, number>>();
  for (const { name: array, logins } of arrays) {
    for (const [account, time] of logins?.latest ?? []) {
      for (const person of owners.get(account) ?? []) {
        const times = getOrCreate(found, person, () => new Map<string, number>());
        times.set(array, Math.max(time, times.get(array) ?? time));
      }
    }
  }
  return people.map((person) => {
    const times = [...(found.get(person) ?? [])];
    if (times.length === 0) return person;
    return { ...person, lastLogins: times.map(([array, time]) => ({ array, time: new Date(time).toISOString() })) };
  });
}

/** A person of a directory can log in with any domain of its server, unless that spells the name of someone else. */
function peopleByAccount(people: Person[], servers: ServerSettings[]): Map<string, Person[]> {
  const accounts = people.filter(({ isMapping }) => !isMapping);
  const names = new Set(accounts.map(({ name }) => name.toLowerCase()));
  const owners = new Map<string, Person[]>();
  for (const person of accounts) {
    const name = person.name.toLowerCase();
    const domains = servers.find(({ id }) => id === person.server)?.domains;
    const spellings = domains
      ? [...domains, ""].flatMap((at) => [`${splitLogin(name).user}@${at}`, `${name}@${at}`])
      : [];
    for (const account of [name, ...spellings.filter((spelling) => !names.has(spelling))]) {
      getOrCreate(owners, account, (): Person[] => []).push(person);
    }
  }
  return owners;
}
