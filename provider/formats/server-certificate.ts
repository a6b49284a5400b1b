// A controller's own certificate, called the leaf, and its chain: the CAs that lead from it up to a root.
import { X509Certificate } from "node:crypto";
import { CertificateError, fingerprintDigits, printedName, readCertificates, type Certificate } from "./certificate.js";
import { elementsIn, firstElement, mentionsPrivateKey } from "./pem.js";
import { InputError } from "./input-error.js";

/** The leaf, and then each issuer in turn. */
export type Chain = [X509Certificate, ...X509Certificate[]];

/** No real chain is near this long, and the limit keeps the search for one short. */
const maxCertificates = 16;

const longestNoticeMs = 30 * 24 * 60 * 60 * 1000;

/** The line that takes the place of a key in a chain's text, so that a later check can tell that there was one. */
export const keyLeftOut = "A private key was left out here.\n";

/** The certificates of a file that is to hold one leaf and its CAs. The leaf's key may be in it too, and is left behind. */
export function readChainFile(input: Uint8Array | string): Certificate[] {
  let certificates: Certificate[];
  try {
    certificates = readCertificates(input, { passesOverKey: true });
  } catch (error) {
    if (!(error instanceof CertificateError) || error.refusal !== "key") throw error;
    throw new InputError("This holds a private key and no certificate. Give the key as `privateKey`.");
  }
  if (certificates.length > maxCertificates)
    throw new InputError(
      `This holds more than ${maxCertificates} certificates. Give only the controller's and its CAs.`,
    );
  findLeaf(certificates);
  const note = mentionsPrivateKey(input) ? keyLeftOut : "";
  return certificates.map((each, index) => (index === 0 ? { ...each, pem: note + each.pem } : each));
}

/** The one certificate that is no CA. Where that does not settle it, it is the one that has issued none of the others. */
export function findLeaf(certificates: Certificate[]): X509Certificate {
  const all = certificates.map(({ pem }) => new X509Certificate(pem));
  const ends = all.filter((each) => all.every((other) => other === each || other.issuer !== each.subject));
  const leaves = [all.filter(({ ca }) => !ca), ends].find(({ length }) => length === 1);
  if (leaves?.[0]) return leaves[0];
  const names = all.map((each) => `"${nameOf(each)}"`).join(", ");
  throw new InputError(
    `This must hold one controller's certificate and its CAs, and it holds ${names}. Take the others out.`,
  );
}

/**
 * Follows verified signatures from the leaf up to a root, or else to a CA in `trusted`. Where CAs are cross-signed or
 * renewed there are several ways up, and the best is one that is whole, then one in date, then one that is trusted.
 */
export function buildChain(
  leaf: X509Certificate,
  given: X509Certificate[],
  trusted: X509Certificate[],
  now: Date,
): { chain: Chain; isWhole: boolean } {
  const isTrusted = (certificate: X509Certificate): boolean => includesCertificate(trusted, certificate);
  const candidates = [...trusted, ...given.filter((each) => !isTrusted(each))];
  const tried = new Set([leaf.fingerprint256]);
  const waysUp = (chain: Chain, top: X509Certificate): Chain[] => {
    if (isSelfSigned(top)) return [chain];
    const issuers = candidates.filter((each) => !tried.has(each.fingerprint256) && hasIssued(each, top));
    // Each CA is followed only once, so those that are in date go first.
    issuers.sort((a, b) => Number(isInDate(b, now)) - Number(isInDate(a, now)));
    for (const issuer of issuers) tried.add(issuer.fingerprint256);
    return [...issuers.flatMap((issuer) => waysUp([...chain, issuer], issuer)), chain];
  };
  const isWhole = (chain: Chain): boolean =>
    isSelfSigned(topOf(chain)) || (chain.length > 1 && isTrusted(topOf(chain)));
  const rank = (chain: Chain): number =>
    isWhole(chain) ? 4 + 2 * Number(chain.every((each) => isInDate(each, now))) + Number(chain.some(isTrusted)) : 0;
  const [chain = [leaf]] = waysUp([leaf], leaf).sort((a, b) => rank(b) - rank(a));
  return { chain, isWhole: isWhole(chain) };
}

