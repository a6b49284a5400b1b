// Runs one LDAP search to its end, through all its pages and through all the parts of a long list of values.
import type { SearchEntry } from "ldapts";
import type { Connection, Page, Search } from "./connection.js";

export interface Entry {
  dn: string;
  /** By the attribute's name in lower case, without options. */
  values: Map<string, string[]>;
}

/** The values that the entry has for any of these attributes, each once. */
export function valuesOf(entry: Entry, ...attributes: string[]): string[] {
  return [...new Set(attributes.flatMap((attribute) => entry.values.get(attribute.toLowerCase()) ?? []))];
}

const smallPage = 100;

/**
 * Visits every entry, a page at a time, with all values of its attributes. Returns why it stopped early, if it did.
 * References to other servers are not followed, so the bind password goes to no host but the declared one.
 */
export async function searchAll(
  connection: Connection,
  search: Search,
  visit: (entry: Entry) => void,
): Promise<string | undefined> {
  const deadline = Date.now() + connection.limits.searchMs;
  const overdue = `the search took more than ${connection.limits.searchMs / 1000} s`;
  const first = await firstPage(connection, search);
  let page = first.page;
  for (;;) {
    for (const found of page.entries) {
      const entry: Entry = { dn: found.name, values: new Map() };
      let missingRanges = addValues(entry, found);
      while (missingRanges.length > 0) {
        if (Date.now() > deadline) return overdue;
        const rest = await readRanges(connection, entry.dn, missingRanges);
        if (rest === undefined) return `the server did not give all the values of ${entry.dn}`;
        missingRanges = addValues(entry, rest);
      }
      visit(entry);
    }
    if (page.limit !== undefined) return `the server's ${page.limit} limit was reached`;
    if (page.cookie === undefined) return undefined;
    if (Date.now() > deadline) return overdue;
    page = await connection.page(search, { size: first.size, cookie: page.cookie });
  }
}

/** OpenLDAP can be set to refuse large pages, or any paging, and then answers with a limit and no entries. */
async function firstPage(connection: Connection, search: Search): Promise<{ page: Page; size: number }> {
  for (const size of [connection.limits.pageSize, smallPage]) {
    const page = await connection.page(search, { size });
    if (page.limit !== "administrative" || page.entries.length > 0) return { page, size };
  }
  return { page: await connection.page(search), size: smallPage };
}

/** Returns the ranges to ask for next: Active Directory gives a long list in parts, such as `memberOf;range=0-1499`. */
function addValues(entry: Entry, found: SearchEntry): string[] {
  return found.attributes.flatMap((attribute) => {
    const [name = ""] = attribute.type.toLowerCase().split(";");
    entry.values.set(name, (entry.values.get(name) ?? []).concat(attribute.values.map(String)));
    const range = /;range=(\d+)-(\d+)$/i.exec(attribute.type);
    if (range === null) return [];
    const next = Number(range[2]) + 1;
    const width = next - Number(range[1]);
    return [`${name};range=${next}-${next + width - 1}`];
  });
}

/** Gives undefined unless the server sends every range that was asked for. */
async function readRanges(connection: Connection, dn: string, ranges: string[]): Promise<SearchEntry | undefined> {
  const anyOf = [{ attribute: "objectClass" }];
  const { entries, limit } = await connection.page({ base: dn, scope: "base", anyOf, attributes: ranges });
  const [rest] = entries;
  return limit === undefined && rest !== undefined && rest.attributes.length >= ranges.length ? rest : undefined;
}
