import type { ArrayClient } from "../api/client.js";
import { readAuditSpace, recordsOfOneRun } from "../audit/space.js";
import type { ControllerVisit } from "./visit.js";

/** A full log spares Security admins, so the login that `doctor` uses may work while everyone else's fails. */
export async function checkAuditLog(visit: ControllerVisit, array: ArrayClient): Promise<void> {
  const space = await visit.tryReading(() => readAuditSpace(array));
  if (!space) return visit.note("auditLog", "unknown", "How full it is could not be read.");
  const { records, maxRecords, threshold, blocksWhenFull, hasIdleTarget } = space;
  const found = `It holds ${records} of ${maxRecords} records.`;
  const isFillingUp = (threshold > 0 && records >= threshold) || maxRecords - records <= recordsOfOneRun;
  if (!blocksWhenFull || !isFillingUp) return visit.note("auditLog", "ok", found);

  const isFull = records >= maxRecords;
  const effect = `${hasIdleTarget ? "may shut" : "shuts"} out everyone but Security admins`;
  const danger = isFull ? `It is full, and ${effect}.` : `Once it is full, it ${effect}.`;
  const advice = "Make room with `audit prune`, or change `auditLog.fullPolicy`.";
  visit.note("auditLog", isFull ? "problem" : "warning", `${found} ${danger} ${advice}`);
}
