import { latestRecords, pathOf, type AuditRecord } from "./audit-log.js";
import { system, type ArrayClient } from "./client.js";
import { hasCode } from "./errors.js";
import { localUsersPath } from "./passwords.js";

export const lockoutPath = `${system}/settings/lockout`;

const recordsSearched = 500;

/**
 * Tells for a user whether one more failed login would lock out. A run costs one failed login at most, but runs add up,
 * and the audit log is the only memory that they share.
 */
export async function lockoutRisk(array: ArrayClient): Promise<(user: string) => boolean> {
  const [settings, records = []] = await Promise.all([
    unlessMissing(array.get(lockoutPath)),
    unlessMissing(latestRecords(array, recordsSearched)),
  ]);
  const maxAttempts = settings?.find("maximumLoginAttempts")?.number() ?? 5;
  const windowMs = (settings?.find("lockoutTime")?.number() ?? 10) * 60_000;
  const byUser = settings?.find("lockoutMode")?.text() === "user";

  // The newest record is of this run, so it tells the array's time and our address as the array sees it.
  const now = records[0]?.time.getTime() ?? 0;
  const recent = records.filter((record) => now - record.time.getTime() <= windowMs);
  const isLogin = (record: AuditRecord): boolean => pathOf(record) === "utils/login" && record.method !== "DELETE";
  const address = recent.find((record) => isLogin(record) && record.user === array.username)?.address;

  return (user) => {
    const counts = (record: AuditRecord): boolean =>
      isLogin(record) &&
      record.status === 401 &&
      (byUser ? record.user === user : address === undefined || record.address === address);
    if (maxAttempts === 0 || recent.filter(counts).length + 1 < maxAttempts) return false;
    // Where a password was set after the last failure, the next login is expected to pass.
    const setsPassword = (record: AuditRecord): boolean =>
      record.method === "POST" && record.status < 300 && pathOf(record) === localUsersPath;
    const latest = recent.find((record) => counts(record) || setsPassword(record));
    return !latest || counts(latest);
  };
}

async function unlessMissing<T>(read: Promise<T>): Promise<T | undefined> {
  try {
    return await read;
  } catch (error) {
    if (hasCode(error, "unsupported", "refused")) return undefined;
    throw error;
  }
}
