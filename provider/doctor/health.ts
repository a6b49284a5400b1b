// The checks of a controller's clock, its firmware, the room in its audit log, and when its certificates expire.
import { partition } from "es-toolkit";
import type { ArrayClient } from "../api/client.js";
import { aboutPath } from "../api/identify.js";
import { Json } from "../api/json.js";
import { readAuditSpace, recordsOfOneRun } from "../audit/space.js";
import { isDue } from "../formats/server-certificate.js";
import { readInstalledCertificates, readSigningCertificates } from "../resources/stored-certificates.js";
import type { ControllerVisit } from "./visit.js";

/** NetApp names no tolerance for SAML. An assertion is mostly valid for a few minutes, so one minute leaves room. */
const maxOffsetSeconds = 60;
const warningPeriodMs = 30 * 24 * 60 * 60 * 1000;

/** Compares the Date header of the quickest reply with this machine's clock. */
export function checkClock(visit: ControllerVisit, { usesSaml }: { usesSaml: boolean }): void {
  const [quickest] = visit.exchanges
    .map(({ date = "", sentAt, receivedAt }) => ({
      controllerTime: Date.parse(date),
      sentAt,
      tookMs: receivedAt - sentAt,
    }))
    .filter(({ controllerTime }) => !Number.isNaN(controllerTime))
    .sort((a, b) => a.tookMs - b.tookMs);
  if (!quickest) return visit.note("clock", "unknown", "Its replies carry no date.");

  // The header is cut to whole seconds, and was written at some moment between the request and the reply.
  const { controllerTime, sentAt, tookMs } = quickest;
  // The middle of both spans is the best guess. `|| 0` turns -0 into 0.
  const offset = Math.round((controllerTime + 500 - (sentAt + tookMs / 2)) / 1000) || 0;
  const uncertaintySeconds = Math.ceil(tookMs / 2000 + 0.5);
  visit.diagnosis.clockOffsetSeconds = offset;

  const distanceSeconds = Math.abs(offset);
  const found =
    distanceSeconds <= uncertaintySeconds
      ? "It agrees with this machine's."
      : `It is ${distanceSeconds} seconds ${offset > 0 ? "ahead of" : "behind"} this machine's.`;
  if (distanceSeconds - uncertaintySeconds <= maxOffsetSeconds) return visit.note("clock", "ok", found);
  const advice = "SAML logins fail when clocks disagree. Set up NTP on whichever of the two is wrong.";
  visit.note("clock", usesSaml ? "problem" : "warning", `${found} ${advice}`);
}

/** `array` is a client that is logged in. If there is none, only the version of the web services can be known. */
export async function checkFirmware(visit: ControllerVisit, array?: ArrayClient): Promise<void> {
  const about = visit.exchanges.findLast(({ path, status }) => path === aboutPath && status < 300);
  const webServices = await visit.tryReading(() =>
    Promise.resolve(about && Json.parse(about.text, `GET ${aboutPath}`).find("version")?.text()),
  );
  const firmware = await visit.tryReading(async () =>
    (await array?.get("storage-systems"))?.list()[0]?.get("fwVersion").text(),
  );
  Object.assign(visit.diagnosis, { firmware, webServices });

  const beside = webServices === undefined ? "" : ` Web services ${webServices}.`;
  if (firmware !== undefined) return visit.note("firmware", "ok", `${firmware}.${beside}`);
  visit.note("firmware", "unknown", `${array ? "It could not be read." : "It is told only after a login."}${beside}`);
}

