// Merges the certificates of all arrays into one list, by date of expiry.
import type { Review, ReviewedCertificate } from "../../schema/review.js";
import { getOrCreate } from "../formats/cache.js";
import type { ArrayCertificates, FoundCertificate } from "./found-certificate.js";

const dayMs = 24 * 60 * 60 * 1000;

export function listCertificates(
  arrays: { name: string; certificates: ArrayCertificates }[],
  now: Date,
): Pick<Review, "certificates" | "certificatesUnknown"> {
  const merged = new Map<string, ReviewedCertificate>();
  for (const { name: array, certificates } of arrays) {
    for (const found of certificates.found) {
      getOrCreate(merged, identityOf(found), () => withoutPlaces(found, now)).places.push({ array, name: found.place });
    }
  }
  return {
    certificates: [...merged.values()].sort((a, b) => Date.parse(a.expires) - Date.parse(b.expires)),
    certificatesUnknown: arrays.flatMap(({ name: array, certificates }) =>
      [...new Set(certificates.unknown.map(({ reason }) => reason))].map((reason) => ({ array, reason })),
    ),
  };
}

/** An IdP's certificate is listed twice if SAML is enabled on only some of its arrays, which shows where Support is needed. */
function identityOf({ use, needsSupport, sha256, subject, issuer, expires }: FoundCertificate): string {
  return JSON.stringify([use, needsSupport, sha256 ?? [subject, issuer, expires]]);
}

function withoutPlaces(found: FoundCertificate, now: Date): ReviewedCertificate {
  const { use, subject, issuer, sha256, expires, needsSupport } = found;
  const daysLeft = Math.floor((expires.getTime() - now.getTime()) / dayMs);
  return { use, subject, issuer, sha256, expires: expires.toISOString(), daysLeft, places: [], needsSupport };
}
