// A run costs one failed login at most, but those of earlier runs count towards the same limit, and only the audit log
// remembers them. No source says that an array forgets them with time, or even after a login that passes.
import { getOrCreate } from "../formats/cache.js";
import { countRecords, pageSize, readLatestPage, recordsNewestFirst, smallestLogSize } from "./audit-log.js";
import {
  changedLogSettings,
  classifyLogin,
  isByThisTool,
  isLogout,
  lacksUserAgent,
  mayHaveDeletedRecords,
  type LoginKind,
} from "./audit-meaning.js";
import type { AuditRecord } from "./audit-record.js";
import type { ArrayClient } from "./client.js";
import { undefinedOnError, type ErrorCode } from "./errors.js";
import type { Json } from "./json.js";
import { auditConfigPath, syslogPath, system } from "./paths.js";

export const lockoutPath = `${system}/settings/lockout`;

/** The last check is usually among the latest records, so more are read only if those leave the answer open. */
const searchDepths = [500, 5000, Infinity];
/** After a login has passed, an array that still remembers earlier failures is assumed to forget them within this time. */
const longestMemoryMs = 30 * 86_400_000;
/** A check logs out as soon as its login is answered. */
const longestCheckMs = 3000;
const unreadable: ErrorCode[] = ["unsupported", "refused", "bad-reply"];

/** Why one more failed login could lock out. */
export type LockoutRisk = "earlier-failures" | "records-lost" | "log-full" | "log-unreadable";

interface LockoutRules {
  maxAttempts: number;
  /** Otherwise failures are counted by address. */
  byUser: boolean;
}

/**
 * Makes a function that tells for a user why one more failed login could lock out, or undefined if it could not.
 * Its calls share what they read of the audit log.
 */
export function createLockoutRiskFinder(array: ArrayClient): (user: string) => Promise<LockoutRisk | undefined> {
  const histories = new Map<number, Promise<LoginHistory | undefined>>();
  const readHistoryOnce = (depth: number): Promise<LoginHistory | undefined> =>
    getOrCreate(histories, depth, () => undefinedOnError(readLoginHistory(array, depth), ...unreadable));

  return async (user) => {
    const [rules, isFull] = await Promise.all([readRules(array), undefinedOnError(isLogTooFull(array), ...unreadable)]);
    if (rules.maxAttempts === 0) return undefined;
    if (isFull !== false) return isFull ? "log-full" : "log-unreadable";
    for (const depth of searchDepths) {
      const history = await readHistoryOnce(depth);
      if (!history) return "log-unreadable";
      const { failures, hasPassed, olderOnesCount } = countFailures(history, user, rules);
      if (failures + 1 >= rules.maxAttempts) return "earlier-failures";
      if (olderOnesCount && history.older === "unread") continue;
      // Most logs have overwritten records. Where failures count by address, this run's own login has just passed from
      // it, and doubting that would report drift for right passwords on every such array.
      return rules.byUser && history.older === "lost" && !hasPassed ? "records-lost" : undefined;
    }
    return "log-unreadable";
  };
}

async function readRules(array: ArrayClient): Promise<LockoutRules> {
  const settings = await undefinedOnError(array.get(lockoutPath), "unsupported", "refused");
  return {
    maxAttempts: settings?.find("maximumLoginAttempts")?.number() ?? 5,
    byUser: settings?.find("lockoutMode")?.text() === "user",
  };
}

interface FailureCount {
  failures: number;
  /** The history shows a login of this tool as the user that passed. */
  hasPassed: boolean;
  /** Failures from before the history would count too. */
  olderOnesCount: boolean;
}

/**
 * Counts the earlier failures that the array may still hold against a user. More of them count when the password has
 * probably changed, since the next check is then likely to fail:
 * - Failures from before the last check that passed count only if they are recent and someone else has set a password since.
 * - Other people's failures are forgiven once a login has passed. If a password was set since the last check, only those
 *   from before that check are. If the last check failed, none are.
 */
