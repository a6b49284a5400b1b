import type { Cause } from "../../schema/report.js";
import { countRecords, pathOf, readRecords, type AuditRecord } from "../api/audit-log.js";
import type { ArrayClient } from "../api/client.js";
import type { Step } from "./steps.js";

const pageSize = 1000;
const maxRecordsSearched = 5000;

/** Gives each change the latest matching write in the audit log, or null. Reads newest first, and no further than needed. */
export async function findCauses(array: ArrayClient, steps: Step[]): Promise<void> {
  const open = new Set(steps);
  for (const { change } of steps) change.cause = null;
  const total = await countRecords(array);
  const oldest = Math.max(0, total - maxRecordsSearched);
  for (let end = total; end > oldest && open.size > 0; end -= pageSize) {
    const page = await readRecords(array, Math.max(oldest, end - pageSize), end - 1);
    const writes = page.filter(
      ({ method, status }) => ["POST", "DELETE"].includes(method) && status >= 200 && status < 300,
    );
    for (const record of writes.reverse()) {
      for (const step of open) if (settles(record, step)) open.delete(step);
    }
  }
}

/** A record that names the entry beats a later one that names only its kind, which may be about another entry. */
function settles(record: AuditRecord, { kind, want, have, change }: Step): boolean {
  const write = { method: record.method, path: pathOf(record), query: new URLSearchParams(record.url.split("?")[1]) };
  const attribution = kind.attribute(write, want, have);
  if (attribution === "kind") change.cause ??= causeOf(record, false);
  if (attribution !== "entry") return false;
  // An entry that is there was made again after it was deleted, by a later write or by one that the log lacks.
  if (record.method !== "DELETE" || have === undefined) change.cause = causeOf(record, true);
  return true;
}

function causeOf(record: AuditRecord, namesEntry: boolean): Cause {
  const { user, address, time, method } = record;
  return { user, address, time: time.toISOString(), request: `${method} ${pathOf(record)}`, namesEntry };
}