export function topOf(chain: Chain): X509Certificate {
  return chain.at(-1) ?? chain[0];
}

export function includesCertificate(list: X509Certificate[], { fingerprint256 }: X509Certificate): boolean {
  return list.some((each) => each.fingerprint256 === fingerprint256);
}

export function isInDate({ validFrom, validTo }: X509Certificate, now: Date): boolean {
  return new Date(validFrom) <= now && now <= new Date(validTo);
}

/** Whether it is time to renew a leaf: in its last 30 days, or in the last third of a life of under 90 days. */
export function isDue({ validFrom, validTo }: Pick<X509Certificate, "validFrom" | "validTo">, now: Date): boolean {
  const end = Date.parse(validTo);
  return end - now.getTime() <= Math.min(longestNoticeMs, (end - Date.parse(validFrom)) / 3);
}

/** The SHA-256 fingerprint, in lower case without colons. */
export function sha256Of({ fingerprint256 }: X509Certificate): string {
  return fingerprintDigits(fingerprint256);
}

/** The encoded identifiers of the RSA and ECDSA signatures that use another hash than SHA-256. */
const signaturesByHash = {
  sha1: ["06092a864886f70d010105", "06072a8648ce3d0401"],
  sha384: ["06092a864886f70d01010c", "06082a8648ce3d040303"],
  sha512: ["06092a864886f70d01010d", "06082a8648ce3d040304"],
};

/** Node does not tell a certificate's signature algorithm, which stands just after its version and serial number. */
export function signatureHashOf({ raw }: X509Certificate): string {
  const start = raw.subarray(0, 64);
  const found = Object.entries(signaturesByHash).find(([, ids]) => ids.some((id) => start.includes(id, 0, "hex")));
  return found?.[0] ?? "sha256";
}

export function nameOf(certificate: X509Certificate, part: "subject" | "issuer" = "subject"): string {
  return printedName(certificate[part]);
}

export function pemOf(certificates: X509Certificate[]): string {
  return certificates.map((each) => `${each.toString().trimEnd()}\n`).join("");
}

export function isSelfSigned(certificate: X509Certificate): boolean {
  return certificate.subject === certificate.issuer && certificate.verify(certificate.publicKey);
}

/** A root of X.509 version 1 cannot say that it is a CA, and counts as one all the same. */
function hasIssued(issuer: X509Certificate, certificate: X509Certificate): boolean {
  return certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey) && (issuer.ca || isSelfSigned(issuer));
}

// Reads two things that TLS clients insist on, and that Node does not tell of a certificate.

const md5WithRsaId = "06092a864886f70d010104";
const keyUsageId = "0603551d0f";
const extensionsTag = 0xa3;
const digitalSignatureBit = 0x80;

/** The hash of its signature, if clients refuse that one. Nobody checks the signature that a root gives itself. */
export function findBrokenHash(certificate: X509Certificate): "MD5" | "SHA-1" | undefined {
  if (isSelfSigned(certificate)) return undefined;
  const [, algorithm] = partsOf(certificate.raw);
  if (algorithm?.includes(md5WithRsaId, 0, "hex")) return "MD5";
  return signatureHashOf(certificate) === "sha1" ? "SHA-1" : undefined;
}

/** Whether its key may sign a handshake. A certificate that lists no key usage sets no limit. */
export function maySignHandshakes({ raw }: X509Certificate): boolean {
  const [signedPart] = partsOf(raw);
  const [extensions] = partsOf(partsOf(signedPart).find(([tag]) => tag === extensionsTag));
  const keyUsage = partsOf(extensions)
    .map(partsOf)
    .find(([id]) => id?.toString("hex") === keyUsageId);
  if (!keyUsage) return true;
  // The flags follow the bit string's tag, its length and its count of unused bits.
  const [bitString] = partsOf(keyUsage.at(-1));
  return ((bitString?.[3] ?? 0) & digitalSignatureBit) !== 0;
}

/** The elements inside this one, each with its tag and length. */
function partsOf(element: Buffer | undefined): Buffer[] {
  const content = element && firstElement(element)?.content;
  return ((content && elementsIn(content)) ?? []).map(({ whole }) => whole);
}
