// An array may keep a passed login test through later edits. Only its audit log shows whether there were any.
import { recordsNewestFirst, smallestLogSize } from "../../api/audit-log.js";
import {
  mayHaveAddedSyslogTarget,
  mayHaveChangedLogSettings,
  mayHaveChangedSaml,
  mayHaveDeletedRecords,
  startedSamlTest,
} from "../../api/audit-meaning.js";
import { pathOf, type AuditRecord } from "../../api/audit-record.js";
import type { ArrayClient } from "../../api/client.js";
import { auditLog } from "../../resources/audit-log.js";
import { settingsAfter } from "../../resources/settings.js";
import { readAuditSpace } from "../../audit/space.js";

/** How far apart the test's own start time and that of its audit record may be. */
const toleranceMs = 60_000;

/**
 * Why a test that began at this time may not have tried the present settings, or undefined if it surely did. Records
 * are taken in the log's order, since several can share a second. With `isUnderWay`, this check
 * passed a moment ago, so a write that made room in the log since then is this run's own and hides nothing.
 */
export async function whyTestIsOutdated(
  array: ArrayClient,
  startedAt: Date | undefined,
  { isUnderWay }: { isUnderWay?: boolean },
): Promise<string | undefined> {
  if (!startedAt) return "the array does not tell when the test began";
  const { records, maxRecords, blocksWhenFull } = await readAuditSpace(array);
  const stopsWhenFull = (await settingsAfter(auditLog, array, {})).fullPolicy === "preventSystemAccess";
  if (blocksWhenFull && records >= maxRecords) {
    return "the audit log is full, so it may lack later changes; make room with `audit prune`";
  }

  // A full log that may not overwrite stops recording. So if a write may have made room, by deleting records, changing
  // the limits or adding a syslog target, changes before it may be missing from the log.
  const mayHaveMadeRoom = (record: AuditRecord): boolean => {
    if (mayHaveDeletedRecords(record)) return true;
    if (records < smallestLogSize) return false;
    return mayHaveChangedLogSettings(record) || (stopsWhenFull && mayHaveAddedSyslogTarget(record));
  };

  for await (const record of recordsNewestFirst(array)) {
    const sinceStartMs = record.time.getTime() - startedAt.getTime();
    if (sinceStartMs < -toleranceMs) break;
    if (startedSamlTest(record) && sinceStartMs <= toleranceMs) return undefined;
    const write = `${record.user} sent ${record.method} ${pathOf(record)} after the test began`;
    if (mayHaveChangedSaml(record)) return write;
    if (!isUnderWay && mayHaveMadeRoom(record)) return `${write}, so the audit log may lack other changes`;
  }
  return "the audit log no longer reaches back to its start, so later changes cannot be ruled out";
}
