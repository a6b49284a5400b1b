// Works out who gains and who loses which role when one set of directory servers replaces another.
import { difference, groupBy, uniq } from "es-toolkit";
import type { Impact } from "../../../schema/report.js";
import { getOrCreate } from "../../formats/cache.js";
import type { Flag } from "../../who/answer.js";
import type { Directories } from "../../who/directories.js";
import { compareText } from "../../who/effective-roles.js";
import { findingsOfServer } from "../../who/findings.js";
import type { ServerSettings } from "../../who/server-settings.js";
import { describeDispute, serversOfDomain, shortList } from "../../who/unknowns.js";
import { joinImpacts, labelUnknowns, RoleChanges, type BeforeAndAfter } from "./role-changes.js";
import { askServer, rolesInDomain, type DomainNames, type PersonRoles, type ServerAnswer } from "./domain-roles.js";
import type { PlannedServers } from "./planned-servers.js";
import type { ArrayReading } from "./read-array.js";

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
