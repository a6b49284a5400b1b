// How groups hold each other, and which is someone's primary group. A person's own entry shows neither.
import { memoize, uniq } from "es-toolkit";
import { getOrCreate } from "../formats/cache.js";
import { normaliseDn } from "../formats/dn.js";
import { groupClasses } from "./account.js";
import type { Connection, Search } from "./connection.js";
import { searchAll, valuesOf, type Entry } from "./search.js";

export interface GroupTree {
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
export async function readGroupTree(
  connection: Connection,
  { searchBase, groupAttributes }: { searchBase: string; groupAttributes: string[] },
): Promise<GroupTree> {
  const linkAttributes = uniq([...groupAttributes, "memberOf"]);
  const search: Search = {
    base: await findWidestBase(connection, searchBase),
    scope: "sub",
    anyOf: groupClasses.map((value) => ({ attribute: "objectClass", value })),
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
