// For `drift`: finds in the audit log who last wrote each entry that differs.
import type { Cause } from "../../schema/report.js";
import { recordsNewestFirst } from "../api/audit-log.js";
import { surelyWrote } from "../api/audit-meaning.js";
import { pathOf, queryOf, type AuditRecord } from "../api/audit-record.js";
import type { ArrayClient } from "../api/client.js";
import type { Step } from "../resources/step.js";

const maxRecordsSearched = 5000;

/** Gives each change the newest write in the audit log that could be its cause, or null. Reads no further than needed. */
export async function findCauses(array: ArrayClient, steps: Step[]): Promise<void> {
  const unexplained = new Set(steps);
  for (const { change } of steps) change.cause = null;
  for await (const record of recordsNewestFirst(array, maxRecordsSearched)) {
    if (!surelyWrote(record)) continue;
    for (const step of unexplained) if (noteIfCause(record, step) === "search-over") unexplained.delete(step);
    if (unexplained.size === 0) return;
  }
}

/** Records come newest first. If this one could be the cause, it is noted in the change. */
function noteIfCause(record: AuditRecord, { kind, want, have, change }: Step): "search-over" | "look-further" {
  const write = { method: record.method, path: pathOf(record), query: queryOf(record) };
  const attribution = kind.attribute(write, want, have);
  if (attribution === undefined) return "look-further";
  if (attribution === "kind") {
    change.cause ??= toCause(record, { namesEntry: false });
    return "look-further";
  }
  // The entry exists, so it was made again after this deletion. Neither the deletion nor anything older is the cause.
  if (record.method === "DELETE" && have !== undefined) return "search-over";
  // A newer addition that names no entry may have been noted already. A record that names this entry replaces it: the
  // entry existed by then, so that addition made another one. A write of the whole list proves no such thing.
  if (attribution === "entry") change.cause = toCause(record, { namesEntry: true });
  else change.cause ??= toCause(record, { namesEntry: true });
  return "search-over";
}

function toCause(record: AuditRecord, { namesEntry }: Pick<Cause, "namesEntry">): Cause {
  const { user, address, time, method } = record;
  return { user, address, time: time.toISOString(), request: `${method} ${pathOf(record)}`, namesEntry };
}
