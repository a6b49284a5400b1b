// No source says in which order an array keeps its audit log. There are two questions: which way a reply runs in time,
// and which end of the log has ordinal 0. Each is answered from the log itself, once for each array.
import { contentOf, parseTimestamp, requestRecords, type AuditRecord, type RecordsReply } from "./audit-record.js";
import type { ArrayClient } from "./client.js";
import { auditInfoPath, loginPath } from "./paths.js";

export type Direction = "oldestFirst" | "newestFirst";

const sampleSize = 200;
/** A clock that is set back makes one step the wrong way, so a few steps alone prove nothing. */
const minLeadInSteps = 3;

const replyDirections = new WeakMap<ArrayClient, Direction>();
const ordinalDirections = new WeakMap<ArrayClient, Direction>();

export function oldestFirst<Item>(items: Item[], direction: Direction): Item[] {
  return direction === "oldestFirst" ? items : items.toReversed();
}

/** Which way the array's replies run, or undefined if neither the times of `reply` nor a new record can tell. */
export async function findReplyDirection(array: ArrayClient, reply: RecordsReply): Promise<Direction | undefined> {
  const direction =
    replyDirections.get(array) ?? directionByTimes(reply.records) ?? (await directionByNewRecord(array, reply));
  if (direction) replyDirections.set(array, direction);
  return direction;
}

/** The better guess for records whose direction cannot be told. */
export function likelyDirection(records: AuditRecord[]): Direction {
  const { forwards, backwards } = countSteps(records);
  return backwards > forwards ? "newestFirst" : "oldestFirst";
}

export function knowsOrdinalDirection(array: ArrayClient): boolean {
  return ordinalDirections.has(array);
}

/**
 * Settles both questions without another request, if a reply for the highest ordinals shows that the log runs oldest
 * first throughout. The log's summary gives the times of its two ends, and one must lie in the reply's newer half only.
 */
export async function confirmOldestFirst(array: ArrayClient, { records }: RecordsReply): Promise<boolean> {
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
export async function findOrdinalDirection(array: ArrayClient, total: number): Promise<Direction | undefined> {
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