/** A full log spares Security admins, so the login that `doctor` uses may work while everyone else's fails. */
export async function checkAuditLog(visit: ControllerVisit, array: ArrayClient): Promise<void> {
  const space = await visit.tryReading(() => readAuditSpace(array));
  if (!space) return visit.note("auditLog", "unknown", "How full it is could not be read.");
  const { records, maxRecords, threshold, blocksWhenFull, hasIdleTarget } = space;
  const found = `It holds ${records} of ${maxRecords} records.`;
  const isFillingUp = (threshold > 0 && records >= threshold) || maxRecords - records <= recordsOfOneRun;
  if (!blocksWhenFull || !isFillingUp) return visit.note("auditLog", "ok", found);

  const isFull = records >= maxRecords;
  const effect = `${hasIdleTarget ? "may shut" : "shuts"} out everyone but Security admins`;
  const danger = isFull ? `It is full, and ${effect}.` : `Once it is full, it ${effect}.`;
  const advice = "Make room with `audit prune`, or change `auditLog.fullPolicy`.";
  visit.note("auditLog", isFull ? "problem" : "warning", `${found} ${danger} ${advice}`);
}

interface CertificateExpiry {
  /** Names the certificate, at the start of a sentence. */
  title: string;
  /** Not a number if the date could not be read. */
  expiresAt: number;
  /** Whether it is time to renew it. Without this, that is so in its last 30 days. */
  due?: boolean;
  advice: string;
}

/** The certificate that the controller showed in the handshake. It is known even if it is not trusted. */
export function checkOwnCertificate(visit: ControllerVisit): void {
  const leaf = visit.controller.lastCertificate;
  if (!leaf) return;
  const advice = "Install a new one, and then update `tls` if it names the old one.";
  noteExpiry(visit, [
    { title: "Its own certificate", expiresAt: Date.parse(leaf.validTo), due: isDue(leaf, new Date()), advice },
  ]);
}

export async function checkStoredCertificates(visit: ControllerVisit, array: ArrayClient): Promise<void> {
  noteExpiry(visit, (await visit.tryReading(() => installedCertificates(array))) ?? []);
  noteExpiry(visit, (await visit.tryReading(() => signingCertificates(visit, array))) ?? []);
}

async function installedCertificates(array: ArrayClient): Promise<CertificateExpiry[]> {
  return (await readInstalledCertificates(array)).map(({ alias, expires }) => ({
    title: `The trusted certificate ${alias}`,
    expiresAt: expires.getTime(),
    advice: "Add its successor, and then remove it.",
  }));
}

async function signingCertificates(visit: ControllerVisit, array: ArrayClient): Promise<CertificateExpiry[]> {
  const { samlEnabled, identityProviders } = await readSigningCertificates(array);
  const advice = samlEnabled
    ? "SAML is enabled, so only NetApp Support can change it. Call them in time."
    : "Declare the identity provider's new metadata.";
  return identityProviders.flatMap(({ certificates, hasUnreadable }) => {
    if (hasUnreadable) {
      const found = "A signing certificate in the reply to GET saml cannot be read";
      visit.note("replies", "problem", `${found}, so \`plan\` will always find the identity provider changed.`);
    }
    return certificates.map(({ subject, notAfter }) => ({
      title: `The identity provider's signing certificate "${subject}"`,
      expiresAt: notAfter.getTime(),
      advice,
    }));
  });
}

/** Names each certificate that is near its end. If none is, it names the first to expire. */
function noteExpiry(visit: ControllerVisit, certificates: CertificateExpiry[]): void {
  const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10);
  const [undated, dated] = partition(certificates, ({ expiresAt }) => Number.isNaN(expiresAt));
  for (const { title } of undated)
    visit.note("certificates", "unknown", `${title} has no expiry date that can be read.`);
  dated.sort((a, b) => a.expiresAt - b.expiresAt);
  for (const [index, { title, expiresAt, due, advice }] of dated.entries()) {
    const leftMs = expiresAt - Date.now();
    if (due ?? leftMs <= warningPeriodMs) {
      const found = `${title} ${leftMs <= 0 ? "expired" : "expires"} on ${dayOf(expiresAt)}.`;
      visit.note("certificates", "problem", `${found} ${advice}`);
    } else if (index === 0) {
      const others = dated.length > 1 ? ", and the others no earlier" : "";
      visit.note("certificates", "ok", `${title} expires on ${dayOf(expiresAt)}${others}.`);
    }
  }
}
