// A controller serves one certificate and may have stored another, which waits for the next reload. A signing request
// leaves a self-signed one waiting. This finds such certificates, by calls that change nothing.
import type { X509Certificate } from "node:crypto";
import { fingerprintDigits } from "../formats/certificate.js";
import { sha256Of } from "../formats/server-certificate.js";
import { isSameKey } from "../formats/signing-request.js";
import { countRecords, latestRecords } from "./audit-log.js";
import { mayHaveDeletedRecords, mayHaveMadeKey, mayHaveReplacedCertificate, reloadedBy } from "./audit-meaning.js";
import type { AuditRecord } from "./audit-record.js";
import type { ArrayClient } from "./client.js";
import type { Controller } from "./controller.js";
import { hasCode } from "./errors.js";
import type { Position } from "./identify.js";
import { lookAtControllers } from "./key-store.js";
import { keyStorePath } from "./paths.js";
import { fetchSigningRequest } from "./signing-request.js";

const ownAlias = "jetty";
const recordsSearched = 500;

interface WaitingCertificates {
  /** The controllers that have one. Old firmware may not tell its position. */
  found: { url: string; position?: Position }[];
  /** The audit log shows a new key that may be on a controller that could not be asked. */
  mayBeOnOtherController: boolean;
}

/** What the audit log shows since both controllers were last reloaded. It does not tell which controller took a call. */
interface KeyHistory {
  /** A key or a certificate was stored, or the log cannot rule that out. */
  mayHaveStored: boolean;
  madeKey: boolean;
  /** How many more keys were made than single controllers were reloaded. */
  keysNotReloaded: number;
}

type Finding = "waiting" | "none" | "not-asked";

export async function findWaitingCertificates(array: ArrayClient): Promise<WaitingCertificates> {
  return askControllers(array, await readKeyHistory(array));
}

/** The controllers whose signing request is out. Most arrays have none, so they are asked only if the log shows a new key. */
export async function findRequestsOut(array: ArrayClient): Promise<WaitingCertificates["found"]> {
  const history = await readKeyHistory(array);
  if (!history.madeKey) return [];
  return (await askControllers(array, { ...history, mayHaveStored: history.keysNotReloaded > 0 })).found;
}

async function askControllers(array: ArrayClient, history: KeyHistory): Promise<WaitingCertificates> {
  const found: WaitingCertificates["found"] = [];
  const asked = new Set<string>();
  for (const sighting of await lookAtControllers(array)) {
    if (sighting.state !== "serving") continue;
    const { controller, chain, position } = sighting;
    const identity = position ?? controller.url;
    if (asked.has(identity)) continue;
    const finding = await askController(array, controller, chain[0], history);
    if (finding === "waiting") found.push({ url: controller.url, position });
    if (finding !== "not-asked") asked.add(identity);
  }
  return { found, mayBeOnOtherController: asked.size < 2 && history.keysNotReloaded > found.length };
}

async function askController(
  array: ArrayClient,
  only: Controller,
  served: X509Certificate,
  history: KeyHistory,
): Promise<Finding> {
  try {
    const listed = await readListedFingerprint(array, only);
    if (listed !== undefined && listed !== sha256Of(served)) return "waiting";
    // The list may show the served certificate instead of the stored one. A request is always for the stored key, but
    // fetching it leaves a record in the audit log, so that is done only for a reason.
    const request = history.mayHaveStored ? await fetchSigningRequest(array, only) : undefined;
    return request && !isSameKey(request.publicKey, served.publicKey) ? "waiting" : "none";
  } catch (error) {
    if (hasCode(error, "unsupported")) return "none";
    if (hasCode(error, "unreachable", "login-refused", "forbidden", "refused", "bad-reply")) return "not-asked";
    throw error;
  }
}

async function readListedFingerprint(array: ArrayClient, only: Controller): Promise<string | undefined> {
  const entries = (await array.fetch(keyStorePath, { only })).list();
  const own = entries.find((entry) => entry.find("alias")?.text() === ownAlias);
  const fingerprint = fingerprintDigits(own?.find("sha256Fingerprint")?.text() ?? "");
  return fingerprint.length === 64 ? fingerprint : undefined;
}

async function readKeyHistory(array: ArrayClient): Promise<KeyHistory> {
  try {
    const records = await latestRecords(array, recordsSearched);
    const lastReload = records.findIndex((record) => reloadedBy(record) === "both" && record.status < 300);
    const since = lastReload < 0 ? records : records.slice(0, lastReload);
    // Older records were either not searched, or may have been overwritten.
    const lacksRecords =
      since.some(mayHaveDeletedRecords) || (lastReload < 0 && (await countRecords(array)) >= recordsSearched);
    return {
      mayHaveStored:
        lacksRecords || since.some((record) => mayHaveMadeKey(record) || mayHaveReplacedCertificate(record)),
      madeKey: since.some(mayHaveMadeKey),
      keysNotReloaded: since.reduceRight(countKeysNotReloaded, 0),
    };
  } catch (error) {
    if (!hasCode(error, "unsupported", "forbidden", "refused", "bad-reply")) throw error;
    return { mayHaveStored: true, madeKey: false, keysNotReloaded: 0 };
  }
}

function countKeysNotReloaded(count: number, record: AuditRecord): number {
  if (mayHaveMadeKey(record)) return count + 1;
  return reloadedBy(record) === "one" ? Math.max(0, count - 1) : count;
}
