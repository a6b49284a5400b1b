// Reads the audit log in the order in which it was written, whatever order the array gives it in.
import {
  lastRecordsEndpoint,
  requestRecords,
  contentOf,
  parseTimestamp,
  type AuditRecord,
  type RecordsEndpoint,
  type RecordsReply,
  type TimeUnit,
} from "./audit-record.js";
import type { ArrayClient } from "./client.js";
import { ArrayError } from "./errors.js";
import { auditInfoPath, loginPath } from "./paths.js";

/** No log can be set to hold fewer records than this, so one with fewer is not full. */
export const smallestLogSize = 100;

export const pageSize = 1000;

/** Positions in the log, where the oldest record is 0. They fall whenever old records go. */
interface Span {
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
  const { forwards, backwards } = countSteps(records);
  const sorted = oldestFirst(records, direction ?? (backwards > forwards ? "newestFirst" : "oldestFirst"));
  return { records: sorted, start: 0, total, isOrderKnown: direction !== undefined };
}

/** Returns undefined if it cannot be told which end of the log has ordinal 0. */
async function readByOrdinals(array: ArrayClient, { start, end, total }: Span): Promise<Page | undefined> {
  const requestOldestFirst = (): Promise<RecordsReply> => requestRecords(array, { first: start, last: end - 1 });
  // Most runs want only the latest records. Where the first guess is right, they cost a single request.
  if (end >= total && !ordinalDirections.has(array)) {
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

interface AuditLogFindings {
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

// No source says in which order an array keeps its audit log. There are two questions: which way a reply runs in time,
// and which end of the log has ordinal 0. Each is answered from the log itself, once for each array.

type Direction = "oldestFirst" | "newestFirst";

const sampleSize = 200;
/** A clock that is set back makes one step the wrong way, so a few steps alone prove nothing. */
const minLeadInSteps = 3;

const replyDirections = new WeakMap<ArrayClient, Direction>();
const ordinalDirections = new WeakMap<ArrayClient, Direction>();

function oldestFirst<Item>(items: Item[], direction: Direction): Item[] {
  return direction === "oldestFirst" ? items : items.toReversed();
}

/** Which way the array's replies run, or undefined if neither the times of `reply` nor a new record can tell. */
async function findReplyDirection(array: ArrayClient, reply: RecordsReply): Promise<Direction | undefined> {
  const direction =
    replyDirections.get(array) ?? directionByTimes(reply.records) ?? (await directionByNewRecord(array, reply));
  if (direction) replyDirections.set(array, direction);
  return direction;
}

/**
 * Settles both questions without another request, if a reply for the highest ordinals shows that the log runs oldest
 * first throughout. The log's summary gives the times of its two ends, and one must lie in the reply's newer half only.
 */
async function confirmOldestFirst(array: ArrayClient, { records }: RecordsReply): Promise<boolean> {
  if (directionByTimes(records) !== "oldestFirst") return false;
  const info = await array.get(auditInfoPath);
  const timesOfEnds = ["firstRecordTimestamp", "lastRecordTimestamp"].map((name) =>
    parseTimestamp(Number(info.find(name)?.value)).getTime(),
  );
  const isAtAnEnd = ({ time }: AuditRecord): boolean => timesOfEnds.includes(time.getTime());
  if (records.findIndex(isAtAnEnd) < records.length / 2) return false;
  replyDirections.set(array, "oldestFirst");
  ordinalDirections.set(array, "oldestFirst");
  return true;
}

/**
 * Which way the ordinals of a request run, or undefined if that cannot be told. The ordinals in a reply are no help,
 * since they may count within the reply. So a range is compared with its own lower half.
 */
async function findOrdinalDirection(array: ArrayClient, total: number): Promise<Direction | undefined> {
  const known = ordinalDirections.get(array);
  if (known || total < 2) return known;
  const size = Math.min(total, sampleSize);
  const readRange = (length: number): Promise<RecordsReply> => requestRecords(array, { first: 0, last: length - 1 });

  const range = await readRange(size);
  const replyDirection = await findReplyDirection(array, range);
  if (!replyDirection) return undefined;
  const lowerHalf = await readRange(Math.ceil(size / 2));
  const liesIn = ({ records }: RecordsReply): Half | undefined =>
    halfThatHolds(lowerHalf.records, oldestFirst(records, replyDirection));

  // Whenever the log changes, the same ordinals come to mean newer records. So only a half that was read after its
  // range proves anything by being old, and only one that was read before its range by being new.
  if (liesIn(range) === "older") ordinalDirections.set(array, "oldestFirst");
  else if (liesIn(await readRange(size)) === "newer") ordinalDirections.set(array, "newestFirst");
  return ordinalDirections.get(array);
}

type Half = "older" | "newer";

/** The half of a range, given oldest first, that holds more of these records. One that both hold tells nothing. */
function halfThatHolds(records: AuditRecord[], range: AuditRecord[]): Half | undefined {
  const older = new Set(range.slice(0, Math.floor(range.length / 2)).map(contentOf));
  const newer = new Set(range.slice(Math.ceil(range.length / 2)).map(contentOf));
  const contents = records.map(contentOf);
  const onlyOlder = contents.filter((content) => older.has(content) && !newer.has(content)).length;
  const onlyNewer = contents.filter((content) => newer.has(content) && !older.has(content)).length;
  if (onlyOlder === onlyNewer) return undefined;
  return onlyOlder > onlyNewer ? "older" : "newer";
}

/**
 * Steps between neighbours are counted, however long each is, since a clock that was set back far leaves the newest
 * record with the earliest time. Two controllers whose clocks differ make steps both ways, and then nothing is proved.
 */
function directionByTimes(records: AuditRecord[]): Direction | undefined {
  const { forwards, backwards } = countSteps(records);
  if (forwards >= 2 * backwards + minLeadInSteps) return "oldestFirst";
  if (backwards >= 2 * forwards + minLeadInSteps) return "newestFirst";
  return undefined;
}

function countSteps(records: AuditRecord[]): { forwards: number; backwards: number } {
  const times = records.map(({ time }) => time.getTime());
  const steps = times.slice(1).map((time, index) => time - (times[index] ?? time));
  return { forwards: steps.filter((step) => step > 0).length, backwards: steps.filter((step) => step < 0).length };
}

/** Has the array add a record, and sees on which side of a reply it appears. */
async function directionByNewRecord(array: ArrayClient, reply: RecordsReply): Promise<Direction | undefined> {
  // A range with an open end gains a newer record whichever end of the log ordinal 0 is.
  const ordinals = { first: Math.max(0, reply.total - sampleSize) };
  const isThatRange = ordinals.first === 0 && reply.records.length === reply.total;
  const before = (isThatRange ? reply : await requestRecords(array, ordinals)).records.map(contentOf);
  await logOutNobody(array);
  const after = (await requestRecords(array, ordinals)).records.map(contentOf);

  const grewAtEnd = continues(before, after);
  const grewAtStart = continues(before.toReversed(), after.toReversed());
  if (grewAtEnd === grewAtStart) return undefined;
  return grewAtEnd ? "oldestFirst" : "newestFirst";
}

/**
 * A logout without a cookie ends no login and is no failed one, but like every DELETE it is recorded at either level,
 * whatever its status. NetApp's own Ansible module sends one before it logs in.
 */
async function logOutNobody(array: ArrayClient): Promise<void> {
  await array.pair.attempt((controller) => controller.send({ method: "DELETE", path: loginPath }));
}

/** Whether `after` is `before` with more at its end. Up to half of `before` may have gone from its start. */
function continues(before: string[], after: string[]): boolean {
  for (let gone = 0; gone < before.length / 2; gone++) {
    const kept = before.slice(gone);
    if (after.length > kept.length && kept.every((content, index) => after[index] === content)) return true;
  }
  return false;
}
