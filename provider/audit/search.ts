import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { LogCursor } from "./cursor.js";
import { entryOf, type AuditEntry } from "./entry.js";
import { matches, type Filter } from "./filter.js";

/** The matching entries, oldest first. The whole log is read, since a clock that stepped back leaves it unsorted. */
export async function* searchLog(
  array: ArrayClient,
  name: string,
  filter: Filter,
  { stop, warn }: { stop?: AbortSignal; warn: (text: string) => void },
): AsyncGenerator<AuditEntry[]> {
  const cursor = new LogCursor(array, stop);
  for await (const page of cursor.pages()) {
    const entries = page.map((record) => entryOf(name, record)).filter((entry) => matches(filter, entry));
    if (entries.length > 0) yield entries;
  }
  if (cursor.guessedOrder)
    warn("The times in the audit log do not show its order, so its records may be newest first.");
  if (cursor.overtaken) {
    const cause = "Records were overwritten or deleted faster than they were read, so some may be missing.";
    throw new ArrayError("bad-reply", `${cause} The others are all there. See who is writing to this array.`);
  }
}
