// Reads two things that TLS clients insist on, and that Node does not tell of a certificate.
import type { X509Certificate } from "node:crypto";
import { elementsIn, firstElement } from "./der.js";
import { isSelfSigned, signatureHashOf } from "./server-certificate.js";

const md5WithRsaId = "06092a864886f70d010104";
const keyUsageId = "0603551d0f";
const extensionsTag = 0xa3;
const digitalSignatureBit = 0x80;

/** The hash of its signature, if clients refuse that one. Nobody checks the signature that a root gives itself. */
export function brokenHashOf(certificate: X509Certificate): "MD5" | "SHA-1" | undefined {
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
