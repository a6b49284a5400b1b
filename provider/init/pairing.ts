// Sorts controllers into arrays, and names those arrays and the variables that hold their own secrets.
import { SameArrays } from "../engine/same-arrays.js";
import type { FoundController } from "./identify.js";

export interface FoundArray extends Names {
  label?: string;
  wwn?: string;
  /** A before B, where they tell their positions. */
  controllers: [FoundController, ...FoundController[]];
  /** Further addresses of those controllers, such as a second management port. A document has no room for them. */
  spareAddresses: FoundController[];
}

/** Controllers with one WWN are one array. Arrays keep the order in which their first addresses were given. */
export function pairControllers(controllers: FoundController[]): FoundArray[] {
  return nameArrays(
    new SameArrays(controllers).groups.map(([first, ...others]) => {
      const partner = others.find(({ position }) => position === undefined || position !== first.position);
      const pair: FoundArray["controllers"] = partner ? [first, partner] : [first];
      pair.sort((a, b) => (a.position ?? 0) - (b.position ?? 0));
      const [{ url, wwn, label }] = pair;
      return { url, wwn, label, controllers: pair, spareAddresses: others.filter((other) => other !== partner) };
    }),
  );
}

interface Nameable {
  /** What the array calls itself. Anyone who administers it can choose that text. */
  label?: string;
  wwn?: string;
  /** The address of its first controller. */
  url: string;
}

interface Names {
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
    preferredName: printable(array.label ?? "") || `array-${distinguishingSuffix(array)}`,
  }));
  const counts = new Map<string, number>();
  for (const { array, preferredName } of preferences)
    counts.set(toVariableSuffix(preferredName, array), (counts.get(toVariableSuffix(preferredName, array)) ?? 0) + 1);

  const taken = new Set<string>();
  return preferences.map(({ array, preferredName }) => {
    const stem =
      counts.get(toVariableSuffix(preferredName, array)) === 1
        ? preferredName
        : `${preferredName}-${distinguishingSuffix(array)}`;
    let name = stem;
    for (let count = 2; taken.has(toVariableSuffix(name, array)); count++) name = `${stem}-${count}`;
    taken.add(toVariableSuffix(name, array));
    return { ...array, name, variableSuffix: toVariableSuffix(name, array) };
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
function distinguishingSuffix({ wwn, url }: Nameable): string {
  return splitWords(wwn?.slice(-8) ?? new URL(url).host).join("-");
}

function toVariableSuffix(name: string, array: Nameable): string {
  const words = splitWords(name);
  return (words.length > 0 ? words : splitWords(distinguishingSuffix(array))).join("_").toUpperCase();
}

function splitWords(text: string): string[] {
  return text.match(/[a-z0-9]+/gi) ?? [];
}
