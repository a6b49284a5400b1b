import { reviewMappings, type Finding } from "../../identity/findings.js";
import { remember } from "../../identity/remember.js";
import { describeMapping, type RoleMapping } from "../../resources/role-mappings.js";
import type { Source } from "../directory-query.js";
import { answerOf, joinAnswers, localHolders, verdictOf, type Answer, type Flag, type Holder } from "./answer.js";
import { gapsOf, someOf, type Directories, type Member, type Survey } from "./directories.js";
import { byPower, compareText, mostFrom, obstacles, rolesOf, type Standing } from "./standing.js";
import { notManaged, supersededNote, type WaysIn } from "./ways-in.js";

/** Rows by what they say, then by person. Tables that differ in a few people share all their other rows. */
type Rows = Map<string, Map<Member, Holder>>;

/** Lists everyone who has a role. A server that several arrays have in common is evaluated once. */
export function createTabulator(directories: Directories): (ways: WaysIn) => Promise<Answer> {
  const tables = new Map<string, Promise<Answer>>();
  const rows: Rows = new Map();
  const tableOf = (source: Source): Promise<Answer> =>
    remember(tables, JSON.stringify(source), () => directoryTable(source, directories, rows));

  return async ({ sources, samlEnabled, samlMappings }) => {
    const local = answerOf({ people: localHolders(samlEnabled) });
    if (samlEnabled) return joinAnswers([samlTable(samlMappings), local]);
    if (!sources) return { ...local, unknown: [notManaged("directoryServers")] };
    return joinAnswers([local, ...(await Promise.all(sources.map(tableOf)))]);
  };
}

function samlTable(mappings: RoleMapping[] | undefined): Answer {
  if (!mappings) return answerOf({ notes: [supersededNote], unknown: [notManaged("saml.roleMappings")] });
  const people = mappings.map((mapping): Holder => {
    const suffices = mostFrom([mapping]).length > 0;
    return {
      name: `anyone with ${describeMapping(mapping)}`,
      source: "saml",
      roles: rolesOf([mapping]),
      canLogIn: suffices || null,
      reason: suffices ? undefined : "they need Monitor from another mapping",
    };
  });
  return answerOf({ people: people.sort((a, b) => compareText(a.name, b.name)), notes: [supersededNote] });
}

async function directoryTable(source: Source, directories: Directories, rows: Rows): Promise<Answer> {
  const { id, domains, mappings } = source;
  const [domain, ...aliases] = domains;
  if (domain === undefined || mappings.length === 0) {
    const lacking = domain === undefined ? "domain" : "role mappings";
    return answerOf({ notes: [`Directory server ${id} has no ${lacking}, so nobody logs in through it.`] });
  }
  const asked = await directories.survey(source);
  const unknown = await gapsOf(source, asked);
  if (!asked.answer) return answerOf({ unknown });

  const people = holdersOf(asked.answer, id, domain, rows);
  const review = await reviewMappings(mappings, { ...asked.answer, people: samplesOf(asked.answer) });
  const findings = review.map((finding) => flagOf(finding, id));
  const notes = [
    aliases.length > 0 && `People of directory server ${id} can also log in with @${aliases.join(", @")}.`,
    people.length === 0 && unknown.length === 0 && `Nobody in directory server ${id} has a role.`,
  ].filter((note) => note !== false);
  return { people, findings: [...findings, ...withoutMonitor(people, id)], notes, unknown };
}

/** The most powerful first, then by name. */
function holdersOf({ people, judge }: Survey, server: string, domain: string, rows: Rows): Holder[] {
  const shared = new Map<Standing, Map<Member, Holder>>();
  const byTopRole = new Map<string, Holder[]>();
  for (const person of people) {
    const standing = judge(person);
    const topRole = standing.mapped[0];
    if (topRole === undefined) continue;
    const alike = remember(shared, standing, () =>
      remember(rows, JSON.stringify([server, domain, verdictOf(standing)]), () => new Map<Member, Holder>()),
    );
    const holder = remember(alike, person, (): Holder => {
      return { name: `${person.username}@${domain}`, source: "directory", server, ...verdictOf(standing) };
    });
    remember(byTopRole, topRole, (): Holder[] => []).push(holder);
  }
  return [...byTopRole].sort(([a], [b]) => byPower(a, b)).flatMap(([, holders]) => holders);
}

/** Two of each kind tell as much about a mapping as everyone does, in far less time. */
function samplesOf({ people, judge }: Survey): Member[] {
  const samples = new Map<Standing, Member[]>();
  for (const person of people) {
    const alike = remember(samples, judge(person), (): Member[] => []);
    if (alike.length < 2) alike.push(person);
  }
  return [...samples.values()].flat();
}

function flagOf(finding: Finding, server: string): Flag {
  const about = `directory server ${server}: ${describeMapping(finding.mapping)}`;
  if (finding.kind === "everyone") {
    return { kind: finding.kind, server, message: `${about} matches everyone who is in a group` };
  }
  const advice = finding.nearest === undefined ? "" : `; the nearest is ${finding.nearest}`;
  return { kind: finding.kind, server, message: `${about} matches no group${advice}` };
}

function withoutMonitor(people: Holder[], server: string): Flag[] {
  const names = people.filter(({ reason }) => reason === obstacles.noMonitor).map(({ name }) => name);
  if (names.length === 0) return [];
  const message = `directory server ${server}: a role but no Monitor, and so no login, for ${someOf(names)}; add storage.monitor to their mappings`;
  return [{ kind: "no-monitor", server, message }];
}
