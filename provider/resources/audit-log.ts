import { auditConfigPath } from "../api/paths.js";
import { settings } from "./settings.js";

export const auditLog = settings({
  name: "auditLog",
  writeOrder: 1100,
  path: auditConfigPath,
  advice:
    "The log may be past the new threshold. No record was deleted: use `audit prune`, or raise maxRecords. An array may also refuse a maxRecords below 500, or a warningThresholdPercent outside 60 to 90.",
  fields: {
    level: { wire: "auditLogLevel", fallback: "writeOnly", strictness: (level) => Number(level === "all") },
    fullPolicy: {
      wire: "auditLogFullPolicy",
      fallback: "overWrite",
      effect: (policy) =>
        policy === "preventSystemAccess" &&
        "a full audit log will shut out everyone but Security admins, unless a syslog target is set",
    },
    maxRecords: {
      wire: "auditLogMaxRecords",
      fallback: 50_000,
      effect: (count) => count < 500 && "the array may refuse a limit below 500 records",
    },
    warningThresholdPercent: {
      wire: "auditLogWarningThresholdPct",
      fallback: 80,
      effect: (percent) =>
        (percent < 60 || percent > 90) && "the array may refuse a threshold outside 60 to 90 percent",
    },
  },
});
