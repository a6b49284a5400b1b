import { getOrCreate } from "../formats/cache.js";
import type { ServerSettings } from "./server-settings.js";
import { answerOf, joinAnswers, localHolders, verdictOf, type Answer, type Holder } from "./answer.js";
import { doubtsOf, notesOf } from "./restrictions.js";
import { gapsOf, trustNotes, type Directories, type Member, type Survey } from "./directories.js";
import { flagsOf } from "./findings.js";
import { loginNameOf, loginNotes } from "./login-name.js";
import { samlTable } from "./saml-login.js";
import { describeDispute, describeSharing, disputedAmong, serving, withDisputes } from "./shared-domains.js";
import { byPower, isUndecided, type Standing } from "./effective-roles.js";
import { notManaged, type LoginSettings } from "./login-settings.js";

/** Rows by what they say, then by person. Tables that differ in a few people share all their other rows. */
type Rows = Map<string, Map<Member, Holder>>;

/** Lists everyone who has a role. A server that several arrays have in common is evaluated once. */
export function createTabulator(directories: Directories): (ways: LoginSettings) => Promise<Answer> {
  const tables = new Map<string, Promise<Answer>>();
  const rows: Rows = new Map();
  const tableOf = (source: ServerSettings, domain: string): Promise<Answer> =>
    getOrCreate(tables, JSON.stringify([source, domain]), () => directoryTable(source, domain, directories, rows));

  /** A server's people under its first domain, held against every other server that has this domain. */
  const partOf = async (source: ServerSettings, sources: ServerSettings[]): Promise<Answer> => {
    const [domain] = source.domains;
    if (domain === undefined) return nobodyThrough(source, "domain");
    const table = joinAnswers([await tableOf(source, domain), aliasesOf(source, domain, sources)]);
    const servers = serving(sources, domain);
    if (servers.length === 1) return table;
    const disputed = disputedAmong(
      await Promise.all(servers.map(async (each) => (await tableOf(each, domain)).people)),
    );
    const unknown = [...table.unknown, ...describeDispute(servers, domain, disputed)];
    return { ...table, people: withDisputes(table.people, disputed), unknown };
  };

  return async (ways) => {
    const { sources, barriers } = ways;
    const local = answerOf({ people: localHolders(ways), notes: notesOf(barriers), unknown: doubtsOf(barriers) });
    if (ways.samlEnabled) return joinAnswers([samlTable(ways), local]);
    if (!sources) return joinAnswers([local, answerOf({ unknown: [notManaged("directoryServers")] })]);
    return joinAnswers([local, ...(await Promise.all(sources.map((source) => partOf(source, sources))))]);
  };
}

function nobodyThrough({ id }: ServerSettings, lacking: string): Answer {
  return answerOf({ notes: [`Directory server ${id} has no ${lacking}, so nobody logs in through it.`] });
}

/** A server's rows hold for a further domain only if no server has that domain and lacks the first. */
function aliasesOf({ id, domains, mappings }: ServerSettings, first: string, sources: ServerSettings[]): Answer {
  const aliases = mappings.length === 0 ? [] : domains.slice(1);
  const isAlike = (alias: string): boolean => serving(sources, alias).every((each) => each.domains.includes(first));
  const alike = aliases.filter(isAlike);
  return answerOf({
    notes: alike.length > 0 ? [`People of directory server ${id} can also log in with @${alike.join(", @")}.`] : [],
    unknown: aliases
      .filter((alias) => !isAlike(alias))
      .map(
        (alias) => `${describeSharing(serving(sources, alias), alias)}; ask about one person with who NAME@${alias}`,
      ),
  });
}

async function directoryTable(
  source: ServerSettings,
  domain: string,
  directories: Directories,
  rows: Rows,
): Promise<Answer> {
  const { id, mappings, barriers = [] } = source;
  if (mappings.length === 0) return nobodyThrough(source, "role mappings");
  const asked = await directories.survey(source);
  const unknown = await gapsOf(source, asked);
  if (!asked.answer) return answerOf({ unknown, notes: notesOf(barriers) });

  const { people: members, judge } = asked.answer;
  const people = holdersOf(asked.answer, source, domain, rows);
  const withRoles = members.filter((person) => judge(person).mapped.length > 0).map(({ username }) => username);
  const notes = [
    ...notesOf(barriers),
    ...trustNotes(source),
    ...loginNotes(source, withRoles, domain),
    people.length === 0 && unknown.length === 0 && `Nobody in directory server ${id} has a role.`,
  ].filter((note) => note !== false);
  return { people, findings: await flagsOf(source, asked.answer, directories), notes, unknown };
}

/** The most powerful first, then by name. */
function holdersOf(
  { people, judge }: Survey,
  { id: server, domains }: ServerSettings,
  domain: string,
  rows: Rows,
): Holder[] {
  const shared = new Map<Standing, Map<Member, Holder>>();
  const byTopRole = new Map<string, Holder[]>();
  for (const person of people) {
    const standing = judge(person);
    // A pattern that cannot be evaluated may match anyone, so it alone puts nobody in the table.
    const dependsOnCase = standing.dependsOnCase.length > 0 && isUndecided(standing);
    const topRole = (dependsOnCase ? standing.possible : standing.mapped)[0];
    if (topRole === undefined) continue;
    const alike = getOrCreate(shared, standing, () =>
      getOrCreate(
        rows,
        JSON.stringify([server, domain, domains, verdictOf(standing)]),
        () => new Map<Member, Holder>(),
      ),
    );
    const holder = getOrCreate(alike, person, (): Holder => {
      return {
        name: loginNameOf(person.username, domain, domains),
        source: "directory",
        server,
        ...verdictOf(standing),
      };
    });
    getOrCreate(byTopRole, topRole, (): Holder[] => []).push(holder);
  }
  return [...byTopRole].sort(([a], [b]) => byPower(a, b)).flatMap(([, holders]) => holders);
}
