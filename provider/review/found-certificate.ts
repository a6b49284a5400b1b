// What a review notes of each certificate that it finds on an array, and of those that it could not read.
import type { X509Certificate } from "node:crypto";
import type { ReviewedCertificate } from "../../schema/review.js";
import type { Position } from "../api/served-certificates.js";
import { printedName } from "../formats/certificate.js";
import { sha256Of } from "../formats/server-certificate.js";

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
