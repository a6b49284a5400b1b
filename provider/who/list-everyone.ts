// The answer of `who` without a name: a table of everyone who has a role on an array.
import { memoize } from "es-toolkit";
import { getOrCreate } from "../formats/cache.js";
import { accessFieldsOf, answerOf, joinAnswers, localHolders, type Answer, type Holder } from "./answer.js";
import type { Directories, ListedPerson, Roster } from "./directories.js";
import { byPower, dependsOnNesting, isUndecided, type EffectiveRoles } from "./effective-roles.js";
import { findingsOfServer } from "./findings.js";
import { toLoginName, loginNotes } from "./login-name.js";
import { notManaged, type LoginSettings } from "./login-settings.js";
import { describeCertain, describeUncertain } from "./restrictions.js";
import { listSamlMappings } from "./saml-login.js";
import { trustNotes, type ServerSettings } from "./server-settings.js";
import {
  describeDispute,
  describeSharing,
  disputedNames,
  markDisputed,
  nestingNotes,
  serversOfDomain,
  unknownsOfRoster,
} from "./unknowns.js";

/** What the arrays of one run share, so that a large fleet costs little more time and memory than one array. */
interface Shared {
  directories: Directories;
  /** Whether a row also has `displayName` and `grantedBy`. */
  withDetails: boolean;
  /** The table of one server, by its settings and the domain that its people are named with. */
  tables: Map<string, Promise<Answer>>;
  /** Rows by what they say of a person, then by person. Tables that differ in a few people share all other rows. */
  rows: Map<string, Map<ListedPerson, Holder>>;
}

/** Gives a function that lists everyone who has a role. A server that several arrays have in common is evaluated once. */
export function createLister(
  directories: Directories,
  { withDetails = true } = {},
): (settings: LoginSettings) => Promise<Answer> {
  const shared: Shared = { directories, withDetails, tables: new Map(), rows: new Map() };
  return async (settings) => {
    const { servers, restrictions } = settings;
    const local = answerOf({
      people: localHolders(settings),
      notes: describeCertain(restrictions),
      unknown: describeUncertain(restrictions),
    });
    if (settings.samlEnabled) return joinAnswers([listSamlMappings(settings), local]);
    if (!servers) return joinAnswers([local, answerOf({ unknown: [notManaged("directoryServers")] })]);
    return joinAnswers([local, ...(await Promise.all(servers.map((server) => listServer(server, servers, shared))))]);
  };
}

/** A server's people under its first domain, compared with those of every other server that has this domain. */
async function listServer(server: ServerSettings, allServers: ServerSettings[], shared: Shared): Promise<Answer> {
  const [domain] = server.domains;
  if (domain === undefined) return nobodyLogsIn(server, "domain");
  const cachedTable = (each: ServerSettings): Promise<Answer> =>
    getOrCreate(shared.tables, JSON.stringify([each, domain]), () => makeTable(each, domain, shared));

  const table = joinAnswers([await cachedTable(server), describeFurtherDomains(server, domain, allServers)]);
  const ofDomain = serversOfDomain(allServers, domain);
  if (ofDomain.length === 1) return table;
  const disputed = disputedNames(await Promise.all(ofDomain.map(async (each) => (await cachedTable(each)).people)));
  const unknown = [...table.unknown, ...describeDispute(ofDomain, domain, disputed)];
  return { ...table, people: markDisputed(table.people, disputed), unknown };
}

function nobodyLogsIn({ id }: ServerSettings, lacking: string): Answer {
  return answerOf({ notes: [`Directory server ${id} has no ${lacking}, so nobody logs in through it.`] });
}

