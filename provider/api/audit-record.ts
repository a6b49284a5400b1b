import { system } from "./client.js";
import type { Json } from "./json.js";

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
  userAgent: string;
  /** The whole record as the array gave it, with the fields of CLI, SSH and SYMbol entries. */
  raw: unknown;
}

/** The query of a record's URL. */
export function queryOf({ url }: AuditRecord): URLSearchParams {
  return new URLSearchParams(url.split("?")[1]);
}

export type TimeUnit = "seconds" | "milliseconds";

/** The API's times are described as seconds in one place and milliseconds in another. None is from before 1973. */
function unitOf(stamp: number): TimeUnit {
  return stamp < 1e11 ? "seconds" : "milliseconds";
}

export function timeOf(stamp: number): Date {
  return new Date(unitOf(stamp) === "seconds" ? stamp * 1000 : stamp);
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

export function recordOf(record: Json): AuditRecord {
  const text = (name: string): string => record.find(name)?.text() ?? "";
  const stamp = record.get("timestamp").number();
  return {
    time: timeOf(stamp),
    timeUnit: unitOf(stamp),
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
