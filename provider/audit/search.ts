// Searches an audit log: parses the periods and the text query, and tests each entry against them.
import { hasFailed, isOwnRead, triedToWrite } from "../api/audit-meaning.js";
import type { AuditRecord } from "../api/audit-record.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { InputError } from "../formats/input-error.js";
import { LogCursor } from "./cursor.js";
import { toAuditEntry, type AuditEntry } from "./entry.js";

interface Term {
  /** In lower case. */
  text: string;
  /** Written with a minus: the entry must not contain the text. */
  isExcluded: boolean;
}

/** Every group must hold, and a group holds if any of its terms does. */
export type TextQuery = Term[][];

/** Milliseconds since 1970. The end is not included. */
export interface Period {
  start: number;
  end: number;
}

export interface Filter extends Period {
  text: TextQuery;
  /** In lower case. Any one of them will do. */
  users?: string[];
  writes?: boolean;
  failed?: boolean;
  skipOwnReads?: boolean;
}

const minute = 60_000;
const millisecondsPerUnit: Record<string, number> = { m: minute, h: 60 * minute, d: 24 * 60 * minute };

/** `90m`, `24h` or `7d`, in milliseconds. */
export function parseDuration(text: string): number {
  const [, count, unit = ""] = /^(\d{1,6})([mhd])$/.exec(text) ?? [];
  const duration = Number(count) * (millisecondsPerUnit[unit] ?? 0);
  if (duration > 0) return duration;
  throw new InputError("Give a number of minutes, hours or days, such as 90m, 24h or 7d.");
}

/** The whole day, minute or second that a date in UTC names. */
export function parsePeriod(text: string): Period {
  const [, day, time, seconds] = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?Z?)?$/.exec(text) ?? [];
  const written = `${day}T${time ?? "00:00"}${seconds ?? ":00"}.000Z`;
  const start = Date.parse(written);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(start) || new Date(start).toISOString() !== written) {
    throw new InputError("Give a date in UTC, such as 2030-01-31 or 2030-01-31T08:00.");
  }
  if (seconds) return { start, end: start + 1000 };
  return { start, end: start + (time ? minute : 24 * 60 * minute) };
}

/** Words, `"a phrase"`, `one OR other` and `-without`. */
export function parseText(query: string): TextQuery {
  const misplacedOr = 'OR goes between two words. To look for the word itself, write "OR".';
  const groups: TextQuery = [];
  let followsOr = false;
  for (const [token, minus, phrase, word] of query.matchAll(/(-(?=\S))?(?:"([^"]*)"|(\S+))/g)) {
    if (word?.startsWith('"')) throw new InputError("A quotation mark is left open. Close it.");
    if (phrase === "") throw new InputError("There is nothing between the quotation marks. Take them out.");
    if (token === "OR" && (followsOr || groups.length === 0)) throw new InputError(misplacedOr);
    if (token !== "OR") {
      if (!followsOr) groups.push([]);
      groups.at(-1)?.push({ text: (phrase ?? word ?? "").toLowerCase(), isExcluded: minus !== undefined });
    }
    followsOr = token === "OR";
  }
  if (followsOr) throw new InputError(misplacedOr);
  if (groups.length === 0) throw new InputError("Give a word to look for.");
  return groups;
}

export function parseUser(name: string): string {
  if (name.trim() === "") throw new InputError("Give a name as the log has it, such as admin or jo@corp.example.com.");
  return name.toLowerCase();
}

function isOfWantedKind({ writes, failed, skipOwnReads }: Filter, record: AuditRecord): boolean {
  if (writes && !triedToWrite(record)) return false;
  if (failed && !hasFailed(record)) return false;
  return !(skipOwnReads && isOwnRead(record));
}

/** Searches the entry and not the record, so that a search cannot tell what a hidden value is. */
export function matches({ start, end, text: query, users }: Filter, entry: AuditEntry): boolean {
  const { array, time, details, ...fields } = entry;
  const when = Date.parse(time);
  if (when < start || when >= end) return false;
  if (users && !users.includes(entry.user.toLowerCase())) return false;
  if (query.length === 0) return true;
  const texts = Object.values(details).filter((value) => typeof value === "string");
  const content = [...Object.values(fields), ...texts].join(" ").toLowerCase();
  return query.every((group) => group.some(({ text, isExcluded }) => content.includes(text) !== isExcluded));
}

/** The matching entries, oldest first. The whole log is read, since a clock that stepped back leaves it unsorted. */
export async function* searchLog(
  array: ArrayClient,
  name: string,
  filter: Filter,
  { stop, warn }: { stop?: AbortSignal; warn: (text: string) => void },
): AsyncGenerator<AuditEntry[]> {
  const cursor = new LogCursor(array, stop);
  for await (const page of cursor.pages()) {
    const entries = page
      .filter((record) => isOfWantedKind(filter, record))
      .map((record) => toAuditEntry(name, record))
      .filter((entry) => matches(filter, entry));
    if (entries.length > 0) yield entries;
  }
  if (cursor.guessedOrder)
    warn("The times in the audit log do not show its order, so its records may be newest first.");
  if (cursor.overtaken) {
    const cause = "Records were overwritten or deleted faster than they were read, so some may be missing.";
    throw new ArrayError("bad-reply", `${cause} The others are all there. See who is writing to this array.`);
  }
}
