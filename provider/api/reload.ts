import { setTimeout as sleep } from "node:timers/promises";
import { latestRecords, pathOf } from "./audit-log.js";
import type { ArrayClient } from "./client.js";
import { userAgent, type Controller } from "./controller.js";
import { ArrayError, hasCode, PassingFault } from "./errors.js";

export const certificatesPath = "certificates/remote-server";
export const revocationPath = "certificates/settings";
const reloadPath = "certificates/reload";

/** How long NetApp's own client waits for the web servers. */
const maxRestartMs = 180_000;
/** The restart happens in the background. If none is seen for this long, it was too quick to see. */
const maxStartMs = 5000;
const pollMs = 100;
const recordsSearched = 500;

/** Makes certificate changes take effect on both controllers, and waits out the restart of their web servers. */
export async function reloadCertificates(array: ArrayClient): Promise<void> {
  for (let tries = 1; ; tries++) {
    const controller = await array.pair.attempt((active) => Promise.resolve(active));
    const acknowledged = await requestReload(array);
    const restarted = await sawRestart(array, controller);
    array.pair.bePatient(maxRestartMs);
    await array.get(certificatesPath);
    // The other controller may restart later than this one.
    array.pair.bePatient(maxStartMs * 6);
    // A reload can look failed when it worked, and a controller can go away without having done it.
    if (acknowledged || (restarted && !(await reloadIsPending(array)))) return;
    if (tries === 2 && (restarted || !(await reloadIsPending(array)))) return;
    if (tries === 2) throw new ArrayError("not-applied", "The array did not reload its certificates. Apply again.");
  }
}

/** Whether a run of this tool changed certificates and ended before the reload. Only the audit log can tell. */
export async function reloadIsPending(array: ArrayClient): Promise<boolean> {
  try {
    for (const record of await latestRecords(array, recordsSearched)) {
      const path = pathOf(record);
      if (path === reloadPath && (record.status < 400 || record.status >= 500)) return false;
      const changes = record.method !== "GET" && record.status < 300 && !path.endsWith("/export");
      const ours = record.userAgent === userAgent;
      if (ours && changes && (path.startsWith(certificatesPath) || path === revocationPath)) return true;
    }
    return false;
  } catch (error) {
    if (hasCode(error, "unsupported", "refused", "bad-reply")) return false;
    throw error;
  }
}

async function requestReload(array: ArrayClient): Promise<boolean> {
  try {
    await array.post(`${reloadPath}?reloadBoth=true`);
    return true;
  } catch (error) {
    if (hasCode(error, "unknown-outcome", "refused")) return false;
    throw error;
  }
}

async function sawRestart(array: ArrayClient, controller: Controller): Promise<boolean> {
  const deadline = Date.now() + Math.min(maxStartMs, controller.timeoutMs);
  try {
    while (Date.now() < deadline) {
      const { status } = await array.sendTo(controller, { method: "GET", path: `/devmgr/v2/${certificatesPath}` });
      if (status >= 400) return true;
      await sleep(pollMs);
    }
    return false;
  } catch (error) {
    if (error instanceof PassingFault) return true;
    throw error;
  }
}
