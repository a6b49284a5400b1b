// A full audit log with the policy preventSystemAccess shuts out everyone but Security admins, unless a syslog target is set.
import type { Desired } from "../../../schema/desired.js";
import { countRecords } from "../../api/audit-log.js";
import type { ArrayClient } from "../../api/client.js";
import { auditLog } from "../../resources/audit-log.js";
import { settingsAfter } from "../../resources/settings.js";
import { syslogTargets } from "../../resources/syslog-targets.js";
import { stepsOf, type Step } from "../steps.js";
import type { Barrier } from "./barriers.js";

/** A run's own logins and writes are recorded too, so a log with no more room than this may be full when it ends. */
const littleRoom = 50;

const full: Barrier = {
  certain: true,
  sparesSecurityAdmins: true,
  obstacle: "the audit log is full",
  explanation: "the audit log is full, and shuts out everyone but Security admins; make room with `audit prune`",
};

const nearlyFull: Barrier = {
  certain: false,
  sparesSecurityAdmins: true,
  obstacle: "the audit log is about to be full",
  explanation: `the audit log has room for at most ${littleRoom} more records, and then shuts out everyone but Security admins; make room with \`audit prune\``,
};

const withOtherTarget: Barrier = {
  ...nearlyFull,
  obstacle: "the audit log is full, or about to be",
  explanation:
    "the audit log is full or about to be, and no syslog target gets its records, so it may shut out everyone but Security admins; make room with `audit prune`",
};

/** The barrier that the audit log is, if any: now, or once the `planned` steps are taken. */
export async function auditLogBarriers(
  array: ArrayClient,
  planned: { access: Desired; steps: Step[] } = { access: {}, steps: [] },
): Promise<Barrier[]> {
  const { fullPolicy, maxRecords = 0 } = await settingsAfter(auditLog, array, planned.access);
  if (fullPolicy !== "preventSystemAccess") return [];
  const changes = stepsOf(syslogTargets, planned.steps);
  const kept = [...(await syslogTargets.read(array, { wanted: new Map() })).values()].filter(
    ({ id }) => !changes.some(({ have }) => have?.id === id),
  );
  if (changes.some(({ want }) => want) || kept.some(({ sendsAuditLog }) => sendsAuditLog)) return [];
  const room = maxRecords - (await countRecords(array));
  if (room > littleRoom) return [];
  if (kept.length > 0) return [withOtherTarget];
  return [room > 0 ? nearlyFull : full];
}
