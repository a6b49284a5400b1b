// Finds the certificates in a PKCS#7 bundle (.p7b), as RFC 5652 lays it out. They are cut out byte for byte.
// @peculiar/x509 encodes each one afresh, which changes the fingerprint and breaks the signature of a certificate whose
// CA spelt out a default value, such as `critical: false`.
import { elementsIn, firstElement } from "./der.js";

/** The object identifier 1.2.840.113549.1.7.2, with its tag and length. */
const signedDataType = Buffer.from("06092a864886f70d010702", "hex");
const sequenceTag = 0x30;
/** The tag [0], which marks both the content of the bundle and the certificates in that content. */
const firstFieldTag = 0xa0;

export interface Bundle {
  /** The DER of each certificate. */
  certificates: Buffer[];
  /** How many bytes of the input the bundle takes up. */
  length: number;
}

/** The bundle that the bytes start with. Nothing, if they start with something else, or it is damaged. */
export function readBundle(bytes: Buffer): Bundle | undefined {
  const bundle = firstElement(bytes);
  if (!bundle?.content.subarray(0, signedDataType.length).equals(signedDataType)) return undefined;
  const content = firstElement(bundle.content.subarray(signedDataType.length));
  const signedData = content?.tag === firstFieldTag ? firstElement(content.content) : undefined;
  const fields = signedData?.tag === sequenceTag ? elementsIn(signedData.content) : undefined;
  if (!fields) return undefined;
  const set = fields.find(({ tag }) => tag === firstFieldTag);
  const certificates = set ? elementsIn(set.content) : [];
  return certificates && { certificates: certificates.map(({ whole }) => whole), length: bundle.whole.length };
}
