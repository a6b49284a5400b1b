// Pulumi sends resources side by side and in any order. This is the order in which their jobs run on one array.
import type { Inputs } from "../model/inputs.js";
import { typeNames } from "../model/resource-types.js";
import type { JobOptions } from "./clients.js";

/** A preview writes nothing, so it goes ahead of everything. */
export const previewOrder: JobOptions = { rank: -Infinity };

export const refreshOrder: JobOptions = { rank: 0, waitsForPassword: true };

/**
 * Writes follow the order of the resource types. A resource waits briefly if it needs another, as a directory server needs
 * its certificates. An array of a document waits too, so that a second entry for the same array is noticed before any write.
 */
export function writeOrder({ header, type }: Inputs): JobOptions {
  const waitsForLowerRanks = type.needs !== undefined || type.section === undefined;
  return { rank: typeNames.indexOf(header.type), waitsForLowerRanks, waitsForPassword: true };
}

/** Deletes come after all writes and in the reverse order, so that a certificate goes after the server that needs it. */
export function removalOrder({ header }: Inputs): JobOptions {
  const rank = 2 * typeNames.length - typeNames.indexOf(header.type);
  return { rank, waitsForLowerRanks: true, waitsForPassword: true };
}
