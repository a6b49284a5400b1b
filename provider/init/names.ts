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
  const wishes = arrays.map((array) => ({ array, wish: printable(array.label ?? "") || `array-${markOf(array)}` }));
  const counts = new Map<string, number>();
  for (const { array, wish } of wishes) counts.set(suffixOf(wish, array), (counts.get(suffixOf(wish, array)) ?? 0) + 1);

  const taken = new Set<string>();
  return wishes.map(({ array, wish }) => {
    const stem = counts.get(suffixOf(wish, array)) === 1 ? wish : `${wish}-${markOf(array)}`;
    let name = stem;
    for (let count = 2; taken.has(suffixOf(name, array)); count++) name = `${stem}-${count}`;
    taken.add(suffixOf(name, array));
    return { ...array, name, variableSuffix: suffixOf(name, array) };
  });
}

/** Without what nobody could see or type, and without a leading dash, which a command line would take for a flag. */
function printable(label: string): string {
  const visible = label.trim().replace(/(?:(?! )[\p{C}\p{Z}])+/gu, "-");
  return [...visible.replace(/^[- ]+/, "")].slice(0, maxNameLength).join("").trimEnd();
}

/** What tells an array from another of the same name. */
function markOf({ wwn, url }: Nameable): string {
  return wordsOf(wwn?.slice(-8) ?? new URL(url).host).join("-");
}

function suffixOf(name: string, array: Nameable): string {
  const words = wordsOf(name);
  return (words.length > 0 ? words : wordsOf(markOf(array))).join("_").toUpperCase();
}

function wordsOf(text: string): string[] {
  return text.match(/[a-z0-9]+/gi) ?? [];
}
