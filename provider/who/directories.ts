import { BindBudget } from "../directory/bind-budget.js";
import type { GroupOfGroups } from "../directory/members.js";
import {
  createDirectoryReader,
  DirectoryError,
  type DirectoryListing,
  type DirectoryQuery,
  type Person,
} from "../directory/reader.js";
import { compilePattern } from "../formats/pattern/pattern.js";
import { getOrCreate } from "../formats/cache.js";
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import type { ServerSettings } from "./server-settings.js";
import { behind, doubtsOf } from "./restrictions.js";
import { compareText, compileRoleResolver, isUndecided, type Judge, type Standing } from "./effective-roles.js";

export interface Member extends Person {
  ambiguous: boolean;
}

/** Everyone in one directory, by name, and what a server's mappings make of them. */
export interface Survey extends DirectoryListing {
  people: Member[];
  judge: Judge;
}

interface Found {
  person: Person;
  effectiveRoles: Standing;
}

/** `failure` is a clause that gives the cause and the fix. */
type Asked<Answer> = { answer: Answer; failure?: undefined } | { answer?: undefined; failure: string };

/** One for a whole run: it asks each question once, and never repeats a bind that failed. */
export interface Directories {
  survey(source: ServerSettings): Promise<Asked<Survey>>;
  /** The answer is undefined if the directory has no such person. */
  find(source: ServerSettings, username: string): Promise<Asked<Found | undefined>>;
  groupsOfGroups(source: ServerSettings, dns: string[]): Promise<Asked<GroupOfGroups[]>>;
}

const noPassword =
  "its bind password is not declared; a password is sent only for the account and the URL that the document gives it for";

/** `binds` is the run's one budget, which the binds from this machine share with those that arrays make. */
export function createDirectories(binds: BindBudget = new BindBudget()): Directories {
  const reader = createDirectoryReader({}, binds);
  const judges = new Map<string, Promise<Judge>>();
  const members = new Map<DirectoryListing, Member[]>();
  const judgeOf = ({ mappings, barriers = [] }: ServerSettings): Promise<Judge> =>
    getOrCreate(judges, JSON.stringify([mappings, barriers]), async (): Promise<Judge> => {
      const judge = await compileRoleResolver(mappings);
      if (barriers.length === 0) return judge;
      const left = new Map<Standing, Standing>();
      return (account) => getOrCreate(left, judge(account), (standing) => behind(standing, barriers));
    });
  return {
    survey: (source) =>
      ask(source, async (query) => {
        const listing = await reader.people(query);
        const people = getOrCreate(members, listing, () => membersOf(listing));
        return { ...listing, people, judge: await judgeOf(source) };
      }),
    find: (source, username) =>
      ask(source, async (query) => {
        const person = await reader.person(query, username);
        return person && { person, effectiveRoles: (await judgeOf(source))(person) };
      }),
    groupsOfGroups: (source, dns) => ask(source, (query) => reader.groupsOfGroups(query, dns)),
  };
}

/** Why a survey does not settle everybody's roles. Empty if it does. */
export async function gapsOf(source: ServerSettings, { answer, failure }: Asked<Survey>): Promise<string[]> {
  const doubts = doubtsOf(source.barriers ?? []);
  if (!answer) return [cannotAsk(source, failure), ...doubts];
  const doubtful = answer.people.filter((person) => person.ambiguous && answer.judge(person).possible.length > 0);
  const names = [...new Set(doubtful.map(({ username }) => username))];
  const gaps = [
    ...(answer.incomplete === undefined ? [] : [`the list is incomplete: ${answer.incomplete}`]),
    ...(await unreadablePatterns(source.mappings)),
    ...caseDoubts(answer),
    ...(names.length === 0 ? [] : [`several entries share a name (${someOf(names)}); narrow the search base`]),
  ];
  return [...gaps.map((gap) => `directory server ${source.id}: ${gap}`), ...doubts];
}

function caseDoubts({ people, groups, judge }: Survey): string[] {
  // There are far fewer groups than people, and in most directories no group is in doubt.
  if (!groups.some((group) => judge({ groups: [group] }).dependsOnCase.length > 0)) return [];
  const names = new Map<RoleMapping, string[]>();
  for (const person of people) {
    const standing = judge(person);
    if (!isUndecided(standing)) continue;
    for (const mapping of standing.dependsOnCase) getOrCreate(names, mapping, (): string[] => []).push(person.username);
  }
  return [...names].map(([mapping, usernames]) => describeCaseDoubt(mapping, someOf(usernames)));
}

export function describeCaseDoubt(mapping: RoleMapping, whom: string): string {
  return `whether ${describeMapping(mapping)} matches ${whom} depends on whether the array ignores the case of letters beyond A to Z, which is not known; write those letters in the case that the value has`;
}

/** Says so if the directory was trusted only on the word of this machine's CAs, and no array has vouched for it. */
export function trustNotes({ id, secure, query, barriers }: ServerSettings): string[] {
  if (!secure || barriers || query?.trustedCertificates.length !== 0) return [];
  return [
    `The document declares no trustedCertificates, so directory server ${id} was verified with this machine's CAs. Its people can log in only if the array trusts that CA too; check with --live.`,
  ];
}

export function cannotAsk({ id }: ServerSettings, failure: string): string {
  return `directory server ${id} could not be asked: ${failure}`;
}

export async function unreadablePatterns(mappings: RoleMapping[]): Promise<string[]> {
  const reasons: string[] = [];
  for (const { pattern, ignoreCase } of mappings) {
    const compiled = await compilePattern(pattern, ignoreCase);
    if ("invalid" in compiled) reasons.push(`the pattern ${pattern} is not valid: ${compiled.invalid}`);
    if ("unsupported" in compiled)
      reasons.push(`the pattern ${pattern} cannot be evaluated here: ${compiled.unsupported}`);
  }
  return reasons;
}

/** Enough names for one line. */
export function someOf(names: string[]): string {
  const shown = 10;
  return `${names.slice(0, shown).join(", ")}${names.length > shown ? ` and ${names.length - shown} more` : ""}`;
}

async function ask<Answer>(
  { query }: ServerSettings,
  work: (query: DirectoryQuery) => Promise<Answer>,
): Promise<Asked<Answer>> {
  if (!query) return { failure: noPassword };
  try {
    return { answer: await work(query) };
  } catch (error) {
    if (error instanceof DirectoryError) return { failure: error.message };
    throw error;
  }
}

function membersOf({ people }: DirectoryListing): Member[] {
  const sorted = people
    .map((person) => ({ person, key: person.username.toLowerCase() }))
    .sort((a, b) => compareText(a.key, b.key));
  return sorted.map(({ person: { username, dn, groups, disabled }, key }, index) => {
    const ambiguous = sorted[index - 1]?.key === key || sorted[index + 1]?.key === key;
    return { username, dn, groups, disabled, ambiguous };
  });
}
