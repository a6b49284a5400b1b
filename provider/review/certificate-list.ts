// What a review notes of each certificate that it finds, and the list of all arrays' certificates by date of expiry.
import type { X509Certificate } from "node:crypto";
import { uniq } from "es-toolkit";
import type { Review, ReviewedCertificate } from "../../schema/review.js";
import type { Position } from "../api/identify.js";
import { getOrCreate } from "../formats/cache.js";
import { printedName } from "../formats/certificate.js";
import { isDue, sha256Of } from "../formats/server-certificate.js";

export type CertificateUse = ReviewedCertificate["use"];

export interface FoundCertificate {
  use: CertificateUse;
  /** Where on the array it is: a controller, an alias in the trust store, or an IdP's entity id. */
  place: string;
  subject: string;
  issuer: string;
  sha256?: string;
  /** An invalid date if it could not be read. `readArrayCertificates` gives no such certificate. */
  expires: Date;
  /** The dates of a controller's certificate, whose life may be only days. */
  validity?: Pick<X509Certificate, "validFrom" | "validTo">;
  /** It is set for a controller's certificate. */
  selfSigned?: boolean;
  /** The controller that serves it, if that has told which one it is. */
  controller?: Position;
  needsSupport: boolean;
}

export interface ArrayCertificates {
  found: FoundCertificate[];
  /** Why `found` may lack a certificate of some use. `isError` is set if the array failed to answer. */
  unknown: { use: CertificateUse; reason: string; isError: boolean }[];
}

export function foundAt(use: CertificateUse, place: string, certificate: X509Certificate): FoundCertificate {
  return {
    use,
    place,
    subject: printedName(certificate.subject),
    issuer: printedName(certificate.issuer),
    sha256: sha256Of(certificate),
    expires: new Date(certificate.validTo),
    needsSupport: false,
  };
}

export function joinCertificates(parts: Partial<ArrayCertificates>[]): ArrayCertificates {
  return { found: parts.flatMap(({ found = [] }) => found), unknown: parts.flatMap(({ unknown = [] }) => unknown) };
}

const dayMs = 24 * 60 * 60 * 1000;

/** Whether it is time to renew it. One whose start is not noted is taken to have a long life. */
export function isDueForRenewal({ validity, expires }: FoundCertificate, now: Date): boolean {
  return isDue(validity ?? { validFrom: new Date(0).toISOString(), validTo: expires.toISOString() }, now);
}

export function listCertificates(
  arrays: { name: string; certificates: ArrayCertificates }[],
  now: Date,
): Pick<Review, "certificates" | "certificatesUnknown"> {
  const merged = new Map<string, ReviewedCertificate>();
  for (const { name: array, certificates } of arrays) {
    for (const found of certificates.found) {
      getOrCreate(merged, certificateKey(found), () => withoutPlaces(found, now)).places.push({
        array,
        name: found.place,
      });
    }
  }
  return {
    certificates: [...merged.values()].sort((a, b) => Date.parse(a.expires) - Date.parse(b.expires)),
    certificatesUnknown: arrays.flatMap(({ name: array, certificates }) =>
      uniq(certificates.unknown.map(({ reason }) => reason)).map((reason) => ({ array, reason })),
    ),
  };
}

/** An IdP's certificate is listed twice if SAML is enabled on only some of its arrays, which shows where Support is needed. */
function certificateKey({ use, needsSupport, sha256, subject, issuer, expires }: FoundCertificate): string {
  return JSON.stringify([use, needsSupport, sha256 ?? [subject, issuer, expires]]);
}

function withoutPlaces(found: FoundCertificate, now: Date): ReviewedCertificate {
  const { use, subject, issuer, sha256, expires, needsSupport } = found;
  const daysLeft = Math.floor((expires.getTime() - now.getTime()) / dayMs);
  const due = isDueForRenewal(found, now);
  return { use, subject, issuer, sha256, expires: expires.toISOString(), daysLeft, due, places: [], needsSupport };
}