function countFailures({ events, isOrderKnown }: LoginHistory, user: string, { byUser }: LockoutRules): FailureCount {
  const ownLogin = events.find((event) => event.kind === "passed" && event.isByThisTool);
  const address = isOrderKnown ? ownLogin?.address : undefined;
  const sharesCounter = (event: LoginEvent): boolean =>
    byUser ? event.user === user : address === undefined || event.address === address || event.isByThisTool;
  const isFailure = (event: LoginEvent): boolean => event.kind === "failed" && sharesCounter(event);
  if (!isOrderKnown) return { failures: events.filter(isFailure).length, hasPassed: false, olderOnesCount: true };

  const isCheck = (event: LoginEvent): boolean =>
    event.kind !== "password-set" && event.isByThisTool && event.user === user;
  const sincePassedCheck = eventsAfterLatest(events, (event) => isCheck(event) && event.kind === "passed");
  const hasPassed = sincePassedCheck.length < events.length;
  const mayHaveChanged = sincePassedCheck.some((event) => event.kind === "password-set" && !event.isByThisTool);
  const now = events[0]?.time.getTime() ?? 0;
  const isLongAgo = ({ time }: LoginEvent): boolean => now - time.getTime() > longestMemoryMs;
  const recent = eventsAfterLatest(events, isLongAgo);
  const counted = mayHaveChanged && recent.length > sincePassedCheck.length ? recent : sincePassedCheck;
  const olderOnesCount = !hasPassed || (mayHaveChanged && recent.length === events.length);

  const forgives = (event: LoginEvent): boolean => {
    if (event.kind !== "passed") return false;
    if (hasPassed && mayHaveChanged) return isCheck(event);
    if (!byUser && event.address === address && (hasPassed || isLongAgo(event))) return true;
    return (byUser || !hasPassed) && event.user === user;
  };
  const hasLastCheckFailed = sincePassedCheck.some(isCheck);
  const unforgiven = hasLastCheckFailed ? counted : eventsAfterLatest(counted, forgives);
  const own = counted.filter((event) => isFailure(event) && event.isByThisTool);
  const others = unforgiven.filter((event) => isFailure(event) && !event.isByThisTool);
  return { failures: own.length + others.length, hasPassed, olderOnesCount };
}

/** The events after the latest one that matches, or all of them if none does. */
function eventsAfterLatest(newestFirst: LoginEvent[], matches: (event: LoginEvent) => boolean): LoginEvent[] {
  const index = newestFirst.findIndex(matches);
  return index < 0 ? newestFirst : newestFirst.slice(0, index);
}

/** Checking the five local users adds a login and a logout for each. */
const recordsOfChecks = 10;

interface LoginEvent {
  kind: LoginKind;
  /** In lower case. For `password-set` it is who set a password, since the log does not say whose was set. */
  user: string;
  address: string;
  isByThisTool: boolean;
  time: Date;
}

interface LoginHistory {
  /** Newest first, if the order is known. */
  events: LoginEvent[];
  isOrderKnown: boolean;
  /** What came before: nothing, records that were not read, or records that were deleted or overwritten. */
  older: "none" | "unread" | "lost";
}

/** The history in the latest `count` records. */
async function readLoginHistory(array: ArrayClient, count: number): Promise<LoginHistory> {
  const [config, { records, total, isOrderKnown }] = await Promise.all([
    array.get(auditConfigPath),
    readLatestRecords(array, count),
  ]);
  const events = toLoginEvents(records);
  if (records.length < total) return { events, isOrderKnown, older: "unread" };
  // A log that was overwriting its records may have been given more room since.
  const mayHaveGrown = records.slice(0, 1 - smallestLogSize).some(changedLogSettings);
  const hasLostRecords = total >= maxRecordsIn(config) || mayHaveGrown || records.some(mayHaveDeletedRecords);
  return { events, isOrderKnown, older: hasLostRecords ? "lost" : "none" };
}

/** A full log that may not overwrite records no failed login, so the next run would not know of one made now. */
async function isLogTooFull(array: ArrayClient): Promise<boolean> {
  const [config, total] = await Promise.all([array.get(auditConfigPath), countRecords(array)]);
  const mayStop = config.find("auditLogFullPolicy")?.text() === "preventSystemAccess";
  if (!mayStop || total + recordsOfChecks < maxRecordsIn(config)) return false;
  // The policy does not apply while a syslog target gets the records.
  const targets = (await array.get(syslogPath)).list();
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

/**
 * Where the log names no user agent, each doubt goes the way that counts more failures. Every failed login may be this
 * tool's, and no password change is. A login that passed is its check only if it came from this run's address and was
 * ended at once.
 */
function toLoginEvents(newestFirst: AuditRecord[]): LoginEvent[] {
  const ownAddress = newestFirst.find((record) => classifyLogin(record) === "passed")?.address;
  const nextByUser = new Map<string, AuditRecord>();
  return newestFirst.flatMap((record) => {
    const { address, time } = record;
    const user = record.user.toLowerCase();
    const next = nextByUser.get(user);
    nextByUser.set(user, record);
    const kind = classifyLogin(record);
    if (!kind) return [];
    const endedAtOnce = next !== undefined && isLogout(next) && next.time.getTime() - time.getTime() <= longestCheckMs;
    const seemsOurs = kind === "failed" || (kind === "passed" && address === ownAddress && endedAtOnce);
    return { kind, user, address, time, isByThisTool: lacksUserAgent(record) ? seemsOurs : isByThisTool(record) };
  });
}
