import { countRecords } from "../../api/audit-log.js";
import { auditLog } from "../../resources/audit-log.js";
import { settingsAfter } from "../../resources/settings.js";
import { syslogTargets } from "../../resources/syslog-targets.js";
import { stepsOf, type Step } from "../steps.js";
import type { Proposal } from "./proposal.js";

/** How full the audit log will be after a plan. */
export interface AuditSpace {
  records: number;
  maxRecords: number;
  threshold: number;
  /** Once full, it shuts out everyone but Security admins. A syslog target suspends that policy. */
  blocksWhenFull: boolean;
}

export function changesAuditLimits(step: Step): boolean {
  return stepsOf(auditLog, [step]).some(({ change }) => change.differences.some(({ field }) => field !== "level"));
}

export function removesSyslogTarget(step: Step): boolean {
  return stepsOf(syslogTargets, [step]).some(({ want }) => want === undefined);
}

/** Undefined if the plan cannot make the log drop records or shut anyone out. */
export async function readAuditSpace({ array, access, steps }: Proposal): Promise<AuditSpace | undefined> {
  if (!steps.some((step) => changesAuditLimits(step) || removesSyslogTarget(step))) return undefined;
  const { maxRecords = 0, warningThresholdPercent = 0, fullPolicy } = await settingsAfter(auditLog, array, access);
  const hasTargetAfter = async (): Promise<boolean> => {
    const changes = stepsOf(syslogTargets, steps);
    if (changes.some(({ want }) => want)) return true;
    const live = await syslogTargets.read(array, { wanted: new Map() });
    return [...live.values()].some(
      ({ id, sendsAuditLog }) => sendsAuditLog && !changes.some(({ have }) => have?.id === id),
    );
  };
  return {
    records: await countRecords(array),
    maxRecords,
    threshold: Math.floor((maxRecords * warningThresholdPercent) / 100),
    blocksWhenFull: fullPolicy === "preventSystemAccess" && !(await hasTargetAfter()),
  };
}
