// `audit prune`: saves the oldest records of an audit log, and then deletes only records that were saved.
import { lastRecordsEndpoint, type AuditRecord } from "../api/audit-record.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { auditLogPath } from "../api/paths.js";
import { backlogIn, bearsOnBacklog, readReloadState } from "../api/reload.js";
import { findTrustStoreApi } from "../api/trust-store.js";
import { LogCursor } from "./cursor.js";
import { toAuditEntry, type AuditEntry } from "./entry.js";
import { readAuditSpace } from "./space.js";

const second = 1000;

/** Where records go before they are deleted. */
export interface Archive {
  add(entries: AuditEntry[]): void;
  /** Returns once all that was added is in a complete file that would survive a power cut. */
  secure(): void;
}

interface Pruned {
  exported: number;
  deleted: number;
  /** Why the two differ, or what else people should know. */
  notes: string[];
}

/** The times of a log's records, to the second, in the log's order. The first `exported` are in the archive. */
interface Survey {
  times: number[];
  exported: number;
  guessedOrder: boolean;
  /** The changes and reloads of certificates, oldest first. */
  certificateRecords: AuditRecord[];
}

/**
 * Exports the oldest records, and deletes by date. The API can also delete by `retentionCount`, but that would delete one
 * more record for each that anyone adds meanwhile. The date is chosen so that every older record is in the export, in
 * whatever order the log is.
 */
export async function pruneLog(
  array: ArrayClient,
  name: string,
  countToExport: number,
  archive: Archive,
  stop?: AbortSignal,
): Promise<Pruned> {
  const survey = await exportAndSurvey(array, name, countToExport, archive, stop);
  const { times, exported } = survey;
  if (exported === 0) return { exported, deleted: 0, notes: [] };
  // Older firmware has another endpoint, for which no source says whether `endDate` is in seconds or milliseconds.
  const isUnitKnown = lastRecordsEndpoint(array) !== "audit-log";
  const cutoff = chooseCutoff(survey, { onEmptySecond: !isUnitKnown });
  const due = times.filter((time) => time < cutoff).length;
  if (due === 0) throw new ArrayError("not-applied", `No record could be deleted. ${whyKept(survey)}`);
  const notes = due < exported ? [`${exported - due} of the exported records stay in the log. ${whyKept(survey)}`] : [];
  notes.push(...(await checkReloadEvidence(array, survey.certificateRecords, cutoff)));

  stop?.throwIfAborted();
  // Where the cutoff's own second holds records, a millisecond less keeps them whether or not the end date is included.
  const endDate = times.includes(cutoff) ? cutoff - 1 : cutoff;
  const deleted = await (isUnitKnown ? deleteBefore(array, cutoff, endDate) : deleteInEitherUnit(array, cutoff));
  if (deleted === undefined) {
    notes.push("The reply to the deletion was lost. It was not repeated: the log shows that the records are gone.");
  } else if (deleted > due) {
    const cause = `The array deleted ${deleted} records where ${due} were due, so some may be missing from the export.`;
    throw new ArrayError("bad-reply", `${cause} Check whether its clock was set back, and look in its syslog target.`);
  } else if (deleted < due) {
    notes.push(`The array deleted ${deleted} of the ${due} records that were due. A full log drops old ones itself.`);
  }
  return { exported, deleted: deleted ?? due, notes };
}

async function exportAndSurvey(
  array: ArrayClient,
  name: string,
  countToExport: number,
  archive: Archive,
  stop?: AbortSignal,
): Promise<Survey> {
  const cursor = new LogCursor(array, stop);
  const times: number[] = [];
  const certificateRecords: AuditRecord[] = [];
  const survey = (page: AuditRecord[]): void => {
    times.push(...page.map(secondOf));
    certificateRecords.push(...page.filter(bearsOnBacklog));
  };
  for await (const page of cursor.pages()) {
    const wanted = page.slice(0, Math.max(0, countToExport - times.length));
    if (wanted.length > 0) archive.add(wanted.map((record) => toAuditEntry(name, record)));
    survey(page);
  }
  const exported = Math.min(countToExport, times.length);
  archive.secure();
  // Saving may have taken long. If the array's clock was set back meanwhile, new records have old dates and must be kept.
  for await (const page of cursor.pages()) survey(page);
  if (cursor.overtaken) {
    const cause = "Records were overwritten or deleted faster than they were read, so nothing was deleted.";
    throw new ArrayError("not-applied", `${cause} Run again when the array is quieter.`);
  }
  return { times, exported, guessedOrder: cursor.guessedOrder, certificateRecords };
}

/**
 * The time before which records may be deleted, or -Infinity if none may. The second of the newest record always stays,
 * since more records may join it. With `onEmptySecond`, the cutoff is a second without records, so that the same ones
 * are deleted whether or not the array counts the end date in.
 */
