// The roles that people have by all the directory servers of one domain, either before a plan or after it.
import type { Directories, ListedPerson, Roster } from "../../who/directories.js";
import {
  dependsOnNesting,
  lacksMonitor,
  obstacles,
  rolesGivenBy,
  type EffectiveRoles,
} from "../../who/effective-roles.js";
import { isWholeLogin, toLoginName } from "../../who/login-name.js";
import type { ServerSettings } from "../../who/server-settings.js";
import { unknownsOfRoster } from "../../who/unknowns.js";
import type { RoleBounds } from "./role-changes.js";

/** What one server says of its people. */
export interface ServerAnswer {
  server: ServerSettings;
  /** Undefined if the server could not be asked, or lets nobody in anyway. */
  roster?: Roster;
  /** What someone who is not on the roster may have. If the roster is missing or incomplete, that is every mapped role. */
  rolesOfUnlisted: string[];
  unknown: string[];
}

/** Domains that lead to the same servers. */
export interface DomainNames {
  /** The one that people are named with. */
  domain: string;
  /** All of them, that one included. */
  domains: string[];
}

/** One person's roles by all the servers of a domain. */
export interface PersonRoles extends RoleBounds {
  /** Why their own entry leaves a role in doubt. */
  doubt?: string;
  /** The servers do not agree about them. */
  disputed?: boolean;
  /** Whether the directory holds their name with its domain. Undefined if it does not list them. */
  byWholeLogin?: boolean;
}

export interface DomainRoles {
  /** Everyone who may have a role. The key is the login in lower case, and the value is the directory's spelling. */
  names: Map<string, string>;
  rolesOf(lowerCaseLogin: string): PersonRoles;
}

export async function askServer(server: ServerSettings, directories: Directories): Promise<ServerAnswer> {
  const mappedRoles = rolesGivenBy(server.mappings);
  const stopsEveryone = server.restrictions?.some((each) => each.certain && !each.sparesSecurityAdmins);
  if (mappedRoles.length === 0 || stopsEveryone) return { server, rolesOfUnlisted: [], unknown: [] };
  const reply = await directories.list(server);
  const roster = reply.answer;
  const listsEveryone = roster !== undefined && roster.incomplete === undefined;
  const unknown = await unknownsOfRoster(server, reply);
  return { server, roster, rolesOfUnlisted: listsEveryone ? [] : mappedRoles, unknown };
}

/** The array may ask any of the servers, so a role is sure if each of them gives it, and possible if any does. */
export function rolesInDomain(answers: ServerAnswer[], naming: DomainNames): DomainRoles {
  const ofServers = answers.map((answer) => rolesByServer(answer, naming));
  if (ofServers.length === 0) return { names: new Map(), rolesOf: () => ({ effective: [], possible: [] }) };
  return {
    names: new Map(ofServers.flatMap(({ names }) => [...names])),
    rolesOf: (login) => ofServers.map((server) => server.rolesOf(login)).reduce(eitherOf),
  };
}

function rolesByServer({ roster, rolesOfUnlisted }: ServerAnswer, { domain, domains }: DomainNames): DomainRoles {
  const names = new Map<string, string>();
  const listed = new Map<string, PersonRoles>();
  const unlisted = { effective: [], possible: rolesOfUnlisted, unlisted: rolesOfUnlisted.length > 0 };
  if (!roster) return { names, rolesOf: () => unlisted };

  for (const person of roster.people) {
    const name = toLoginName(person.username, domain, domains);
    const login = name.toLowerCase();
    const resolved = roster.resolveRoles(person);
    const { effective, possible } = resolved;
    const byWholeLogin = isWholeLogin(person.username, domains);
    const roles = { effective, possible, doubt: findDoubt(person, resolved), byWholeLogin };
    // Two entries with one login are a doubt within this server, and no dispute between servers.
    const namesake = listed.get(login);
    listed.set(login, namesake ? { ...eitherOf(namesake, roles), disputed: false } : roles);
    if (possible.length > 0) names.set(login, name);
  }
  return { names, rolesOf: (login) => listed.get(login) ?? unlisted };
}

function findDoubt({ bindObstacle }: ListedPerson, roles: EffectiveRoles): string | undefined {
  if (bindObstacle?.certain === false) return bindObstacle.reason;
  if (dependsOnNesting(roles)) return obstacles.nested;
  if (!lacksMonitor(roles)) return undefined;
  return "with a role but without Monitor, the web UI turns people away, and the API may admit them";
}

/** What is known of someone to whom either of two answers may apply. */
function eitherOf(one: PersonRoles, other: PersonRoles): PersonRoles {
  const differ = one.effective.join() !== other.effective.join() || one.possible.join() !== other.possible.join();
  return {
    effective: one.effective.filter((role) => other.effective.includes(role)),
    possible: differ ? [...new Set([...one.possible, ...other.possible])] : one.possible,
    unlisted: one.unlisted || other.unlisted,
    doubt: one.doubt ?? other.doubt,
    byWholeLogin: one.byWholeLogin ?? other.byWholeLogin,
    disputed: one.disputed || differ,
  };
}
