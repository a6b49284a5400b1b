// Finds every certificate that access to one array depends on: the controllers' own, the CAs, and the identity provider's.
// It also lists those of all arrays by date of expiry.
import { X509Certificate } from "node:crypto";
import { partition, uniq } from "es-toolkit";
import type { DesiredArray } from "../../schema/desired.js";
import type { Failure } from "../../schema/report.js";
import type { Review, ReviewedCertificate } from "../../schema/review.js";
import { staleDataWarning, type ArrayClient } from "../api/client.js";
import type { Controller } from "../api/controller.js";
import { ArrayError, hasCode, PassingFault, UntrustedCertificate } from "../api/errors.js";
import { positionOf, type About, type Position } from "../api/identify.js";
import { system } from "../api/paths.js";
import { getOrCreate, memoise } from "../formats/cache.js";
import { printedName, readCertificates } from "../formats/certificate.js";
import { isDue, sha256Of } from "../formats/server-certificate.js";
import { readInstalledCertificates, readSigningCertificates } from "../resources/stored-certificates.js";

type CertificateUse = ReviewedCertificate["use"];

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

function foundAt(use: CertificateUse, place: string, certificate: X509Certificate): FoundCertificate {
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

function joinCertificates(parts: Partial<ArrayCertificates>[]): ArrayCertificates {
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
      const { places } = getOrCreate(merged, certificateKey(found), () => withoutPlaces(found, now));
      places.push({ array, name: found.place });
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

type Part = Partial<ArrayCertificates>;

/** The arrays of a fleet share their identity provider, and parsing its certificate is slow. */
const parse = memoise((pem) => new X509Certificate(pem));

/** After a `loginFailure` it reads only what the TLS handshakes show, so that no further login fails. */
export async function readArrayCertificates(
  array: ArrayClient,
  { connection }: DesiredArray,
  loginFailure?: Failure,
): Promise<ArrayCertificates> {
  if (loginFailure) {
    const reason = `The array could not be read: ${loginFailure.message}`;
    const isWorthTrying = loginFailure.code !== "unreachable" && loginFailure.code !== "interrupted";
    const served = isWorthTrying ? await readServedCertificates(array, connection.tls?.ca) : undefined;
    const unread: CertificateUse[] = ["ca", "identity-provider"];
    // Without a login, nothing tells whether the array has a controller that the document does not list.
    if (served?.controllersAsked !== 2) unread.push("controller");
    return withDatesOnly([served ?? {}, { unknown: unread.map((use) => ({ use, reason, isError: true })) }]);
  }
  const [served, installed, signing] = await Promise.all([
    readServedCertificates(array, connection.tls?.ca),
    orUnknown("ca", "The trusted certificates", installedCas(array)),
    orUnknown("identity-provider", "The identity provider's certificates", signingCertificates(array)),
  ]);
  const unlisted =
    served.controllersAsked === 2
      ? {}
      : await orUnknown("controller", "The list of controllers", secondController(array));
  const stale: Part = { unknown: array.sawStaleData ? [{ use: "ca", reason: staleDataWarning, isError: false }] : [] };
  return withDatesOnly([served, unlisted, installed, signing, stale]);
}

async function installedCas(array: ArrayClient): Promise<Part> {
  const installed = await readInstalledCertificates(array);
  return {
    found: installed.map(({ alias, ...listed }) => ({ use: "ca", place: alias, ...listed, needsSupport: false })),
  };
}

async function signingCertificates(array: ArrayClient): Promise<Part> {
  const use = "identity-provider";
  const saml = await readSigningCertificates(array).catch(async (error: unknown) => {
    // Firmware without SAML has no identity provider.
    if (!hasCode(error, "unsupported") || (await array.connect()).samlEnabled) throw error;
  });
  if (!saml) return {};
  const parts = saml.identityProviders.map(({ entityId, certificates, hasUnreadable }): Part => {
    const isIncomplete = hasUnreadable || (saml.samlEnabled && certificates.length === 0);
    const reason = `The array gives a signing certificate of the identity provider ${entityId} in no form that can be read. Look it up at the identity provider.`;
    return {
      found: certificates.map(({ pem }) => ({ ...foundAt(use, entityId, parse(pem)), needsSupport: saml.samlEnabled })),
      unknown: isIncomplete ? [{ use, reason, isError: false }] : [],
    };
  });
  return joinCertificates(parts);
}

/** Says so if the document leads to one controller, and the array has two. */
async function secondController(array: ArrayClient): Promise<Part> {
  if ((await array.get(`${system}/controllers`)).list().length < 2) return {};
  const reason =
    "The array has a second controller, to which the document does not lead. Add its address to `controllers`.";
  return { unknown: [{ use: "controller", reason, isError: false }] };
}

async function orUnknown(use: CertificateUse, title: string, reading: Promise<Part>): Promise<Part> {
  try {
    return await reading;
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    const reason = `${title} could not be read: ${error.message}`;
    return { unknown: [{ use, reason, isError: error.code !== "unsupported" }] };
  }
}

/** Joins the parts. A certificate whose expiry cannot be read counts as unknown. */
function withDatesOnly(parts: Part[]): ArrayCertificates {
  const { found, unknown } = joinCertificates(parts);
  const [undated, dated] = partition(found, ({ expires }) => Number.isNaN(expires.getTime()));
  const gaps = undated.map(({ use, place }) => ({
    use,
    reason: `The certificate at ${place} has no expiry date that can be read.`,
    isError: false,
  }));
  return { found: dated, unknown: [...unknown, ...gaps] };
}

interface Handshake {
  /** `controller A`, or the address of a controller that has not told its position. */
  place: string;
  controller?: Position;
  certificate?: X509Certificate;
  /** Why the controller could not be asked, in a whole sentence. */
  failure?: string;
}

/** The arrays of a fleet share their CAs, and parsing one is slow. */
const parseBundle = memoise((bundle) => readCertificates(bundle).map(({ pem }) => new X509Certificate(pem)));

/**
 * The certificate that each controller serves, and the CAs that vouch for it. Only a handshake tells which one is served.
 * The review has just connected, so that handshake is used, since a further one would cost a fleet much processor time.
 * `documentCas` is the document's `tls.ca`. `controllersAsked` counts the different controllers behind its addresses.
 */
async function readServedCertificates(
  array: ArrayClient,
  documentCas: string | undefined,
): Promise<ArrayCertificates & { controllersAsked: number }> {
  const handshakes = await Promise.all(array.pair.controllers.map((controller) => shakeHands(array, controller)));
  // Both addresses may lead to one controller.
  const served = [...new Map(handshakes.map((each) => [each.place, each])).values()];
  const trusted = documentCas === undefined ? [] : parseBundle(documentCas);
  const parts = served.map(({ place, controller, certificate, failure }): Part => ({
    found: certificate && [
      {
        ...foundAt("controller", place, certificate),
        controller,
        selfSigned: isSignedByOwnKey(certificate),
        validity: { validFrom: certificate.validFrom, validTo: certificate.validTo },
      },
      ...sentCas(certificate).map((ca) => foundAt("ca", `chain of ${place}`, ca)),
    ],
    unknown: failure === undefined ? [] : [{ use: "controller", reason: failure, isError: true }],
  }));
  const leaves = served.flatMap(({ certificate }) => certificate ?? []);
  const found = vouchingCas(leaves, trusted).map((ca) => foundAt("ca", "tls.ca of the document", ca));
  return { ...joinCertificates([...parts, { found }]), controllersAsked: served.length };
}

async function shakeHands(array: ArrayClient, controller: Controller): Promise<Handshake> {
  const { url } = controller;
  try {
    const letter = positionOf(await identifyWithRetry(array, controller));
    const place = letter ? `controller ${letter.toUpperCase()}` : url;
    return { place, controller: letter, certificate: controller.lastCertificate };
  } catch (error) {
    // Another array's certificate is no part of this one's review.
    if (hasCode(error, "wrong-array")) return { place: url, failure: error.message };
    const certificate = controller.lastCertificate;
    // An expired certificate is not trusted, and is the one that a review most needs to show.
    if (error instanceof UntrustedCertificate) {
      const failure = `The certificate of ${url} is not trusted (${error.message}), so it may not be this array's. Check it, and the document's \`tls\`.`;
      return { place: url, certificate, failure };
    }
    if (!(error instanceof PassingFault || error instanceof ArrayError)) throw error;
    return { place: url, certificate, failure: `${url} is not answering: ${error.message}.` };
  }
}

/** A connection that was dropped or refused gets a second try. One that hung does not, since that takes as long again. */
function identifyWithRetry({ pair }: ArrayClient, controller: Controller): Promise<About> {
  return pair.about(controller).catch((error: unknown) => {
    if (!(error instanceof PassingFault) || error.kind === "silent") throw error;
    return pair.about(controller);
  });
}

/** Tests the signature and not the issuer's name, since a self-signed certificate may name any issuer. */
function isSignedByOwnKey(certificate: X509Certificate): boolean {
  return certificate.verify(certificate.publicKey);
}

/** The further certificates that a controller sent in the handshake. */
function sentCas(leaf: X509Certificate): X509Certificate[] {
  const chain = [leaf];
  for (let next = leaf.issuerCertificate; next; next = next.issuerCertificate) {
    const { fingerprint256 } = next;
    if (chain.some((earlier) => earlier.fingerprint256 === fingerprint256)) break;
    chain.push(next);
  }
  return chain.slice(1);
}

/** Those of `trusted` that stand above a leaf. A bundle may hold many other CAs, on which this array does not depend. */
function vouchingCas(leaves: X509Certificate[], trusted: X509Certificate[]): X509Certificate[] {
  const vouching = new Set<X509Certificate>();
  const below = leaves.flatMap((leaf) => [leaf, ...sentCas(leaf)]);
  // The loop also visits the CAs that it appends.
  for (const certificate of below) {
    for (const ca of trusted.filter((each) => !vouching.has(each) && certificate.checkIssued(each))) {
      vouching.add(ca);
      below.push(ca);
    }
  }
  // A self-signed certificate may be its own entry in `tls.ca`, and is listed as the controller's already.
  return [...vouching].filter((ca) => !leaves.some((leaf) => leaf.fingerprint256 === ca.fingerprint256));
}
