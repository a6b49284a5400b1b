import { Type, type Static } from "@sinclair/typebox";
import {
  atReportedPrecision,
  describeRecord,
  describeTime,
  dropOverflow,
  isPastThreshold,
} from "../array/audit-log.js";
import type { AuditRecord } from "../array/audit-record.js";
import { AuditPolicy } from "../array/configuration.js";
import type { ArrayModel } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { securityAdmins as roles } from "../array/roles.js";
import { bodyOf, countOf, flagOf, ok, system, type Answer, type Call, type Operation } from "../web/operation.js";
import { offerFile } from "./files.js";

const Ordinal = Type.Integer({ minimum: 0 });
const Selection = Type.Partial(
  Type.Object({
    startRecordOrdinal: Ordinal,
    endingRecordOrdinal: Ordinal,
    beginTime: Type.String(),
    endTime: Type.String(),
  }),
);
type Selection = Static<typeof Selection>;

const path = `${system}/audit-log`;

export const auditLogOperations: Operation[] = [
  {
    method: "GET",
    path,
    roles,
    needs: "oldPaths",
    handle: (call) => ok(selectRecords(call.array, selectionInOldQuery(call))),
  },
  { method: "DELETE", path, roles, handle: deleteRecords },
  { method: "GET", path: `${path}/config`, roles, handle: ({ array }) => ok(array.configuration.auditLog) },
  { method: "POST", path: `${path}/config`, roles, handle: updatePolicy },
  { method: "GET", path: `${path}/info`, roles, handle: describeLog },
  {
    method: "GET",
    path: `${path}/messages`,
    roles,
    needs: "newPaths",
    handle: (call) => ok(selectRecords(call.array, selectionInQuery(call))),
  },
  {
    method: "POST",
    path: `${path}/messages`,
    roles,
    needs: "newPaths",
    handle: (call) => offerFile(call, JSON.stringify(selectRecords(call.array, bodyOf(call, Selection)))),
  },
];

function updatePolicy(call: Call): Answer {
  const { array } = call;
  const policy = { ...array.configuration.auditLog, ...bodyOf(call, Type.Partial(AuditPolicy)) };
  refuseUndescribedLimits(array.configuration.auditLog, policy);
  if (thresholdApplies(array, policy) && isPastThreshold(array, policy)) {
    throw new Refusal(
      422,
      `With these settings, the ${array.auditRecords.length} records in the audit log would be past its threshold.`,
    );
  }
  array.configuration.auditLog = policy;
  dropOverflow(array);
  return ok(policy);
}

/** An array may hold limits outside the described ones, and keep them, but they cannot be set through this API. */
function refuseUndescribedLimits(current: AuditPolicy, next: AuditPolicy): void {
  const described = [
    { field: "auditLogMaxRecords", least: 500, most: 50_000 },
    { field: "auditLogWarningThresholdPct", least: 60, most: 90 },
  ] as const;
  for (const { field, least, most } of described) {
    if (next[field] !== current[field] && (next[field] < least || next[field] > most))
      throw new Refusal(422, `${field} must be from ${least} to ${most}.`, [field]);
  }
}

/** A log that overwrites is full in normal use, so only making it smaller can be refused. */
function thresholdApplies(
  { configuration: { auditLog: current }, assumptions }: ArrayModel,
  next: AuditPolicy,
): boolean {
  if (next.auditLogFullPolicy === "overWrite")
    return next.auditLogMaxRecords < current.auditLogMaxRecords && !assumptions.shrinkingDropsAuditRecords;
  const limits = ["auditLogFullPolicy", "auditLogMaxRecords", "auditLogWarningThresholdPct"] as const;
  return limits.some((limit) => next[limit] !== current[limit]);
}

/** "First" is the record with ordinal 0, so these times do not tell a client which end of the log that is. */
function describeLog({ array }: Call): Answer {
  const auditRecords = inOrdinalOrder(array);
  const first = describeTime(array, auditRecords[0]?.time ?? 0);
  const last = describeTime(array, auditRecords.at(-1)?.time ?? 0);
  return ok({
    totalLogRecords: auditRecords.length,
    firstRecordTimestamp: first.timestamp,
    firstRecordDate: first.dateTime,
    lastRecordTimestamp: last.timestamp,
    lastRecordDate: last.dateTime,
  });
}

