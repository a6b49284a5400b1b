// Audit records, and one request for them on any firmware. What the reply's order means is for audit-log.ts to find out.
import type { ArrayClient } from "./client.js";
import { failedRead, hasCode } from "./errors.js";
import { auditRecordLimits, type Json } from "./json.js";
import { system } from "./paths.js";

export interface AuditRecord {
  time: Date;
  /** The unit in which the array gave the time. */
  timeUnit: TimeUnit;
  user: string;
  authType: string;
  method: string;
  url: string;
  status: number;
  address: string;
  source: string;
  /** Firmware 11.5 may not record it. */
  userAgent?: string;
  /** The whole record as the array gave it, with the fields of CLI, SSH and SYMbol entries. */
  raw: unknown;
}

/** The query of a record's URL. */
export function queryOf({ url }: AuditRecord): URLSearchParams {
  return new URLSearchParams(url.split("?")[1]);
}

export type TimeUnit = "seconds" | "milliseconds";

/** The API's times are described as seconds in one place and milliseconds in another. None is from before 1973. */
function guessTimeUnit(stamp: number): TimeUnit {
  return stamp < 1e11 ? "seconds" : "milliseconds";
}

export function parseTimestamp(stamp: number): Date {
  return new Date(guessTimeUnit(stamp) === "seconds" ? stamp * 1000 : stamp);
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

function parseRecord(record: Json): AuditRecord {
  const text = (name: string): string => record.find(name)?.text() ?? "";
  const stamp = record.get("timestamp").number();
  return {
    time: parseTimestamp(stamp),
    timeUnit: guessTimeUnit(stamp),
    user: text("userId") || "N/A",
    authType: text("authType"),
    method: text("method"),
    url: text("accessedUrl"),
    status: record.find("httpStatus")?.number() ?? 0,
    address: text("clientIp"),
    source: text("loggingAgent"),
    userAgent: record.find("userAgent")?.text(),
    raw: record.value,
  };
}

/** NetApp's SDK of 2017 reads records from `audit-log` itself, with the same ordinals and the same reply. */
export type RecordsEndpoint = "audit-log/messages" | "audit-log";

/** Both ends are included. Without one, the range reaches as far as the log does. */
interface Ordinals {
  first?: number;
  last?: number;
}

export interface RecordsReply {
  /** Sorted by the ordinals in the reply, which may count within the reply and may run either way in time. */
  records: AuditRecord[];
  /** How many records the whole log held when the array answered. */
  total: number;
}

const endpoints = new WeakMap<ArrayClient, RecordsEndpoint>();

/** The endpoint that last gave this array's records, if any were read. */
export function lastRecordsEndpoint(array: ArrayClient): RecordsEndpoint | undefined {
  return endpoints.get(array);
}

export async function requestRecords(array: ArrayClient, { first, last }: Ordinals): Promise<RecordsReply> {
  const query = new URLSearchParams();
  if (first !== undefined) query.set("startRecordOrdinal", String(first));
  if (last !== undefined) query.set("endingRecordOrdinal", String(last));
  const reply = await fetchFromEitherEndpoint(array, query.size > 0 ? `?${query.toString()}` : "");
  const ordinal = (record: Json): number => record.find("recordOrdinal")?.number() ?? 0;
  const listed = reply.get("logRecords").list();
  return {
    records: listed.sort((a, b) => ordinal(a) - ordinal(b)).map(parseRecord),
    total: reply.get("totalLogRecords").number(),
  };
}

async function fetchFromEitherEndpoint(array: ArrayClient, query: string): Promise<Json> {
  const fetchFrom = async (endpoint: RecordsEndpoint): Promise<Json> => {
    const reply = await array.fetch(`${system}/${endpoint}${query}`, { limits: auditRecordLimits });
    endpoints.set(array, endpoint);
    return reply;
  };
  const usual = endpoints.get(array) ?? "audit-log/messages";
  try {
    return await fetchFrom(usual);
  } catch (error) {
    if (!hasCode(error, "unsupported")) throw error;
    return fetchFrom(usual === "audit-log" ? "audit-log/messages" : "audit-log").catch((otherError: unknown) => {
      // Newer firmware has `audit-log` for deletions only, so it may refuse the method rather than the path.
      if (!hasCode(otherError, "unsupported", "refused")) throw otherError;
      // Every caller has counted the records first, so the array does have a log.
      throw failedRead(`GET ${system}/${usual}`);
    });
  }
}