/** The table also holds for each other domain of the server, unless a second server has that domain but not the first. */
function describeFurtherDomains(server: ServerSettings, firstDomain: string, allServers: ServerSettings[]): Answer {
  const further = server.mappings.length === 0 ? [] : server.domains.slice(1);
  const equivalent = further.filter((domain) =>
    serversOfDomain(allServers, domain).every(({ domains }) => domains.includes(firstDomain)),
  );
  const note = `People of directory server ${server.id} can also log in with @${equivalent.join(", @")}.`;
  const whyUnknown = (domain: string): string =>
    `${describeSharing(serversOfDomain(allServers, domain), domain)}; ask about one person with who NAME@${domain}`;
  return answerOf({
    notes: equivalent.length > 0 ? [note] : [],
    unknown: further.filter((domain) => !equivalent.includes(domain)).map(whyUnknown),
  });
}

async function makeTable(server: ServerSettings, domain: string, shared: Shared): Promise<Answer> {
  const { directories } = shared;
  const { id, mappings, restrictions = [] } = server;
  if (mappings.length === 0) return nobodyLogsIn(server, "role mappings");
  const reply = await directories.list(server);
  const unknown = await unknownsOfRoster(server, reply);
  const roster = reply.answer;
  if (!roster) return answerOf({ unknown, notes: describeCertain(restrictions) });

  const people = makeRows(roster, server, domain, shared);
  const listUsernames = (test: (roles: EffectiveRoles) => boolean): string[] =>
    roster.people.filter((person) => test(roster.resolveRoles(person))).map(({ username }) => username);
  const namesWithRoles = listUsernames(({ mapped }) => mapped.length > 0);
  const notes = [
    ...describeCertain(restrictions),
    ...trustNotes(server),
    ...loginNotes(server, namesWithRoles, domain),
    ...nestingNotes(server, roster.subgroups ? listUsernames(dependsOnNesting) : []),
  ];
  if (people.length === 0 && unknown.length === 0) notes.push(`Nobody in directory server ${id} has a role.`);
  return { people, findings: await findingsOfServer(server, roster), notes, unknown };
}

/** The people with the most powerful role come first, and then they go by name. */
function makeRows(roster: Roster, { id, domains }: ServerSettings, domain: string, shared: Shared): Holder[] {
  const { rows, withDetails } = shared;
  const givesRole = memoize((group: string) => findTopRole(roster.resolveRoles({ groups: [group] })) !== undefined);
  const listGrantingGroups = ({ groups, outerGroups = [] }: ListedPerson, roles: EffectiveRoles): string[] =>
    [...groups, ...(dependsOnNesting(roles) ? outerGroups : [])].filter(givesRole).sort();
  const sharedRowsFor = (roles: EffectiveRoles): Map<ListedPerson, Holder> =>
    getOrCreate(
      rows,
      JSON.stringify([id, domain, domains, accessFieldsOf(roles), withDetails && [roles.matched, roles.undecided]]),
      () => new Map<ListedPerson, Holder>(),
    );
  // This saves making the key above once for each person.
  const rowsByRoles = new Map<EffectiveRoles, Map<ListedPerson, Holder>>();

  const byTopRole = new Map<string, Holder[]>();
  for (const person of roster.people) {
    const roles = roster.resolveRoles(person);
    const topRole = findTopRole(roles);
    if (topRole === undefined) continue;
    const makeRow = (): Holder => ({
      name: toLoginName(person.username, domain, domains),
      source: "directory",
      server: id,
      ...accessFieldsOf(roles),
      ...(withDetails && { displayName: person.displayName, grantedBy: listGrantingGroups(person, roles) }),
    });
    const row = getOrCreate(getOrCreate(rowsByRoles, roles, sharedRowsFor), person, makeRow);
    getOrCreate(byTopRole, topRole, (): Holder[] => []).push(row);
  }
  return [...byTopRole].sort(([a], [b]) => byPower(a, b)).flatMap(([, holders]) => holders);
}

/**
 * The role under which someone is listed. A role that depends on case or on nested groups counts. One from a pattern
 * that cannot be evaluated does not, since that would list the whole directory.
 */
function findTopRole(roles: EffectiveRoles): string | undefined {
  const dependsOnCase = roles.dependsOnCase.length > 0 && isUndecided(roles);
  return (dependsOnCase || dependsOnNesting(roles) ? roles.possible : roles.mapped)[0];
}
