// Reads people and their groups from a directory, with the same search base and attributes that an array uses.
import { memoize, uniq } from "es-toolkit";
import { getOrCreate } from "../formats/cache.js";
import { isAttributeName } from "../formats/directory-attributes.js";
import { normaliseDn } from "../formats/dn.js";
import {
  accountAttributes,
  findBindObstacle,
  groupClasses,
  isDisabled,
  isPerson,
  type BindObstacle,
} from "./account.js";
import { BindBudget } from "./bind-budget.js";
import { accountKey, createConnector, defaultLimits, type Connection, type Limits, type Search } from "./connection.js";
import { searchAll, valuesOf, type Entry } from "./search.js";
import { DirectoryError, parseServerUrl } from "./socket.js";
import { createTrustResolver, type Trust, type TrustSettings } from "./trust.js";

export { DirectoryError };

export interface DirectoryQuery extends TrustSettings {
  url: string;
  bind?: { user: string; password: string };
  searchBase: string;
  usernameAttribute: string;
  groupAttributes: string[];
}

export interface Person {
  username: string;
  /** Undefined if the directory has no name for them but the username. */
  displayName?: string;
  dn: string;
  /** The values of the group attributes, which an array surely sees. */
  groups: string[];
  /** The further groups that hold those. Whether an array follows nested groups is not known. */
  outerGroups?: string[];
  /** The primary group, and those that hold it. `memberOf` leaves it out, so this is set if that is a group attribute. */
  primaryGroups?: string[];
  disabled: boolean;
  bindObstacle?: BindObstacle;
}

export interface DirectoryListing {
  people: Person[];
  /** Every group that someone is in, those that hold groups, and the group entries under the search base. */
  groups: string[];
  subgroups?: GroupTree["subgroups"];
  /** Why the lists may lack someone or something. */
  incomplete?: string;
}

/** Answers are shared between callers, who must not change them. */
interface DirectoryReader {
  people(query: DirectoryQuery): Promise<DirectoryListing>;
  /** `username` is the value of the username attribute, without the `@domain` of an array's login. */
  person(query: DirectoryQuery, username: string): Promise<Person | undefined>;
}

/** Asks each question once, however many arrays share it, and remembers failures as well as answers. */
export function createDirectoryReader(limits: Partial<Limits> = {}, binds = new BindBudget()): DirectoryReader {
  const withConnection = createConnector({ ...defaultLimits, ...limits }, binds);
  const resolveTrust = createTrustResolver();
  const resolveQueryTrust = async (query: DirectoryQuery): Promise<Trust> =>
    parseServerUrl(query.url).secure ? resolveTrust(query) : { anchors: [], key: "" };
  const listings = new Map<string, Promise<DirectoryListing>>();
  const personSearches = new Map<string, Promise<Person | undefined>>();
  return {
    async people(query) {
      checkAttributes(query);
      const trust = await resolveQueryTrust(query);
      return getOrCreate(listings, cacheKey(query, trust), () =>
        withConnection(query, trust, (connection) => listDirectory(connection, query)),
      );
    },
    async person(query, username) {
      checkAttributes(query);
      if (username === "") return undefined;
      const trust = await resolveQueryTrust(query);
      const key = cacheKey(query, trust) + username;
      return getOrCreate(personSearches, key, () =>
        withConnection(query, trust, (connection) => findPerson(connection, query, username)),
      );
    },
  };
}

/** Equal for two queries that must give the same answer. */
function cacheKey(query: DirectoryQuery, trust: Trust): string {
  return JSON.stringify([
    accountKey(query),
    normaliseDn(query.searchBase),
    query.usernameAttribute.toLowerCase(),
    uniq(query.groupAttributes.map((name) => name.toLowerCase())).sort(),
    trust.key,
  ]);
}

/** In a request, `*`, `+` and `1.1` would stand for lists of attributes. */
function checkAttributes({ usernameAttribute, groupAttributes }: DirectoryQuery): void {
  const wrong = [usernameAttribute, ...groupAttributes].find((name) => !isAttributeName(name));
  if (wrong === undefined) return;
  throw new DirectoryError("search", `${JSON.stringify(wrong)} is no attribute name; give one such as uid or memberOf`);
}

const anyGroupClass = groupClasses.map((value) => ({ attribute: "objectClass", value }));
const nameAttributes = ["displayName", "cn"];

