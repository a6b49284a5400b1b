// Checks when certificates expire: the controller's own, the trusted ones, and those of the identity provider.
import type { ArrayClient } from "../api/client.js";
import { isDue } from "../formats/server-certificate.js";
import { readInstalledCertificates, readSigningCertificates } from "../resources/stored-certificates.js";
import type { ControllerVisit } from "./visit.js";

const warningPeriodMs = 30 * 24 * 60 * 60 * 1000;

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
      const consequence = "so `plan` will always find the identity provider changed";
      visit.note(
        "replies",
        "problem",
        `A signing certificate in the reply to GET saml cannot be read, ${consequence}.`,
      );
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
  for (const { title } of certificates.filter(({ expiresAt }) => Number.isNaN(expiresAt))) {
    visit.note("certificates", "unknown", `${title} has no expiry date that can be read.`);
  }
  const dated = certificates
    .filter(({ expiresAt }) => !Number.isNaN(expiresAt))
    .sort((a, b) => a.expiresAt - b.expiresAt);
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
