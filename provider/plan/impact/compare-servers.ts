// Works out who gains and who loses which role when one set of directory servers replaces another.
import { difference, groupBy, uniq } from "es-toolkit";
import type { Impact } from "../../../schema/report.js";
import { getOrCreate } from "../../formats/cache.js";
import type { Flag } from "../../who/answer.js";
import type { Directories, ListedPerson, Roster } from "../../who/directories.js";
import {
  compareText,
  dependsOnNesting,
  lacksMonitor,
  obstacles,
  rolesGivenBy,
  type EffectiveRoles,
} from "../../who/effective-roles.js";
import { findingsOfServer } from "../../who/findings.js";
import { isWholeLogin, toLoginName } from "../../who/login-name.js";
import type { ServerSettings } from "../../who/server-settings.js";
import { describeDispute, serversOfDomain, shortList, unknownsOfRoster } from "../../who/unknowns.js";
import type { PlannedServers, ArrayReading } from "./read-array.js";
import { joinImpacts, labelUnknowns, RoleChanges, type BeforeAndAfter, type RoleBounds } from "./role-changes.js";

/** Domains that lead to the same servers as each other, both before the plan and after it. */
type DomainChange<Server> = DomainNames & BeforeAndAfter<Server[]>;

/** What stands in the way of certainty in one domain. */
interface DomainDoubts extends BeforeAndAfter<string[]> {
  /** The reasons that concern single people. */
  ofPeople: { name: string; reason: string }[];
}

const renamed =
  "the username attribute holds a domain on one side of the plan only, and whether an array looks up the whole login is not known";

/** A change that is not certain is listed as possible, and the reason for the doubt is in `unknown`. */
async function compareServers(planned: PlannedServers, directories: Directories): Promise<Impact> {
  const askAll = (servers: ServerSettings[]): Promise<ServerAnswer[]> =>
    Promise.all(servers.map((server) => askServer(server, directories)));
  const domains = await Promise.all(
    changedDomains(planned).map(async ({ before, after, ...names }) => ({
      ...names,
      before: await askAll(before),
      after: await askAll(after),
    })),
  );

  const changes = new RoleChanges();
  const doubts = domains.map((domain) => compareDomain(domain, changes));
  const answersAfter = domains.flatMap(({ after }) => after);
  const findings = await listFindings(answersAfter);
  return { roles: changes.list(), unknown: describeDoubts(doubts), ...(findings.length > 0 && { findings }) };
}

/**
 * A server's former URL gets no bind password, so its people cannot be listed, and no loss would show. Most moves are
 * to another server of the same directory, though. So this adds, as possible, the losses that there would be then.
 */
async function compareAcrossMoves(planned: PlannedServers, directories: Directories): Promise<Impact> {
  const known = await compareServers(planned, directories);
  if (!planned.beforeAtNewUrls) return known;
  const assumed = await compareServers({ ...planned, before: planned.beforeAtNewUrls }, directories);
  const roles = assumed.roles.flatMap(({ role, lose, mayLose = [] }) => {
    const listed = known.roles.find((each) => each.role === role);
    const further = difference([...lose, ...mayLose], [...(listed?.lose ?? []), ...(listed?.mayLose ?? [])]);
    return further.length > 0 ? [{ role, gain: [], lose: [], mayLose: further }] : [];
  });
  const names = uniq(
    assumed.roles.flatMap(({ gain, lose, mayGain = [], mayLose = [] }) => [gain, lose, mayGain, mayLose].flat()),
  );
  const outcome = names.length > 0 ? `roles change for ${shortList(names)}` : "no role changes";
  const isTelling = names.length > 0 || assumed.unknown.length === 0;
  const unknown = `whoever is only in the former directory loses their roles, and cannot be named; if it holds the same people as the new one, ${outcome}`;
  return joinImpacts([known, { roles, unknown: isTelling ? [unknown] : [] }]);
}

function changedDomains(planned: PlannedServers): DomainChange<ServerSettings>[] {
  const changes = new Map<string, DomainChange<ServerSettings>>();
  for (const domain of new Set([...planned.after, ...planned.before].flatMap(({ domains }) => domains))) {
    const before = serversOfDomain(planned.before, domain);
    const after = serversOfDomain(planned.after, domain);
    const mustVerifyAgain = planned.mayLoseTrust && after.some(({ secure }) => secure);
    if (keyOf(before) === keyOf(after) && !mustVerifyAgain) continue;
    const change = getOrCreate(changes, keyOf(before) + keyOf(after), () => ({ domain, domains: [], before, after }));
    change.domains.push(domain);
  }
  return [...changes.values()];
}

/** Equal for two lists of servers that give everyone the same roles. */
function keyOf(servers: ServerSettings[]): string {
  // Without a query, only its id tells one directory from another.
  const keys = servers.map(({ id, query, mappings, restrictions = [] }) =>
    JSON.stringify([query ?? id, mappings, restrictions]),
  );
  return JSON.stringify(keys.sort());
}

