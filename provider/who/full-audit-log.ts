// A full audit log with the policy preventSystemAccess shuts out everyone but Security admins, unless a syslog target is set.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { readAuditSpace, recordsOfOneRun } from "../audit/space.js";
import type { Step } from "../resources/step.js";
import type { Restriction } from "./restrictions.js";

const full: Restriction = {
  certain: true,
  sparesSecurityAdmins: true,
  obstacle: "the audit log is full",
  explanation: "the audit log is full, and shuts out everyone but Security admins; make room with `audit prune`",
};

const nearlyFull: Restriction = {
  certain: false,
  sparesSecurityAdmins: true,
  obstacle: "the audit log is about to be full",
  explanation: `the audit log has room for at most ${recordsOfOneRun} more records, and then shuts out everyone but Security admins; make room with \`audit prune\``,
};

const withIdleSyslogTarget: Restriction = {
  ...nearlyFull,
  obstacle: "the audit log is full, or about to be",
  explanation:
    "the audit log is full or about to be, and no syslog target gets its records, so it may shut out everyone but Security admins; make room with `audit prune`",
};

const unreadable: Restriction = {
  certain: false,
  sparesSecurityAdmins: true,
  obstacle: "the audit log cannot be read",
  explanation:
    "the audit log cannot be read, so it is unknown whether it is full and shuts out everyone but Security admins",
};

/** Whether the audit log keeps people out, either now or once the `planned` steps are taken. Empty if it does not. */
export async function readAuditLogRestrictions(
  array: ArrayClient,
  planned?: { access: Desired; steps: Step[] },
): Promise<Restriction[]> {
  const space = await readAuditSpace(array, planned).catch((error: unknown) => {
    if (!hasCode(error, "unsupported")) throw error;
  });
  if (!space) return [unreadable];
  const { records, maxRecords, blocksWhenFull, hasIdleTarget } = space;
  const room = maxRecords - records;
  if (!blocksWhenFull || room > recordsOfOneRun) return [];
  if (hasIdleTarget) return [withIdleSyslogTarget];
  return [room > 0 ? nearlyFull : full];
}
