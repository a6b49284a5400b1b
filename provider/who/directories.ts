// Asks directory servers about people, and works out the roles that a server's mappings give them.
import { BindBudget } from "../directory/bind-budget.js";
import {
  createDirectoryReader,
  DirectoryError,
  type DirectoryListing,
  type DirectoryQuery,
  type Person,
} from "../directory/reader.js";
import { getOrCreate } from "../formats/cache.js";
import { compareText, compileRoleResolver, type EffectiveRoles, type RoleResolver } from "./effective-roles.js";
import { applyRestrictions } from "./restrictions.js";
import type { ServerSettings } from "./server-settings.js";

export interface ListedPerson extends Person {
  /** Another entry has the same name. */
  ambiguous: boolean;
}

/** Everyone in one directory, sorted by name, and the way to their roles under one server's settings. */
export interface Roster extends DirectoryListing {
  people: ListedPerson[];
  resolveRoles: RoleResolver;
}

interface PersonWithRoles {
  resolveRoles: RoleResolver;
  person: Person;
  effectiveRoles: EffectiveRoles;
}

/** `failure` is a clause that gives the cause and the fix. */
export type DirectoryReply<Answer> = { answer: Answer; failure?: undefined } | { answer?: undefined; failure: string };

/** One of these serves a whole run. It asks each question once, and never repeats a bind that failed. */
export interface Directories {
  list(server: ServerSettings): Promise<DirectoryReply<Roster>>;
  /** The answer is undefined if the directory has no such person. */
  find(server: ServerSettings, username: string): Promise<DirectoryReply<PersonWithRoles | undefined>>;
}

const noPassword =
  "its bind password is not declared; a password is sent only for the account and the URL that the document gives it for";

/** `binds` is the run's one budget, which the binds from this machine share with those that arrays make. */
export function createDirectories(binds: BindBudget = new BindBudget()): Directories {
  const reader = createDirectoryReader({}, binds);
  const sortedPeople = new Map<DirectoryListing, ListedPerson[]>();
  const resolvers = new Map<string, Promise<RoleResolver>>();
  const resolverFor = (server: ServerSettings): Promise<RoleResolver> =>
    getOrCreate(resolvers, JSON.stringify([server.mappings, server.restrictions ?? []]), () => compileResolver(server));
  return {
    list: (server) =>
      ask(server, async (query) => {
        const listing = await reader.people(query);
        const people = getOrCreate(sortedPeople, listing, sortByName);
        return { ...listing, people, resolveRoles: await resolverFor(server) };
      }),
    find: (server, username) =>
      ask(server, async (query) => {
        const person = await reader.person(query, username);
        if (!person) return undefined;
        const resolveRoles = await resolverFor(server);
        return { person, resolveRoles, effectiveRoles: resolveRoles(person) };
      }),
  };
}

/** Gives the roles by the server's mappings, less what its restrictions take away. */
async function compileResolver({ mappings, restrictions = [] }: ServerSettings): Promise<RoleResolver> {
  const resolveRoles = await compileRoleResolver(mappings);
  if (restrictions.length === 0) return resolveRoles;
  const restricted = new Map<EffectiveRoles, EffectiveRoles>();
  return (account) => getOrCreate(restricted, resolveRoles(account), (roles) => applyRestrictions(roles, restrictions));
}

async function ask<Answer>(
  { query }: ServerSettings,
  work: (query: DirectoryQuery) => Promise<Answer>,
): Promise<DirectoryReply<Answer>> {
  if (!query) return { failure: noPassword };
  try {
    return { answer: await work(query) };
  } catch (error) {
    if (error instanceof DirectoryError) return { failure: error.message };
    throw error;
  }
}

function sortByName({ people }: DirectoryListing): ListedPerson[] {
  const sorted = people
    .map((person) => ({ person, key: person.username.toLowerCase() }))
    .sort((a, b) => compareText(a.key, b.key));
  return sorted.map(({ person, key }, index) => ({
    ...person,
    ambiguous: sorted[index - 1]?.key === key || sorted[index + 1]?.key === key,
  }));
}
