// What follows from an array's firmware: its age, and the sections that `whereSupported` leaves out on it.
import type { ArrayClient } from "../api/client.js";
import { undefinedOnError } from "../api/errors.js";
import { aboutPath } from "../api/identify.js";
import { singleEntryKey, type ReadOptions } from "./kind.js";

/** The major version of the web services in each release of SANtricity. */
const webServicesOf = { "11.9": 7, "12.0": 8 };

export async function isOlderThan(array: ArrayClient, release: keyof typeof webServicesOf): Promise<boolean> {
  const version = (await array.get(aboutPath, { anonymous: true })).find("version")?.text() ?? "";
  return Number.parseInt(version, 10) < webServicesOf[release];
}

/**
 * Reads the one entry of a section. If the firmware lacks the section and `whereSupported` names it, there is no entry.
 * A failed read also gives 404, and must not hide drift. So it is tried twice, and stays an error from 11.9 on, which
 * has all of these sections.
 */
export async function readWhereSupported<Have>(
  array: ArrayClient,
  section: string,
  { notApplicable }: Pick<ReadOptions<unknown>, "notApplicable">,
  read: () => Promise<Have>,
): Promise<Map<string, Have>> {
  const mayLack = notApplicable && array.whereSupported.includes(section) && (await isOlderThan(array, "11.9"));
  const tryToRead = (): Promise<Have | undefined> => undefinedOnError(read(), "unsupported");
  const have = mayLack ? ((await tryToRead()) ?? (await tryToRead())) : await read();
  if (have !== undefined) return new Map([[singleEntryKey, have]]);
  notApplicable?.(section, "This firmware lacks it, and whereSupported leaves it out.");
  return new Map();
}
