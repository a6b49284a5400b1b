import { pathOf, readLatestPage, type AuditRecord, type Page } from "./audit-log.js";
import { system, type ArrayClient } from "./client.js";
import { hasCode, type ErrorCode } from "./errors.js";
import { localUsersPath } from "./passwords.js";

export const lockoutPath = `${system}/settings/lockout`;

const recordsSearched = 500;
/** A busy array that records reads too can write more than the first number within the time of a lock-out. */
const recordsSearchedWhenBusy = 10_000;

/**
 * Tells for a user whether one more failed login could lock out. A run costs one failed login at most, but those of
 * earlier runs count towards the same limit, and only the audit log remembers them.
 */
export async function lockoutRisk(array: ArrayClient): Promise<(user: string) => boolean> {
  const readLog = (count: number): Promise<Page | undefined> =>
    undefinedOnError(readLatestPage(array, count), "unsupported", "refused", "bad-reply");
  const [settings, latestPage] = await Promise.all([
    undefinedOnError(array.get(lockoutPath), "unsupported", "refused"),
    readLog(recordsSearched),
  ]);
  const maxAttempts = settings?.find("maximumLoginAttempts")?.number() ?? 5;
  const windowMs = (settings?.find("lockoutTime")?.number() ?? 10) * 60_000;
  const byUser = settings?.find("lockoutMode")?.text() === "user";
  if (maxAttempts === 0) return () => false;
  const page =
    latestPage && missesRecentRecords(latestPage, windowMs) ? await readLog(recordsSearchedWhenBusy) : latestPage;
  // Without the log, any failure may be the last one that the array allows.
  if (!page) return () => true;

  const newestFirst = page.records.toReversed();
  // In a log of unknown order, any failure may be recent and ours, and may have come after a password was set.
  const recent = page.isOrderKnown ? withinWindow(newestFirst, windowMs) : newestFirst;
  const ownLogin = recent.find((record) => isLogin(record) && record.user === array.username);
  const address = page.isOrderKnown ? ownLogin?.address : undefined;

  return (user) => {
    const countsTowardsLockout = (record: AuditRecord): boolean =>
      isLogin(record) &&
      record.status === 401 &&
      (byUser ? record.user === user : address === undefined || record.address === address);
    if (recent.filter(countsTowardsLockout).length + 1 < maxAttempts) return false;
    if (!page.isOrderKnown) return true;
    // Where a password was set after the last failure, the next login is expected to pass.
    const latest = recent.find((record) => countsTowardsLockout(record) || setsPassword(record));
    return !latest || countsTowardsLockout(latest);
  };
}

/** Whether records from before the page may be recent enough to count. */
function missesRecentRecords({ start, records }: Page, windowMs: number): boolean {
  return start > 0 && withinWindow(records.toReversed(), windowMs).length === records.length;
}

/** The newest record is of this run, so it tells the array's time. Records from before a clock was set back stay in. */
function withinWindow(newestFirst: AuditRecord[], windowMs: number): AuditRecord[] {
  const now = newestFirst[0]?.time.getTime() ?? 0;
  return newestFirst.filter((record) => now - record.time.getTime() <= windowMs);
}

function isLogin(record: AuditRecord): boolean {
  return pathOf(record) === "utils/login" && record.method !== "DELETE";
}

function setsPassword(record: AuditRecord): boolean {
  return record.method === "POST" && record.status < 300 && pathOf(record) === localUsersPath;
}

async function undefinedOnError<T>(read: Promise<T>, ...codes: ErrorCode[]): Promise<T | undefined> {
  try {
    return await read;
  } catch (error) {
    if (hasCode(error, ...codes)) return undefined;
    throw error;
  }
}
