import { setTimeout as sleep } from "node:timers/promises";
import { recordsNewestFirst } from "./audit-log.js";
import { hasUsualUserAgent, needsReload, reloadedBy } from "./audit-meaning.js";
import { pathOf, type AuditRecord } from "./audit-record.js";
import type { ArrayClient } from "./client.js";
import { userAgent, type Controller } from "./controller.js";
import { ArrayError, hasCode, undefinedOnError } from "./errors.js";
import type { Json } from "./json.js";
import { revocationPath } from "./paths.js";
import { findTrustStoreApi, readTrustStore, storeUrl, type TrustStoreApi } from "./trust-store.js";

export const restartsWebServers = "restarts both controllers' web servers, which may end all logins";

/** How long NetApp's own client waits for the web servers. */
export const maxRestartMs = 180_000;
/** The restart happens in the background. If none is seen for this long, it was too quick to see. */
const maxStartMs = 5000;
const pollMs = 100;
/** A healthy array may have been reloaded long ago, and every check pays a request for each thousand records. */
const recordsSearched = 5000;
/** An audit log may drop a request's query, and a reload of one controller would then look like a reload of both. */
const oneControllerUserAgent = `${userAgent} (one controller)`;

/** Makes certificate changes take effect on both controllers, and waits out the restart of their web servers. */
export async function reloadCertificates(array: ArrayClient): Promise<void> {
  // A reload can look failed when it worked, and a controller can go away without having done it. The audit log tells which.
  const first = await reloadAndWait(array);
  if (first.acknowledged || (first.restarted && !(await readBacklog(array)).hasChanges)) return;
  const second = await reloadAndWait(array);
  if (second.acknowledged || second.restarted || !(await readBacklog(array)).hasChanges) return;
  throw new ArrayError("not-applied", "The array did not reload its certificates. Apply again.");
}

/** Asks for one reload, and tells whether the array answered the request and whether its web server was seen to restart. */
async function reloadAndWait(array: ArrayClient): Promise<{ acknowledged: boolean; restarted: boolean }> {
  const api = await findTrustStoreApi(array);
  const controller = await array.pair.attempt((active) => Promise.resolve(active));
  const acknowledged = await isAcknowledged(array.post(`${api.reloadPath}?reloadBoth=true`));
  const restarted = await sawRestart(array, controller, api);
  await waitForWebServer(array);
  // The other controller may restart later than this one.
  array.pair.keepTryingFor(maxStartMs * 6);
  return { acknowledged, restarted };
}

/**
 * Whether the stored certificates and revocation settings are the ones in effect, which only the audit log can tell.
 * `pending`: this tool changed them and did not reload. `doubtful`: someone else did, the log does not say who,
 * or the reload answered with an error.
 */
export type ReloadState = "done" | "pending" | "doubtful" | "unreadable";

/** What is stored and may not be in effect, so that the next reload takes it up along with its own changes. */
interface Backlog {
  state: ReloadState;
  mayIncludeRevocation: boolean;
  /** The log shows a change, by anyone, with no reload after it. */
  hasChanges: boolean;
}

export async function readReloadState(array: ArrayClient): Promise<ReloadState> {
  return (await readBacklog(array)).state;
}

/**
 * Searches back to the last reload of both controllers. If the records that are searched show neither a change nor a
 * reload, nothing counts as waiting, since that is how every array looks whose certificates have long been left alone.
 */
export async function readBacklog(array: ArrayClient): Promise<Backlog> {
  try {
    const records: AuditRecord[] = [];
    for await (const record of recordsNewestFirst(array, recordsSearched)) {
      records.push(record);
      if (reloadedBy(record) === "both") break;
    }
    return backlogIn(records);
  } catch (error) {
    if (!hasCode(error, "unsupported", "refused", "bad-reply")) throw error;
    return { state: "unreadable", mayIncludeRevocation: true, hasChanges: false };
  }
}

/** What these records, newest first, show to be waiting. Only those that pass `bearsOnBacklog` make a difference. */
export function backlogIn(records: AuditRecord[]): Backlog {
  const lastReload = records.findIndex((record) => reloadedBy(record) === "both");
  const changesSince = (lastReload < 0 ? records : records.slice(0, lastReload)).filter(needsReload);
  const mayHaveFailed = (records[lastReload]?.status ?? 0) >= 500;
  const mayIncludeRevocation = mayHaveFailed || changesSince.some((record) => pathOf(record) === revocationPath);
  const hasChanges = changesSince.length > 0;
  if (changesSince.some(hasUsualUserAgent)) return { state: "pending", mayIncludeRevocation, hasChanges };
  return { state: hasChanges || mayHaveFailed ? "doubtful" : "done", mayIncludeRevocation, hasChanges };
}

export function bearsOnBacklog(record: AuditRecord): boolean {
  return needsReload(record) || reloadedBy(record) === "both";
}

/** Asks one controller alone to reload, and tells whether it answered the request. It does not wait for the restart. */
export function requestControllerReload(array: ArrayClient, only: Controller): Promise<boolean> {
  return isAcknowledged(
    array.post("certificates/reload?reloadBoth=false", { only, userAgent: oneControllerUserAgent }),
  );
}

async function isAcknowledged(request: Promise<Json>): Promise<boolean> {
  return (await undefinedOnError(request, "unknown-outcome", "refused")) !== undefined;
}

/** The trust store was there before the reload, so a 404 for it only means that this part of the API is not back yet. */
async function waitForWebServer(array: ArrayClient): Promise<void> {
  const deadline = Date.now() + maxRestartMs;
  array.pair.keepTryingFor(maxRestartMs);
  while (Date.now() < deadline) {
    if (await undefinedOnError(readTrustStore(array), "unsupported", "refused")) return;
    await sleep(pollMs * 3);
  }
  const cause = `The array's web server has not come back within ${maxRestartMs / 1000} seconds of the certificate reload.`;
  throw new ArrayError("unreachable", `${cause} Check its controllers, and apply again.`);
}

async function sawRestart(array: ArrayClient, controller: Controller, api: TrustStoreApi): Promise<boolean> {
  const deadline = Date.now() + Math.min(maxStartMs, controller.timeoutMs);
  while (Date.now() < deadline) {
    const status = await array.probe(controller, "GET", storeUrl(api));
    if (status === undefined || status >= 400) return true;
    await sleep(pollMs);
  }
  return false;
}
