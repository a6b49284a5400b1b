// The people of a review: who holds which role on each array, as `who --live` works it out, and when each last got in.
// Where people cannot be listed, the mappings that let them in stand for them.
import { uniq } from "es-toolkit";
import type { DesiredArray } from "../../schema/desired.js";
import type { AccessGroup } from "../../schema/review.js";
import { recordsNewestFirst } from "../api/audit-log.js";
import { classifyLogin, isLogout } from "../api/audit-meaning.js";
import type { AuditRecord } from "../api/audit-record.js";
import { staleDataWarning, type ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { getOrCreate } from "../formats/cache.js";
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import { readSaml } from "../resources/saml/configuration.js";
import { accessFieldsOfMapping, answerOfUnreadArray, type Answer, type Holder } from "../who/answer.js";
import type { Directories } from "../who/directories.js";
import { byPower, rolesGivenBy } from "../who/effective-roles.js";
import { groupByAnswer, sharingAnswers } from "../who/equal-answers.js";
import { createLister } from "../who/list-everyone.js";
import { splitLogin } from "../who/login-name.js";
import { readLoginSettings, type LoginSettings } from "../who/login-settings.js";
import { listSamlMappings } from "../who/saml-login.js";
import { sortedMappings, type ServerSettings } from "../who/server-settings.js";
import { unknownsOfRoster } from "../who/unknowns.js";

/** What the document can add to a review: bind passwords, and the CAs with which to verify a directory. */
export const sectionsForPeople = ["directoryServers", "trustedCertificates"] as const;

const securityAdmin = "security.admin";

interface KnownSettings {
  /** It holds bind passwords. */
  settings: LoginSettings;
  unreadEntries: DesiredArray["unreadEntries"];
  isStale: boolean;
  failure?: undefined;
}

/** What decides who can log in to one array, or why that could not be read, and who did log in. */
export type PeopleFacts = (KnownSettings | { failure: string; isError: boolean }) & { logins?: Logins };

/** A row of `who`, or a mapping in place of its people. */
type Row = Holder & { isMapping?: boolean };

/** Any array of the `fleet` may declare the bind password of a server, for that server's URL and account alone. */
export async function readPeople(
  array: ArrayClient,
  desired: DesiredArray,
  fleet: DesiredArray[],
  { withDirectories = true } = {},
): Promise<PeopleFacts> {
  try {
    const others = fleet.map(({ access }) => access);
    const settings = await readLoginSettings(array, desired.access, { others, withSaml: false, withDirectories });
    const samlMappings = settings.samlMappings ?? (await readIdleSamlMappings(array));
    return {
      settings: { ...settings, samlMappings },
      unreadEntries: desired.unreadEntries,
      isStale: array.sawStaleData,
    };
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    return { failure: error.message, isError: error.code !== "unsupported" };
  }
}

export function unreadPeople(failure: string): PeopleFacts {
  return { failure, isError: true };
}

/** Asks the directories, within the run's budget of failed binds. Arrays with the same answer share a group. */
export async function groupPeople(
  arrays: { name: string; people: PeopleFacts }[],
  directories: Directories,
): Promise<AccessGroup[]> {
  const ask = sharingAnswers(createReviewLister(directories));
  const answered = arrays.map(async ({ name, people: { logins, ...people } }) => ({
    name,
    answer: people.failure === undefined ? await ask(people) : answerOfUnreadArray(people.failure),
  }));
  return groupByAnswer(await Promise.all(answered)).map(({ names, answer }) => {
    const members = arrays.filter(({ name }) => names.includes(name));
    const servers = members.flatMap(({ people }) => (people.failure === undefined && people.settings.servers) || []);
    const logs = members.map(({ name, people }) => ({ name, logins: people.logins }));
    const unreadLogs = uniq(logs.flatMap(({ logins }) => logins?.failure ?? [])).map((failure) => {
      const where = logs.filter(({ logins }) => logins?.failure === failure).map(({ name }) => name);
      return `Last logins are unknown on ${where.join(", ")}: ${failure}`;
    });
    return {
      arrays: names,
      people: withLastLogins(answer.people.toSorted(mostPowerfulFirst), servers, logs),
      unknown: answer.unknown,
      findings: answer.findings.map(({ message }) => message),
      notes: [...answer.notes, ...unreadLogs],
    };
  });
}

/** The mappings that would let people in if SAML were enabled. Firmware without SAML has none. */
async function readIdleSamlMappings(array: ArrayClient): Promise<RoleMapping[]> {
  try {
    return sortedMappings((await readSaml(array)).identityProviders.flatMap(({ mappings }) => mappings));
  } catch (error) {
    if (hasCode(error, "unsupported")) return [];
    throw error;
  }
}

function createReviewLister(directories: Directories): (known: KnownSettings) => Promise<Answer> {
  const listEveryone = createLister(directories);
  return async ({ settings, unreadEntries = [], isStale }) => {
    const everyone = await listEveryone(settings);
    const { samlEnabled, servers = [] } = settings;
    const serversInUse = samlEnabled ? [] : servers;
    const groups = (await Promise.all(serversInUse.map((server) => unlistedGroups(server, directories)))).flat();
    const rows = [...everyone.people, ...groups, ...(samlEnabled ? [] : idleSamlRows(settings))];
    // An entry of the document that could not be read matters only if a directory could not be asked.
    const unread = (groups.length > 0 ? unreadEntries : []).map(
      ({ address, cause }) => `${address} of the document could not be used: ${cause}`,
    );
    return {
      ...everyone,
      people: rows.map((row): Row => (row.source === "saml" ? { ...row, isMapping: true } : row)),
      unknown: [...everyone.unknown, ...unread, ...(isStale ? [staleDataWarning] : [])],
    };
  };
}

/** A row for each mapping of a server whose people could not all be listed. The directory is not asked a second time. */
async function unlistedGroups(server: ServerSettings, directories: Directories): Promise<Row[]> {
  const { id, domains, restrictions = [] } = server;
  const mappings = server.mappings.filter((mapping) => rolesGivenBy([mapping]).length > 0);
  if (domains.length === 0 || mappings.length === 0) return [];
  const doubts = await unknownsOfRoster({ ...server, restrictions: [] }, await directories.list(server));
  if (doubts.length === 0) return [];
  return mappings.map((mapping) => {
    const fields = accessFieldsOfMapping(mapping, restrictions);
    return {
      name: `anyone in ${describeMapping(mapping)}`,
      isMapping: true,
      grantedBy: [describeMapping(mapping)],
      source: "directory",
      server: id,
      ...fields,
      ...(fields.canLogIn && { canLogIn: null, reason: "its members are not all known" }),
    };
  });
}

function idleSamlRows(settings: LoginSettings): Row[] {
  const { people } = listSamlMappings(settings);
  return people.map((row) => ({ ...row, canLogIn: false, reason: "SAML is not enabled" }));
}

/** Those who are or may be Security admins come first. Within a role, those who surely cannot log in come last. */
function mostPowerfulFirst(one: Holder, other: Holder): number {
  const [role, otherRole] = [findLeadingRole(one), findLeadingRole(other)];
  if (role === otherRole) return Number(one.canLogIn === false) - Number(other.canLogIn === false);
  return Number(otherRole === securityAdmin) - Number(role === securityAdmin) || byPower(role, otherRole);
}

function findLeadingRole({ roles, possibleRoles }: Holder): string {
  if (roles.includes(securityAdmin) || possibleRoles?.includes(securityAdmin)) return securityAdmin;
  return roles[0] ?? possibleRoles?.[0] ?? "none";
}

type Person = AccessGroup["people"][number];

/** What one array's log shows. Without `since` it shows nothing, and `failure` may say why. */
interface Logins {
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
function withLastLogins(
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
