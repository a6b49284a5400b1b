// Tells which entries, or which addresses, lead to the same array. Its WWN decides.

/** Sorts entries by the array that they lead to. An entry without a WWN is taken for an array of its own. */
export class SameArrays<Entry extends { wwn?: string }> {
  readonly #byArray = new Map<string | Entry, [Entry, ...Entry[]]>();

  constructor(entries: Entry[] = []) {
    for (const entry of entries) this.add(entry);
  }

  /** Gives the first entry that led to the same array, which may be this one. */
  add(entry: Entry): Entry {
    const group = this.#byArray.get(entry.wwn ?? entry);
    if (group) group.push(entry);
    else this.#byArray.set(entry.wwn ?? entry, [entry]);
    return group?.[0] ?? entry;
  }

  /** The entries of each array, in the order in which they were added. */
  get groups(): [Entry, ...Entry[]][] {
    return [...this.#byArray.values()];
  }
}

/** For each entry that shares its array with another, a sentence that names them all. */
export function findDuplicateArrays<Entry extends { name: string; wwn?: string }>(
  entries: Entry[],
): Map<Entry, string> {
  const duplicates = new Map<Entry, string>();
  for (const group of new SameArrays(entries).groups.filter(({ length }) => length > 1)) {
    const sentence = `${group.map(({ name }) => name).join(" and ")} are the same array (WWN ${group[0].wwn}).`;
    for (const entry of group) duplicates.set(entry, sentence);
  }
  return duplicates;
}
