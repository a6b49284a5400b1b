// The certificate that each controller serves, and the CAs that vouch for it. Only a handshake tells which one is served.
// The review has just connected, so that handshake is used. A further one would cost a fleet much processor time.
import { X509Certificate } from "node:crypto";
import type { ArrayClient } from "../api/client.js";
import type { Controller } from "../api/controller.js";
import { ArrayError, hasCode, PassingFault, UntrustedCertificate } from "../api/errors.js";
import { positionOf, type About, type Position } from "../api/identify.js";
import { memoise } from "../formats/cache.js";
import { readCertificates } from "../formats/certificate.js";
import { foundAt, joinCertificates, type ArrayCertificates } from "./certificate-list.js";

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

/** `documentCas` is the document's `tls.ca`. `controllersAsked` counts the different controllers behind its addresses. */
export async function readServedCertificates(
  array: ArrayClient,
  documentCas: string | undefined,
): Promise<ArrayCertificates & { controllersAsked: number }> {
  const handshakes = await Promise.all(array.pair.controllers.map((controller) => shakeHands(array, controller)));
  // Both addresses may lead to one controller.
  const served = [...new Map(handshakes.map((each) => [each.place, each])).values()];
  const trusted = documentCas === undefined ? [] : parseBundle(documentCas);
  const parts = served.map(({ place, controller, certificate, failure }): Partial<ArrayCertificates> => ({
    found: certificate && [
      { ...foundAt("controller", place, certificate), controller, selfSigned: isSignedByOwnKey(certificate) },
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

/** Whatever issuer such a certificate names, no CA vouches for it. */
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
