// Reads from the audit log what it remembers of logins and of password changes, and whether that is all there was.
import {
  auditConfigPath,
  auditLogPath,
  countRecords,
  pageSize,
  pathOf,
  readLatestPage,
  recordsNewestFirst,
  smallestLogSize,
  type AuditRecord,
} from "./audit-log.js";
import { system, type ArrayClient } from "./client.js";
import { userAgent } from "./controller.js";
import type { Json } from "./json.js";
import { passwordPaths } from "./passwords.js";

/** Checking the five local users adds a login and a logout for each. */
const recordsOfChecks = 10;

export interface LoginEvent {
  kind: "passed" | "failed" | "password-set";
  /** In lower case. For `password-set` it is who set a password, since the log does not say whose was set. */
  user: string;
  address: string;
  isByThisTool: boolean;
  time: Date;
}

export interface LoginHistory {
  /** Newest first, if the order is known. */
  events: LoginEvent[];
  isOrderKnown: boolean;
  /** What came before: nothing, records that were not read, or records that were deleted or overwritten. */
  older: "none" | "unread" | "lost";
}

/** The history in the latest `count` records. */
export async function readLoginHistory(array: ArrayClient, count: number): Promise<LoginHistory> {
  const [config, { records, total, isOrderKnown }] = await Promise.all([
    array.get(auditConfigPath),
    readLatestRecords(array, count),
  ]);
  const events = records.flatMap((record) => eventOf(record) ?? []);
  if (records.length < total) return { events, isOrderKnown, older: "unread" };
  // A log that was overwriting its records may have been given more room since.
  const mayHaveGrown = records.slice(0, 1 - smallestLogSize).some(changesLogSettings);
  const hasLostRecords = total >= maxRecordsIn(config) || mayHaveGrown || records.some(deletesRecords);
  return { events, isOrderKnown, older: hasLostRecords ? "lost" : "none" };
}

/** A full log that may not overwrite records no failed login, so the next run would not know of one made now. */
export async function isLogTooFull(array: ArrayClient): Promise<boolean> {
  const [config, total] = await Promise.all([array.get(auditConfigPath), countRecords(array)]);
  const mayStop = config.find("auditLogFullPolicy")?.text() === "preventSystemAccess";
  if (!mayStop || total + recordsOfChecks < maxRecordsIn(config)) return false;
  // The policy does not apply while a syslog target gets the records.
  const targets = (await array.get(`${system}/syslog`)).list();
  const components = targets.flatMap((target) => target.find("components")?.list() ?? []);
  return !components.some((component) => component.find("type")?.text() === "auditLog");
}

/** Gives the records newest first. Only a log that fits one page can be read without knowing its order. */
async function readLatestRecords(
  array: ArrayClient,
  count: number,
): Promise<{ records: AuditRecord[]; total: number; isOrderKnown: boolean }> {
  const total = await countRecords(array);
  if (Math.min(count, total) <= pageSize) {
    const { records, start, isOrderKnown } = await readLatestPage(array, count);
    return { records: records.toReversed(), total: start + records.length, isOrderKnown };
  }
  const records: AuditRecord[] = [];
  for await (const record of recordsNewestFirst(array, count)) records.push(record);
  return { records, total, isOrderKnown: true };
}

function maxRecordsIn(config: Json): number {
  return config.get("auditLogMaxRecords").number();
}

function eventOf(record: AuditRecord): LoginEvent | undefined {
  const isByThisTool = record.userAgent.startsWith(userAgent);
  const kind = kindOf(record, isByThisTool);
  return kind && { kind, user: record.user.toLowerCase(), address: record.address, isByThisTool, time: record.time };
}

function kindOf(record: AuditRecord, isByThisTool: boolean): LoginEvent["kind"] | undefined {
  const { method, status, user } = record;
  const path = pathOf(record);
  const isLogin = path === "utils/login" && method !== "DELETE";
  // With HTTP Basic, which this tool never uses, a login can fail on any path.
  if (status === 401) return isLogin || (user !== "N/A" && !isByThisTool) ? "failed" : undefined;
  if (status >= 300) return undefined;
  if (isLogin) return "passed";
  return method === "POST" && passwordPaths.includes(path) ? "password-set" : undefined;
}

function changesLogSettings(record: AuditRecord): boolean {
  return record.method === "POST" && record.status < 300 && pathOf(record) === auditConfigPath;
}

function deletesRecords(record: AuditRecord): boolean {
  const wasRefused = record.status >= 400 && record.status < 500;
  return record.method === "DELETE" && !wasRefused && pathOf(record).startsWith(auditLogPath);
}
