// Names for the arrays of a new document, and for the variables that hold their own secrets.

export interface Nameable {
  /** What the array calls itself. Anyone who administers it can choose that text. */
  label?: string;
  wwn?: string;
  /** The address of its first controller. */
  url: string;
}

export interface Names {
  name: string;
  /** What follows ARRAY_PASSWORD_ or ARRAY_TOKEN_ in the variables that are this array's alone. */
  variableSuffix: string;
}

const maxNameLength = 64;

/**
 * Arrays that share a name all get the end of their WWN after it, so that no name depends on the order of the
 * addresses. Names such as `lab-01` and `LAB_01` count as one, since they would share their variables.
 */
export function nameArrays<T extends Nameable>(arrays: T[]): (T & Names)[] {
  const preferences = arrays.map((array) => ({
    array,
    preferredName: printable(array.label ?? "") || `array-${distinguisherOf(array)}`,
  }));
  const counts = new Map<string, number>();
  for (const { array, preferredName } of preferences)
    counts.set(variableSuffixOf(preferredName, array), (counts.get(variableSuffixOf(preferredName, array)) ?? 0) + 1);

  const taken = new Set<string>();
  return preferences.map(({ array, preferredName }) => {
    const stem =
      counts.get(variableSuffixOf(preferredName, array)) === 1
        ? preferredName
        : `${preferredName}-${distinguisherOf(array)}`;
    let name = stem;
    for (let count = 2; taken.has(variableSuffixOf(name, array)); count++) name = `${stem}-${count}`;
    taken.add(variableSuffixOf(name, array));
    return { ...array, name, variableSuffix: variableSuffixOf(name, array) };
  });
}

/**
 * The label without characters that nobody could see or type, and without a leading dash, which would read as a flag.
 */
function printable(label: string): string {
  const visible = label.trim().replace(/(?:(?! )[\p{C}\p{Z}])+/gu, "-");
  return [...visible.replace(/^[- ]+/, "")].slice(0, maxNameLength).join("").trimEnd();
}

/** What tells an array from another of the same name: the end of its WWN, or else its address. */
function distinguisherOf({ wwn, url }: Nameable): string {
  return wordsOf(wwn?.slice(-8) ?? new URL(url).host).join("-");
}

function variableSuffixOf(name: string, array: Nameable): string {
  const words = wordsOf(name);
  return (words.length > 0 ? words : wordsOf(distinguisherOf(array))).join("_").toUpperCase();
}

function wordsOf(text: string): string[] {
  return text.match(/[a-z0-9]+/gi) ?? [];
}
