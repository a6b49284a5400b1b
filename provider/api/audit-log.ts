import { system, type ArrayClient } from "./client.js";
import type { Json } from "./json.js";

export const auditLogPath = `${system}/audit-log`;

const pageSize = 1000;

export interface AuditRecord {
  time: Date;
  user: string;
  authType: string;
  method: string;
  url: string;
  status: number;
  address: string;
  source: string;
  userAgent: string;
  /** The whole record as the array gave it, with the fields of CLI, SSH and SYMbol entries. */
  raw: unknown;
}

export async function countRecords(array: ArrayClient): Promise<number> {
  return (await array.get(`${auditLogPath}/info`)).get("totalLogRecords").number();
}

/** The records from one ordinal to another, both included. The oldest record is 0, so ordinals shift as a full log rolls. */
export async function readRecords(array: ArrayClient, first: number, last: number): Promise<AuditRecord[]> {
  const page = await array.fetch(`${auditLogPath}/messages?startRecordOrdinal=${first}&endingRecordOrdinal=${last}`);
  const ordinal = (record: Json): number => record.find("recordOrdinal")?.number() ?? 0;
  const records = page
    .get("logRecords")
    .list()
    .sort((a, b) => ordinal(a) - ordinal(b));
  return records.map(recordOf);
}

/** The latest records, newest first. */
export async function latestRecords(array: ArrayClient, count: number): Promise<AuditRecord[]> {
  const total = await countRecords(array);
  if (total === 0) return [];
  return (await readRecords(array, Math.max(0, total - count), total - 1)).reverse();
}

/** Walks back through the log, and reads only as many pages as the caller takes. */
export async function* recordsNewestFirst(array: ArrayClient, limit: number = Infinity): AsyncGenerator<AuditRecord> {
  const total = await countRecords(array);
  const oldest = Math.max(0, total - limit);
  for (let end = total; end > oldest; end -= pageSize) {
    yield* (await readRecords(array, Math.max(oldest, end - pageSize), end - 1)).reverse();
  }
}

/** The query of a record's URL. */
export function queryOf({ url }: AuditRecord): URLSearchParams {
  return new URLSearchParams(url.split("?")[1]);
}

/** The API's times are described as seconds in one place and milliseconds in another. None is from before 1973. */
export function timeOf(stamp: number): Date {
  return new Date(stamp < 1e11 ? stamp * 1000 : stamp);
}

/** The path of a record's URL below /devmgr/v2, with `1` for the system id, which may have been the WWN. */
export function pathOf({ url }: AuditRecord): string {
  return url
    .replace(/[?#].*/s, "")
    .replace(/^.*?\/devmgr\/(v2\/)?/, "")
    .replace(/^storage-systems\/[^/]+/, system)
    .replace(/\/$/, "");
}

/** A record as text, without its ordinal, which is only its position at the moment. */
export function contentOf({ raw }: AuditRecord): string {
  return JSON.stringify(raw, (key, value: unknown) => (key === "recordOrdinal" ? undefined : value));
}

function recordOf(record: Json): AuditRecord {
  const text = (name: string): string => record.find(name)?.text() ?? "";
  return {
    time: timeOf(record.get("timestamp").number()),
    user: text("userId") || "N/A",
    authType: text("authType"),
    method: text("method"),
    url: text("accessedUrl"),
    status: record.find("httpStatus")?.number() ?? 0,
    address: text("clientIp"),
    source: text("loggingAgent"),
    userAgent: text("userAgent"),
    raw: record.value,
  };
}