function chooseCutoff({ times, exported }: Survey, { onEmptySecond }: { onEmptySecond: boolean }): number {
  const earliestToKeep = times.slice(Math.min(exported, times.length - 1)).reduce((a, b) => Math.min(a, b));
  // The cutoff lies just after the last record to delete, which leaves the most room for a clock that steps back.
  const candidates = times.filter((time) => time < earliestToKeep).map((time) => time + second);
  const ruledOut = new Set(onEmptySecond ? times : []);
  return candidates.filter((time) => !ruledOut.has(time)).reduce((a, b) => Math.max(a, b), -Infinity);
}

/** Explains why some exported records cannot be deleted. */
function whyKept({ times, exported, guessedOrder }: Survey): string {
  if (guessedOrder) return "The times in the log do not show which records are the oldest. Run again later.";
  const latest = times.slice(0, exported).reduce((a, b) => Math.max(a, b));
  const lastOlder = times.findLastIndex((time) => time < latest);
  if (lastOlder < exported)
    return "The array deletes by time, and they are too close in time to records that must stay. A larger --oldest may take them in.";
  const cause = "The array's clock was set back, so records outside the export are dated before them.";
  return `${cause} --oldest ${lastOlder + 1} would take those in.`;
}

/**
 * Milliseconds that are read as seconds would delete the whole log, whereas seconds that are read as milliseconds
 * delete nothing. So seconds go first, and milliseconds follow only if the log shows that the array ignored them.
 */
async function deleteInEitherUnit(array: ArrayClient, cutoff: number): Promise<number | undefined> {
  const deleted = await deleteBefore(array, cutoff, cutoff / second);
  if (deleted !== 0 || !(await holdsRecordBefore(array, cutoff))) return deleted;
  return deleteBefore(array, cutoff, cutoff);
}

/**
 * Gives the number of records deleted, or undefined if the reply was lost and the log shows that they are gone.
 * `endDate` is the cutoff in the form in which it is sent to the array.
 */
async function deleteBefore(array: ArrayClient, cutoff: number, endDate: number): Promise<number | undefined> {
  try {
    const reply = await array.deleteWithReply(`${auditLogPath}?endDate=${endDate}`, { slow: true });
    return reply.get("totalDeletedRecords").number();
  } catch (error) {
    if (!hasCode(error, "unknown-outcome")) throw error;
    const mayRemain = await holdsRecordBefore(array, cutoff).catch((unread: unknown) => {
      if (unread instanceof ArrayError) return true;
      throw unread;
    });
    if (!mayRemain) return undefined;
    const cause = "The deletion got no reply and was not repeated. It may still take effect.";
    throw new ArrayError("unknown-outcome", `${cause} Keep this export, and run again with another file.`);
  }
}

async function holdsRecordBefore(array: ArrayClient, cutoff: number): Promise<boolean> {
  for await (const page of new LogCursor(array).pages()) {
    if (page.some((record) => secondOf(record) < cutoff)) return true;
  }
  return false;
}

function secondOf({ time }: AuditRecord): number {
  return Math.floor(time.getTime() / second) * second;
}

/**
 * Only the audit log shows that certificates were changed and not reloaded. Once those records are deleted, `drift` says
 * "in sync" and no `apply` reloads, while the array may still trust a CA that was removed.
 *
 * Throws if deleting the records before `cutoff` would hide a reload that `apply` has yet to make, and gives a warning
 * if it would hide one that is only in doubt. `records` are oldest first.
 */
async function checkReloadEvidence(array: ArrayClient, records: AuditRecord[], cutoff: number): Promise<string[]> {
  const before = backlogIn(records.toReversed()).state;
  const after = backlogIn(records.filter(({ time }) => time.getTime() >= cutoff).toReversed()).state;
  if (before === after) return [];

  const risk = "the array may still trust other certificates than those that it lists";
  const reload = `POST /devmgr/v2/${(await findTrustStoreApi(array)).reloadPath}?reloadBoth=true`;
  // A run searches only the latest records, so it would not make a reload that is older.
  const isLeftToApply = before === "pending" && (await readReloadState(array)) === "pending";
  // A log that shuts people out when it is full must always be open to pruning. Once full, it would not record the reload.
  if (isLeftToApply && !(await readAuditSpace(array)).blocksWhenFull) {
    const cause = `Nothing was deleted: only these records show that a run changed certificates and did not reload them, so that ${risk}.`;
    throw new ArrayError(
      "refused",
      `${cause} Finish that \`apply\`, or send ${reload}. Then prune again with another file.`,
    );
  }
  return [
    `The deleted records show a certificate change with no sure reload after it, so ${risk}. \`drift\` and \`apply\` can no longer see that. Reload them with ${reload}.`,
  ];
}
