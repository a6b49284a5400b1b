// A full audit log with the policy preventSystemAccess shuts out everyone but Security admins, unless a syslog target is set.
import type { Desired } from "../../schema/desired.js";
import type { Difference } from "../../schema/report.js";
import { countRecords } from "../api/audit-log.js";
import type { ArrayClient } from "../api/client.js";
import { auditLog } from "../resources/audit-log.js";
import { settingsAfter } from "../resources/settings.js";
import { stepsOf, type Step } from "../resources/step.js";
import { syslogTargets } from "../resources/syslog-targets.js";

/** A run's own logins and writes are recorded too, so a log with less room than this may be full when it ends. */
export const recordsOfOneRun = 50;

export interface AuditSpace {
  records: number;
  maxRecords: number;
  /** The number of records at which the array warns that the log is filling up. */
  threshold: number;
  /** The log may not overwrite old records, and no syslog target gets them. */
  blocksWhenFull: boolean;
  /** There is a syslog target that gets no audit records. No source says whether that keeps a full log from blocking. */
  hasIdleTarget: boolean;
}

/** How full the audit log is, under the settings that it has now, or that it has once the `planned` steps are taken. */
export async function readAuditSpace(
  array: ArrayClient,
  planned: { access: Desired; steps: Step[] } = { access: {}, steps: [] },
): Promise<AuditSpace> {
  const settings = await settingsAfter(auditLog, array, planned.access);
  const { maxRecords = 0, warningThresholdPercent = 0, fullPolicy } = settings;
  const mayBlock = fullPolicy === "preventSystemAccess";
  const changes = stepsOf(syslogTargets, planned.steps);
  const live = mayBlock ? [...(await syslogTargets.read(array, { wanted: new Map() })).values()] : [];
  const kept = live.filter(({ id }) => !changes.some(({ have }) => have?.id === id));
  const hasTarget = changes.some(({ want }) => want) || kept.some(({ sendsAuditLog }) => sendsAuditLog);
  return {
    records: await countRecords(array),
    maxRecords,
    threshold: Math.floor((maxRecords * warningThresholdPercent) / 100),
    blocksWhenFull: mayBlock && !hasTarget,
    hasIdleTarget: kept.some(({ sendsAuditLog }) => !sendsAuditLog),
  };
}

/** Whether the log shuts people out, or may by the end of a run. */
export function isAboutToBlock({ blocksWhenFull, records, maxRecords }: AuditSpace): boolean {
  return blocksWhenFull && records + recordsOfOneRun > maxRecords;
}

export function changesAuditLimits(step: Step): boolean {
  return stepsOf(auditLog, [step]).some(({ change }) => change.differences.some(({ field }) => field !== "level"));
}

export function startsRecordingReads(step: Step): boolean {
  const turnsReadsOn = ({ field, to }: Difference): boolean => field === "level" && to === "all";
  return stepsOf(auditLog, [step]).some(({ change }) => change.differences.some(turnsReadsOn));
}

export function removesSyslogTarget(step: Step): boolean {
  return stepsOf(syslogTargets, [step]).some(({ want }) => want === undefined);
}