function searchFor(query: DirectoryQuery, username?: string): Search {
  return {
    base: query.searchBase,
    scope: "sub",
    anyOf: [{ attribute: query.usernameAttribute, value: username }],
    // OpenLDAP's memberOf is operational, and comes only when asked for by name.
    attributes: uniq([query.usernameAttribute, ...query.groupAttributes, ...nameAttributes, ...accountAttributes]),
  };
}

/** The relative id of Protected Users, which stays the same if the group is renamed or moved. */
const protectedUsersId = "525";

function toPerson(entry: Entry, username: string, groups: string[], query: DirectoryQuery, tree: GroupTree): Person {
  const outerGroups = tree.above(groups);
  const primaryGroups = tree.primaryGroups(valuesOf(entry, "primaryGroupID")[0] ?? "");
  const readsMemberOf = query.groupAttributes.some((name) => name.toLowerCase() === "memberof");
  return {
    username,
    displayName: valuesOf(entry, ...nameAttributes).find((name) => name !== username),
    dn: entry.dn,
    groups,
    outerGroups: outerGroups.length > 0 ? outerGroups : undefined,
    primaryGroups: readsMemberOf ? primaryGroups : undefined,
    disabled: isDisabled(entry),
    bindObstacle: findBindObstacle(entry, { isProtected: isProtected(entry, primaryGroups, tree) }),
  };
}

function isProtected(entry: Entry, primaryGroups: string[] | undefined, tree: GroupTree): boolean {
  const [protectedUsers] = tree.primaryGroups(protectedUsersId) ?? [];
  if (protectedUsers === undefined) return false;
  const direct = valuesOf(entry, "memberOf").concat(primaryGroups ?? []);
  return direct.includes(protectedUsers) || tree.above(direct).includes(protectedUsers);
}

async function listDirectory(connection: Connection, query: DirectoryQuery): Promise<DirectoryListing> {
  const tree = await readGroupTree(connection, query);
  const people: Person[] = [];
  // All members of a group share one copy of its name, which saves most of the memory.
  const groupNames = new Map<string, string>();
  const remember = (group: string): string => getOrCreate(groupNames, group, () => group);
  let nameless = 0;
  const whyPeopleStopped = await searchAll(connection, searchFor(query), (entry) => {
    if (!isPerson(entry)) return;
    const [username] = valuesOf(entry, query.usernameAttribute);
    if (username === undefined) nameless += 1;
    const groups = valuesOf(entry, ...query.groupAttributes).map(remember);
    const person = toPerson(entry, username ?? entry.dn, groups, query, tree);
    person.primaryGroups?.forEach(remember);
    people.push(person);
  });

  const groups = [...new Set([...groupNames.keys(), ...tree.subgroups.keys()])];
  const known = new Set(groups.map(normaliseDn));

  // The attribute "1.1" asks for no attributes at all.
  const groupSearch: Search = { base: query.searchBase, scope: "sub", anyOf: anyGroupClass, attributes: ["1.1"] };
  const whyGroupsStopped = await searchAll(connection, groupSearch, ({ dn }) => {
    if (!known.has(normaliseDn(dn))) groups.push(dn);
  });

  const fix = "narrow the search base, or raise the limit for the bind account";
  const reasons = [
    whyPeopleStopped && `${whyPeopleStopped} after ${people.length} people; ${fix}`,
    whyGroupsStopped && !whyPeopleStopped && `${whyGroupsStopped} while listing groups; ${fix}`,
    !whyPeopleStopped && describeMissingGroups(tree),
    nameless > 0 &&
      `the server gave no ${query.usernameAttribute} for ${nameless} people, who are listed by DN; use the attribute's main name, and let the bind account read it`,
  ].filter(Boolean);
  return {
    people,
    groups: groups.sort(),
    ...(tree.subgroups.size > 0 && { subgroups: tree.subgroups }),
    ...(reasons.length > 0 && { incomplete: reasons.join(". Also, ") }),
  };
}

function describeMissingGroups({ whyStopped }: GroupTree): string | undefined {
  return whyStopped && `${whyStopped} while listing nested groups; raise the limit for the bind account`;
}

