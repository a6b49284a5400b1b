import type { Difference, Value } from "../../schema/report.js";

type Fields = Record<string, Value | undefined>;

/** The fields that differ once normalised. Lists compare as sets. */
export function differingFields<T extends Fields>(
  want: T | undefined,
  have: T | undefined,
  normalise: (text: string, field: keyof T) => string = (text) => text,
): Difference[] {
  const comparable = (value: Value | undefined, field: string): string | undefined => {
    if (typeof value === "string") return normalise(value, field);
    if (!Array.isArray(value)) return value?.toString();
    return JSON.stringify([...new Set(value.map((item) => normalise(item, field)))].sort());
  };
  // Sorted, since arrays reorder lists and a plan's digest must not change with that.
  const shown = (value: Value | undefined): Value | null => (Array.isArray(value) ? value.toSorted() : (value ?? null));
  return Object.keys({ ...have, ...want })
    .filter((field) => comparable(want?.[field], field) !== comparable(have?.[field], field))
    .map((field) => ({ field, from: shown(have?.[field]), to: shown(want?.[field]) }));
}

/**
 * Marks the differences of an entry that lets people in, such as a directory server. The side that alone has the entry
 * is the looser one. If both have it, each may let in someone whom the other does not.
 */
export function withLooserSide(differences: Difference[], want: unknown, have: unknown): Difference[] {
  const looser = want === undefined ? "array" : have === undefined ? "document" : "both";
  return differences.map((difference) => ({ ...difference, looser }));
}

/** Whether the array lets someone in whom the document does not, or records less. */
export function arrayIsLooser(differences: Difference[]): boolean {
  return differences.some(({ looser }) => looser === "array" || looser === "both");
}
