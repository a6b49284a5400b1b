import { auditLogPath } from "../api/audit-log.js";
import { settings } from "./settings.js";

export const auditLog = settings({
  name: "auditLog",
  path: `${auditLogPath}/config`,
  advice: "The log may be past the new threshold. No record was deleted: use `audit prune`, or raise maxRecords.",
  fields: {
    level: { wire: "auditLogLevel", fallback: "writeOnly", strictness: (level) => Number(level === "all") },
    fullPolicy: {
      wire: "auditLogFullPolicy",
      fallback: "overWrite",
      effect: (policy) =>
        policy === "preventSystemAccess" &&
        "a full audit log will shut out everyone but Security admins, unless a syslog target is set",
    },
    maxRecords: { wire: "auditLogMaxRecords", fallback: 50_000 },
    warningThresholdPercent: { wire: "auditLogWarningThresholdPct", fallback: 80 },
  },
});
