import { STATUS_CODES } from "node:http";
import { forwardToSyslog } from "../network/syslog.js";
import type { AuditRecord } from "./audit-record.js";
import type { AuditPolicy } from "./configuration.js";
import { now, type ArrayModel, type Controller } from "./model.js";
import { Refusal } from "./refusal.js";
import type { Identity } from "./roles.js";

/** Adds a record to the log, unless it is full, and sends it to the syslog targets in any case. */
export function audit(controller: Controller, event: Omit<AuditRecord, "time">): void {
  const record = { time: now(controller.array), ...event };
  store(controller.array, record);
  forwardToSyslog(controller, record, (error) => recordHandshakeFailure(controller, error));
}

export function recordHandshakeFailure(controller: Controller, optionalText: string): void {
  const nobody = { userId: "N/A", authType: "unknown", clientIp: "N/A", userAgent: "N/A" } as const;
  audit(controller, { ...nobody, method: "N/A", accessedUrl: "N/A", httpStatus: 500, optionalText });
}

function store(array: ArrayModel, record: AuditRecord): void {
  if (auditLogState(array) === "full") return;
  array.auditRecords.push(record);
  dropOverflow(array);
}

export function dropOverflow({ auditRecords, configuration }: ArrayModel): void {
  const excess = auditRecords.length - configuration.auditLog.auditLogMaxRecords;
  if (excess > 0) auditRecords.splice(0, excess);
}

export function isPastThreshold(array: ArrayModel, policy: AuditPolicy): boolean {
  return array.auditRecords.length * 100 > policy.auditLogMaxRecords * policy.auditLogWarningThresholdPct;
}

/** A log that overwrites, or that is copied to a syslog target, never counts as filling up. */
export function auditLogState(array: ArrayModel): "ok" | "warning" | "full" {
  const { auditLog, syslogTargets } = array.configuration;
  if (auditLog.auditLogFullPolicy === "overWrite" || syslogTargets.length > 0) return "ok";
  if (array.auditRecords.length >= auditLog.auditLogMaxRecords) return "full";
  return isPastThreshold(array, auditLog) ? "warning" : "ok";
}

export function refuseIfLogFull(array: ArrayModel, identity: Identity): void {
  if (auditLogState(array) === "full" && !identity.roles.includes("security.admin")) {
    throw new Refusal(403, "The audit log is full. A Security admin must delete records.");
  }
}

/** Adds history: one record a minute, ending before the oldest record that the log has. */
export function fillAuditLog(array: ArrayModel, count: number): void {
  if (!Number.isInteger(count) || count < 0)
    throw new Error(`Cannot add ${count} audit records. Give a whole number of 0 or more.`);
  const room = array.configuration.auditLog.auditLogMaxRecords - array.auditRecords.length;
  const length = Math.min(count, room);
  const end = array.auditRecords[0]?.time ?? now(array);
  const history = Array.from({ length }, (_, index): AuditRecord => ({
    time: end - (length - index) * 60_000,
    userId: "storage",
    authType: "localAccount",
    method: "POST",
    accessedUrl: `/devmgr/v2/storage-systems/1/volumes/${index}`,
    httpStatus: 200,
    clientIp: "192.0.2.7",
    userAgent: "sim-array",
  }));
  array.auditRecords = history.concat(array.auditRecords);
}

/** A time in milliseconds, cut to the precision with which the array reports it. */
export function atReportedPrecision({ assumptions }: ArrayModel, time: number): number {
  return assumptions.auditTimeUnit === "seconds" ? time - (time % 1000) : time;
}

export function describeTime({ assumptions }: ArrayModel, time: number): { timestamp: string; dateTime: string } {
  return {
    timestamp: String(assumptions.auditTimeUnit === "seconds" ? Math.floor(time / 1000) : time),
    dateTime: new Date(time).toISOString().replace(/\.\d+Z$/, "Z"),
  };
}

export function describeRecord(
  array: ArrayModel,
  { time, userAgent, ...record }: AuditRecord,
  recordOrdinal: number,
): object {
  return {
    ...record,
    ...(array.assumptions.auditRecordsHaveUserAgent && { userAgent }),
    ...describeTime(array, time),
    authId: record.userId,
    httpReasonPhrase: STATUS_CODES[record.httpStatus] ?? "",
    isFederated: false,
    loggingAgent: "Web Services",
    recordOrdinal,
  };
}
