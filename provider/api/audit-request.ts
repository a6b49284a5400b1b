// One request for audit records, on any firmware. What the reply's order means is for audit-order.ts to find out.
import { recordOf, type AuditRecord } from "./audit-record.js";
import { system, type ArrayClient } from "./client.js";
import { hasCode } from "./errors.js";
import type { Json } from "./json.js";

export const auditLogPath = `${system}/audit-log`;
export const auditConfigPath = `${auditLogPath}/config`;
export const auditInfoPath = `${auditLogPath}/info`;

/** NetApp's SDK of 2017 reads records from `audit-log` itself, with the same ordinals and the same reply. */
export type RecordsEndpoint = "audit-log/messages" | "audit-log";

/** Both ends are included. Without one, the range reaches as far as the log does. */
export interface Ordinals {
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
export function recordsEndpointOf(array: ArrayClient): RecordsEndpoint | undefined {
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
    records: listed.sort((a, b) => ordinal(a) - ordinal(b)).map(recordOf),
    total: reply.get("totalLogRecords").number(),
  };
}

async function fetchFromEitherEndpoint(array: ArrayClient, query: string): Promise<Json> {
  const fetchFrom = async (endpoint: RecordsEndpoint): Promise<Json> => {
    const reply = await array.fetch(`${system}/${endpoint}${query}`);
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
      throw hasCode(otherError, "unsupported", "refused") ? error : otherError;
    });
  }
}
