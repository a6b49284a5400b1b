// Reads the audit log in the order in which it was written, whatever order the array gives it in.
import {
  confirmOldestFirst,
  findOrdinalDirection,
  findReplyDirection,
  knowsOrdinalDirection,
  likelyDirection,
  oldestFirst,
} from "./audit-order.js";
import {
  lastRecordsEndpoint,
  requestRecords,
  type AuditRecord,
  type RecordsEndpoint,
  type RecordsReply,
  type TimeUnit,
} from "./audit-record.js";
import type { ArrayClient } from "./client.js";
import { ArrayError } from "./errors.js";
import { auditInfoPath } from "./paths.js";

/** No log can be set to hold fewer records than this, so one with fewer is not full. */
export const smallestLogSize = 100;

export const pageSize = 1000;

/** Positions in the log, where the oldest record is 0. They fall whenever old records go. */
export interface Span {
  start: number;
  /** Not included. */
  end: number;
  /** How many records the log held when it was last counted. */
  total: number;
}

export interface Page {
  /** Oldest first. */
  records: AuditRecord[];
  /** The position of the first record. */
  start: number;
  /** How many records the log held when the page was read. */
  total: number;
  /** If false, the page is the whole log, and its order is a guess. */
  isOrderKnown: boolean;
}

export async function countRecords(array: ArrayClient): Promise<number> {
  return (await array.get(auditInfoPath)).get("totalLogRecords").number();
}

/**
 * The records of a span. If the log has changed since it was counted, the page may hold newer ones instead, and where
 * ordinals cannot be trusted it holds the whole log. So go by the page's own `start`.
 */
export async function readPage(array: ArrayClient, span: Span): Promise<Page> {
  const wantsWholeLog = span.start === 0 && span.end >= span.total;
  const page = wantsWholeLog
    ? ((await readWholeLog(array)) ?? (await readByOrdinals(array, span)))
    : ((await readByOrdinals(array, span)) ?? (await readWholeLog(array)));
  if (!page) throw unknownOrder();
  return page;
}

/** Returns undefined if the array gives only a part of its log, since it is then not known which part. */
async function readWholeLog(array: ArrayClient): Promise<Page | undefined> {
  const reply = await requestRecords(array, {});
  const { records, total } = reply;
  if (records.length < total) return undefined;
  const direction = records.length < 2 ? "oldestFirst" : await findReplyDirection(array, reply);
  return {
    records: oldestFirst(records, direction ?? likelyDirection(records)),
    start: 0,
    total,
    isOrderKnown: direction !== undefined,
  };
}

/** Returns undefined if it cannot be told which end of the log has ordinal 0. */
async function readByOrdinals(array: ArrayClient, { start, end, total }: Span): Promise<Page | undefined> {
  const requestOldestFirst = (): Promise<RecordsReply> => requestRecords(array, { first: start, last: end - 1 });
  // Most runs want only the latest records. Where the first guess is right, they cost a single request.
  if (end >= total && !knowsOrdinalDirection(array)) {
    const reply = await requestOldestFirst();
    if (await confirmOldestFirst(array, reply)) return sortIntoPage(array, reply, start);
  }
  const ordinalDirection = await findOrdinalDirection(array, total);
  if (!ordinalDirection) return undefined;
  if (ordinalDirection === "oldestFirst") return sortIntoPage(array, await requestOldestFirst(), start);
  // Each new record moves the oldest one to a higher ordinal, so only an open end is sure to reach it.
  const first = Math.max(0, total - end);
  const reply = await requestRecords(array, { first, last: start === 0 ? undefined : total - start - 1 });
  return sortIntoPage(array, reply, Math.max(0, reply.total - first - reply.records.length));
}

async function sortIntoPage(array: ArrayClient, reply: RecordsReply, start: number): Promise<Page | undefined> {
  const direction = await findReplyDirection(array, reply);
  return direction && { records: oldestFirst(reply.records, direction), start, total: reply.total, isOrderKnown: true };
}

/** The page that ends with the newest record. Its order may be a guess. */
export async function readLatestPage(array: ArrayClient, count: number): Promise<Page> {
  const total = await countRecords(array);
  return readPage(array, { start: Math.max(0, total - count), end: total, total });
}

/** The latest records, newest first. Throws if their order cannot be told. */
export async function latestRecords(array: ArrayClient, count: number): Promise<AuditRecord[]> {
  return newestFirst(await readLatestPage(array, count)).slice(0, count);
}

/**
 * Walks back through the log, and reads only as many pages as the caller takes. If the log changes meanwhile, a few
 * records may come a second time, but none is passed over. Throws if their order cannot be told.
 */
export async function* recordsNewestFirst(array: ArrayClient, limit: number = Infinity): AsyncGenerator<AuditRecord> {
  const total = await countRecords(array);
  const oldest = Math.max(0, total - limit);
  for (let end = total; end > oldest; end -= pageSize) {
    const page = await readPage(array, { start: Math.max(oldest, end - pageSize), end, total });
    yield* newestFirst(page);
    if (page.start === 0) return;
  }
}

function newestFirst({ records, isOrderKnown }: Page): AuditRecord[] {
  if (!isOrderKnown) throw unknownOrder();
  return records.toReversed();
}

function unknownOrder(): ArrayError {
  const cause = "The times in the audit log do not show which of its records are the newest.";
  return new ArrayError("bad-reply", `${cause} Try again once it has recorded more.`);
}

export interface AuditLogFindings {
  /** With `...InPage`, each reply runs that way, and the ordinals of a request run the other way. */
  order: "oldestFirst" | "newestFirst" | "newestFirstInPage" | "oldestFirstInPage" | "unknown";
  timeUnit: TimeUnit | "unknown";
  endpoint: RecordsEndpoint | "unknown";
}

/** What the log itself shows about how this array keeps it. */
export async function inspectAuditLog(array: ArrayClient): Promise<AuditLogFindings> {
  const { records, isOrderKnown } = await readLatestPage(array, pageSize);
  return {
    order: isOrderKnown ? await findOrder(array) : "unknown",
    timeUnit: records[0]?.timeUnit ?? "unknown",
    endpoint: lastRecordsEndpoint(array) ?? "unknown",
  };
}

async function findOrder(array: ArrayClient): Promise<AuditLogFindings["order"]> {
  // Asked afresh, since the search for the order may have added a record.
  const reply = await requestRecords(array, { first: 0, last: 0 });
  const ofOrdinals = await findOrdinalDirection(array, reply.total);
  const ofReplies = ofOrdinals && (await findReplyDirection(array, reply));
  if (!ofReplies) return "unknown";
  return ofReplies === ofOrdinals ? ofReplies : `${ofReplies}InPage`;
}