/** Adds the domain's people to `changes`, in the order of their names. */
function compareDomain(domain: DomainChange<ServerAnswer>, changes: RoleChanges): DomainDoubts {
  const before = rolesInDomain(domain.before, domain);
  const after = rolesInDomain(domain.after, domain);
  const names = [...new Map([...after.names, ...before.names])].sort(([a], [b]) => compareText(a, b));

  const ofPeople: DomainDoubts["ofPeople"] = [];
  const disputed: BeforeAndAfter<string[]> = { before: [], after: [] };
  for (const [login, name] of names) {
    const from = before.rolesOf(login);
    const to = after.rolesOf(login);
    const isRenamed = from.byWholeLogin !== undefined && to.byWholeLogin === !from.byWholeLogin;
    const { certain } = isRenamed
      ? changes.add(name, doubtWholeLogin(from), doubtWholeLogin(to))
      : changes.add(name, from, to);
    const reasons = [...(certain ? [] : [from.doubt, to.doubt]), isRenamed && renamed];
    for (const reason of new Set(reasons)) if (reason) ofPeople.push({ name, reason });
    if (from.disputed) disputed.before.push(name);
    if (to.disputed) disputed.after.push(name);
  }

  const listUnknowns = (when: "before" | "after"): string[] => {
    const servers = domain[when].map(({ server }) => server);
    const ofServers = domain[when].flatMap(({ unknown }) => unknown);
    return [...ofServers, ...describeDispute(servers, domain.domain, disputed[when])];
  };
  return { before: listUnknowns("before"), after: listUnknowns("after"), ofPeople };
}

/** An array may not find a whole login, so a move between `jo` and `jo@domain` is not sure to leave jo's login working. */
function doubtWholeLogin(roles: PersonRoles): PersonRoles {
  return roles.byWholeLogin ? { ...roles, effective: [] } : roles;
}

function describeDoubts(doubts: DomainDoubts[]): string[] {
  const allOf = (when: "before" | "after"): string[] => doubts.flatMap((each) => each[when]);
  const byReason = groupBy(
    doubts.flatMap(({ ofPeople }) => ofPeople),
    ({ reason }) => reason,
  );
  return [
    ...labelUnknowns({ before: allOf("before"), after: allOf("after") }),
    ...Object.entries(byReason).map(([reason, people]) => `${reason}: ${shortList(people.map(({ name }) => name))}`),
  ];
}

/** What `who` will warn of on these servers. A server with several domains is looked at once. */
async function listFindings(answers: ServerAnswer[]): Promise<Flag[]> {
  const rosters = new Map(answers.map(({ server, roster }) => [server, roster]));
  const findings = await Promise.all(
    [...rosters].map(async ([server, roster]) => (roster ? findingsOfServer(server, roster) : [])),
  );
  return findings.flat();
}

/** Gives a function that completes a reading from the directory. Arrays with equal changes share the work and the result. */
export function createImpactFinder(directories: Directories): (reading: ArrayReading) => Promise<Impact> {
  const comparisons = new Map<string, Promise<Impact>>();
  const compare = (servers: PlannedServers): Promise<Impact> =>
    getOrCreate(comparisons, JSON.stringify(servers), () => compareAcrossMoves(servers, directories));
  const evaluate = async ({ servers, impacts }: ArrayReading): Promise<Impact> =>
    joinImpacts(servers ? [await compare(servers), ...impacts] : impacts);
  const results = new Map<string, Promise<Impact>>();
  return (reading) => getOrCreate(results, JSON.stringify(reading), () => evaluate(reading));
}

// The roles that people have by all the directory servers of one domain, either before a plan or after it.

/** What one server says of its people. */
interface ServerAnswer {
  server: ServerSettings;
  /** Undefined if the server could not be asked, or lets nobody in anyway. */
  roster?: Roster;
  /** What someone who is not on the roster may have. If the roster is missing or incomplete, that is every mapped role. */
  rolesOfUnlisted: string[];
  unknown: string[];
}

/** Domains that lead to the same servers. */
interface DomainNames {
  /** The one that people are named with. */
  domain: string;
  /** All of them, that one included. */
  domains: string[];
}

/** One person's roles by all the servers of a domain. */
interface PersonRoles extends RoleBounds {
  /** Why their own entry leaves a role in doubt. */
  doubt?: string;
  /** The servers do not agree about them. */
  disputed?: boolean;
  /** Whether the directory holds their name with its domain. Undefined if it does not list them. */
  byWholeLogin?: boolean;
}

interface DomainRoles {
  /** Everyone who may have a role. The key is the login in lower case, and the value is the directory's spelling. */
  names: Map<string, string>;
  rolesOf(lowerCaseLogin: string): PersonRoles;
}

async function askServer(server: ServerSettings, directories: Directories): Promise<ServerAnswer> {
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
function rolesInDomain(answers: ServerAnswer[], naming: DomainNames): DomainRoles {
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