async function findPerson(
  connection: Connection,
  query: DirectoryQuery,
  username: string,
): Promise<Person | undefined> {
  const entries: Entry[] = [];
  const whyStopped = await searchAll(connection, searchFor(query, username), (entry) => {
    if (isPerson(entry)) entries.push(entry);
  });
  const [entry, other] = entries;
  const name = `${query.usernameAttribute} ${JSON.stringify(username)}`;
  if (entry !== undefined && other !== undefined) {
    throw new DirectoryError(
      "search",
      `several entries have the ${name}, among them ${JSON.stringify(entry.dn)} and ${JSON.stringify(other.dn)}; narrow the search base, or use an attribute that is unique`,
    );
  }
  if (whyStopped !== undefined)
    throw new DirectoryError("search", `cannot tell who has the ${name}: ${whyStopped}; narrow the search base`);
  if (entry === undefined) return undefined;

  const stored = valuesOf(entry, query.usernameAttribute).find(
    (value) => value.toLowerCase() === username.toLowerCase(),
  );
  const tree = await readGroupTree(connection, query);
  const missing = describeMissingGroups(tree);
  if (missing !== undefined) throw new DirectoryError("search", missing);
  return toPerson(entry, stored ?? username, valuesOf(entry, ...query.groupAttributes), query, tree);
}

// How groups hold each other, and which is someone's primary group. A person's own entry shows neither.

interface GroupTree {
  /** The DNs of the groups that each group holds directly. A group that holds none is left out. */
  subgroups: Map<string, string[]>;
  /** The further groups that hold any of these, at any depth. */
  above(groups: string[]): string[];
  /** The group of Active Directory that a `primaryGroupID` names, and then those above it. The list is shared. */
  primaryGroups(id: string): string[] | undefined;
  /** Why some groups may be missing. */
  whyStopped?: string;
}

/** Groups often lie outside the search base, so this searches the whole naming context, if the account may. */
async function readGroupTree(
  connection: Connection,
  { searchBase, groupAttributes }: { searchBase: string; groupAttributes: string[] },
): Promise<GroupTree> {
  const linkAttributes = uniq([...groupAttributes, "memberOf"]);
  const search: Search = {
    base: await findWidestBase(connection, searchBase),
    scope: "sub",
    anyOf: anyGroupClass,
    // Asking only for nested groups keeps within a size limit. Every group of Active Directory has a groupType.
    andAnyOf: [...linkAttributes, "groupType"].map((attribute) => ({ attribute })),
    attributes: [...linkAttributes, "primaryGroupToken"],
  };
  const parents = new Map<string, string[]>();
  const subgroups = new Map<string, string[]>();
  const byId = new Map<string, string>();
  const whyStopped = await searchAll(connection, search, (entry) => {
    const holders = valuesOf(entry, ...linkAttributes).filter((holder) => holder !== entry.dn);
    if (holders.length > 0) parents.set(normaliseDn(entry.dn), holders);
    for (const holder of holders) getOrCreate(subgroups, holder, (): string[] => []).push(entry.dn);
    for (const id of valuesOf(entry, "primaryGroupToken")) byId.set(id, entry.dn);
  });

  const parentsOf = memoize((group: string) => parents.get(normaliseDn(group)) ?? []);
  const above = (groups: string[]): string[] => {
    if (parents.size === 0) return [];
    // The loop also visits what it adds. It visits each group once, so groups may hold each other in a circle.
    const reached = new Set(groups);
    const given = reached.size;
    for (const group of reached) for (const parent of parentsOf(group)) reached.add(parent);
    return [...reached].slice(given);
  };
  const primaryGroups = memoize((id: string) => {
    const group = byId.get(id);
    return group === undefined ? undefined : [group, ...above([group])];
  });
  return { subgroups, above, primaryGroups, whyStopped };
}

async function findWidestBase(connection: Connection, searchBase: string): Promise<string> {
  const root = await readEntry(connection, "", ["namingContexts"]);
  const contexts = root ? valuesOf(root, "namingContexts") : [];
  const [nearest] = contexts
    .filter((context) => `,${normaliseDn(searchBase)}`.endsWith(`,${normaliseDn(context)}`))
    .sort((a, b) => b.length - a.length);
  return nearest !== undefined && (await readEntry(connection, nearest, ["1.1"])) ? nearest : searchBase;
}

async function readEntry(connection: Connection, dn: string, attributes: string[]): Promise<Entry | undefined> {
  const entries: Entry[] = [];
  const anyOf = [{ attribute: "objectClass" }];
  await searchAll(connection, { base: dn, scope: "base", anyOf, attributes, baseMayBeMissing: true }, (entry) =>
    entries.push(entry),
  );
  return entries[0];
}
