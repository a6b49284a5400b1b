// How the API describes and exports a certificate, whether of the trust store or of a controller's key store.
import { X509Certificate } from "node:crypto";
import { now, type ArrayModel } from "../array/model.js";
import { keepNewest } from "../keep-newest.js";
import { parseName } from "../state/names.js";
import type { Answer, Call } from "../web/operation.js";
import { offerFile } from "./files.js";

export interface StoreEntry {
  alias: string;
  pem: string;
}

/** What depends on the store that holds a certificate. */
interface PlaceInStore {
  truststore: boolean;
  isUserInstalled: boolean;
  isKeyEntry: boolean;
  /** The status until the certificate expires. */
  status: "trusted" | "selfSigned" | "incompleteTrustChain";
}

/** Parsing a certificate costs more than all the rest of a request. */
const parsedCertificates = new Map<string, X509Certificate>();

export function describeCertificate(array: ArrayModel, { alias, pem }: StoreEntry, place: PlaceInStore): object {
  const certificate = parsedCertificates.get(pem) ?? new X509Certificate(pem);
  parsedCertificates.set(pem, certificate);
  keepNewest(parsedCertificates, 100);
  const subject = describeName(certificate.subject);
  const issuer = describeName(certificate.issuer);
  const leafType = certificate.subject === certificate.issuer ? "selfSigned" : "caSigned";
  return {
    alias,
    shaFingerprint: plainHex(certificate.fingerprint),
    sha256Fingerprint: plainHex(certificate.fingerprint256),
    subjectDN: subject.dn,
    subjectRdns: subject.rdns,
    issuerDN: issuer.dn,
    issuerRdns: issuer.rdns,
    start: new Date(certificate.validFrom).toISOString(),
    expire: new Date(certificate.validTo).toISOString(),
    ...place,
    status: hasExpired(array, certificate) ? "expired" : place.status,
    type: certificate.ca && !place.isKeyEntry ? "certificateAuthority" : leafType,
  };
}

export function hasExpired(array: ArrayModel, { validTo }: X509Certificate): boolean {
  return Date.parse(validTo) < now(array);
}

/** The form that NetApp's certificate modules compare with. */
function plainHex(fingerprint: string): string {
  return fingerprint.replaceAll(":", "").toLowerCase();
}

/**
 * Node gives one part to a line, from the root down, and nothing for an empty name. Java prints the other way round.
 */
export function describeName(name: string | undefined): { dn: string; rdns: object[] } {
  const dn = name ? name.split("\n").reverse().join(", ") : "";
  return { dn, rdns: parseName(dn).map((attributes) => ({ attributes })) };
}

export function exportCertificate(call: Call, { pem }: StoreEntry): Answer {
  return offerFile(call, call.array.assumptions.certificateExportForm === "der" ? new X509Certificate(pem).raw : pem);
}
