// Decides which entries and attributes an LDAP search returns.
import { EqualityFilter, FilterParser, SearchFilter, SubstringFilter, type BerReader, type Filter } from "ldapts";
import { isSameDn, partsOf, type Entry } from "./entries.js";

const dnAttributes = ["member", "memberof", "distinguishedname"];

/**
 * The scope is numbered as on the wire: 0 is the base, 1 its children, 2 its subtree, 3 the subtree without the base.
 */
export function isInScope(entry: Entry, base: string, scope: number): boolean {
  const parts = partsOf(entry.dn);
  const baseParts = partsOf(base);
  const depth = parts.length - baseParts.length;
  if (depth < 0 || baseParts.some((part, index) => part !== parts[depth + index])) return false;
  return [depth === 0, depth === 1, true, depth > 0][scope] ?? false;
}

type EntryTest = (entry: Entry) => boolean;

/** Only comparisons are left to ldapts: its parser takes a presence filter's attribute from the wrong offset. */
export function readFilter(reader: BerReader): EntryTest {
  const tag = reader.peek();
  if (tag === SearchFilter.present) {
    const attribute = reader.readString(tag);
    if (attribute === null) throw new Error("The filter is cut short.");
    return (entry) => valuesOf(entry, attribute).length > 0;
  }
  if (tag !== SearchFilter.and && tag !== SearchFilter.or && tag !== SearchFilter.not) {
    const comparison = FilterParser.parse(reader);
    return (entry) => satisfiesComparison(entry, comparison);
  }

  if (reader.readSequence() === null) throw new Error("The filter is cut short.");
  const end = reader.offset + reader.length;
  const parts: EntryTest[] = [];
  while (reader.offset < end) parts.push(readFilter(reader));
  if (tag === SearchFilter.and) return (entry) => parts.every((part) => part(entry));
  if (tag === SearchFilter.or) return (entry) => parts.some((part) => part(entry));
  return (entry) => !parts.some((part) => part(entry));
}

/** ldapts's own `matches` knows neither attributes with several values nor values without case. */
function satisfiesComparison(entry: Entry, filter: Filter): boolean {
  if (filter instanceof SubstringFilter)
    return valuesOf(entry, filter.attribute).some((value) => hasSubstrings(value, filter));
  if (!(filter instanceof EqualityFilter)) return false;

  const wanted = filter.value.toString().toLowerCase();
  const isDn = dnAttributes.includes(filter.attribute.toLowerCase());
  return valuesOf(entry, filter.attribute).some((value) => (isDn ? isSameDn(value, wanted) : value === wanted));
}

function valuesOf(entry: Entry, attribute: string): string[] {
  const found = Object.entries(entry.attributes).find(([name]) => name.toLowerCase() === attribute.toLowerCase());
  return found?.[1].map((value) => value.toLowerCase()) ?? [];
}

function hasSubstrings(value: string, { initial, any, final }: SubstringFilter): boolean {
  if (!value.startsWith(initial.toLowerCase())) return false;
  let rest = value.slice(initial.length);
  for (const part of any) {
    const index = rest.indexOf(part.toLowerCase());
    if (index < 0) return false;
    rest = rest.slice(index + part.length);
  }
  return rest.endsWith(final.toLowerCase());
}

export function selectAttributes(entry: Entry, requested: readonly string[]): [string, string[]][] {
  const all = requested.length === 0 || requested.includes("*");
  return Object.entries(entry.attributes).filter(
    ([name, values]) => values.length > 0 && (all || requested.includes(name.toLowerCase())),
  );
}