function selectionInQuery(call: Call): Selection {
  return {
    startRecordOrdinal: countOf(call, "startRecordOrdinal"),
    endingRecordOrdinal: countOf(call, "endingRecordOrdinal"),
    beginTime: call.query.get("beginTime") ?? undefined,
    endTime: call.query.get("endTime") ?? undefined,
  };
}

/** The SDK of 2017 gives dates as numbers. */
function selectionInOldQuery(call: Call): Selection {
  const timeIn = (name: string): string | undefined => {
    const date = dateOf(call, name);
    if (date === undefined) return undefined;
    // A date in the wrong unit lies far in the future, beyond what the newer form of a time can say.
    return new Date(Math.min(date, Date.UTC(9999, 0))).toISOString();
  };
  return { ...selectionInQuery(call), beginTime: timeIn("beginDate"), endTime: timeIn("endDate") };
}

/**
 * A date in the query, as milliseconds. The API's description gives that unit. The SDK of 2017 gives none, so on its
 * paths a date is taken to be in the unit of the log.
 */
function dateOf(call: Call, name: string): number | undefined {
  const date = countOf(call, name);
  const isInSeconds =
    call.array.release.features.includes("oldPaths") && call.array.assumptions.auditTimeUnit === "seconds";
  return date !== undefined && isInSeconds ? date * 1000 : date;
}

function inOrdinalOrder({ auditRecords, assumptions }: ArrayModel): AuditRecord[] {
  return assumptions.auditOrder === "newestFirst" ? auditRecords.toReversed() : auditRecords;
}

/** An ordinal is a position in the log as it is now, so ordinals shift when records come or go at the log's start. */
function selectRecords(array: ArrayModel, selection: Selection): object {
  const { startRecordOrdinal = 0, endingRecordOrdinal = Infinity } = selection;
  const begin = parseTime(selection.beginTime, "beginTime") ?? -Infinity;
  const end = parseTime(selection.endTime, "endTime") ?? Infinity;
  if (startRecordOrdinal > endingRecordOrdinal || begin > end)
    throw new Refusal(422, "The range ends before it begins.");

  const selected = inOrdinalOrder(array)
    .slice(startRecordOrdinal, endingRecordOrdinal + 1)
    .map((record, index) => ({ record, ordinal: startRecordOrdinal + index }))
    .filter(
      ({ record }) =>
        atReportedPrecision(array, record.time) >= begin && atReportedPrecision(array, record.time) <= end,
    );
  const page =
    array.assumptions.auditOrder === "newestFirstInPage"
      ? selected.toReversed().map(({ record }, ordinal) => ({ record, ordinal }))
      : selected;
  return {
    totalLogRecords: array.auditRecords.length,
    logRecords: page.map(({ record, ordinal }) => describeRecord(array, record, ordinal)),
    firstRecordOrdinal: page[0]?.ordinal ?? 0,
    lastRecordOrdinal: page.at(-1)?.ordinal ?? 0,
  };
}

function parseTime(text: string | undefined, field: string): number | undefined {
  if (text === undefined) return undefined;
  const time = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{3})?(Z|[+-]\d\d:?\d\d)$/.test(text) ? Date.parse(text) : NaN;
  if (Number.isNaN(time)) throw new Refusal(422, `${field} must look like 2030-01-31T08:00:00Z.`, [field]);
  return time;
}

function deleteRecords(call: Call): Answer {
  const { auditRecords } = call.array;
  const retentionCount = countOf(call, "retentionCount");
  const endDate = dateOf(call, "endDate");
  const choices = [retentionCount !== undefined, endDate !== undefined, flagOf(call, "clearAll")];
  if (choices.filter(Boolean).length !== 1)
    throw new Refusal(422, "Give exactly one of retentionCount, endDate and clearAll.");

  const kept =
    endDate === undefined ? (retentionCount ?? 0) : auditRecords.filter(({ time }) => time >= endDate).length;
  const deleted = auditRecords.splice(0, Math.max(0, auditRecords.length - kept));
  return ok({ totalDeletedRecords: deleted.length });
}
