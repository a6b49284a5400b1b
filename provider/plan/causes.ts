import type { Cause } from "../../schema/report.js";
import { pathOf, queryOf, recordsNewestFirst, type AuditRecord } from "../api/audit-log.js";
import type { ArrayClient } from "../api/client.js";
import type { Step } from "../resources/step.js";

const maxRecordsSearched = 5000;

/** Gives each change the newest write in the audit log that could be its cause, or null. Reads no further than needed. */
export async function findCauses(array: ArrayClient, steps: Step[]): Promise<void> {
  const open = new Set(steps);
  for (const { change } of steps) change.cause = null;
  for await (const record of recordsNewestFirst(array, maxRecordsSearched)) {
    const { method, status } = record;
    if (!["POST", "DELETE"].includes(method) || status < 200 || status >= 300) continue;
    for (const step of open) if (endsSearch(record, step)) open.delete(step);
    if (open.size === 0) return;
  }
}

/** Notes a record that could be the cause, and tells whether older ones no longer matter. */
function endsSearch(record: AuditRecord, { kind, want, have, change }: Step): boolean {
  const attribution = kind.attribute(
    { method: record.method, path: pathOf(record), query: queryOf(record) },
    want,
    have,
  );
  if (attribution === undefined) return false;
  if (attribution === "kind") {
    change.cause ??= causeOf(record, false);
    return false;
  }
  // An entry that is there was made again after it was deleted, by a later write or by one that the log lacks.
  if (record.method === "DELETE" && have !== undefined) return true;
  // A record that names the entry shows that it was there already, so later additions were of others. A write of the
  // whole list shows no such thing: a later addition may have made this entry.
  if (attribution === "entry") change.cause = causeOf(record, true);
  else change.cause ??= causeOf(record, true);
  return true;
}

function causeOf(record: AuditRecord, namesEntry: boolean): Cause {
  const { user, address, time, method } = record;
  return { user, address, time: time.toISOString(), request: `${method} ${pathOf(record)}`, namesEntry };
}
