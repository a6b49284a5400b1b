// Finds the certificates in a PKCS#7 bundle (.p7b), as RFC 5652 lays it out. They are cut out byte for byte.
// @peculiar/x509 encodes each one afresh, which changes the fingerprint and breaks the signature of a certificate whose
// CA spelt out a default value, such as `critical: false`.

/** The object identifier 1.2.840.113549.1.7.2, with its tag and length. */
const signedDataType = Buffer.from("06092a864886f70d010702", "hex");
const sequenceTag = 0x30;
/** The tag [0], which marks both the content of the bundle and the certificates in that content. */
const firstFieldTag = 0xa0;
/** In place of a length, this says that two zero bytes end the content. Programs that stream their output write it. */
const indefiniteLength = 0x80;
const maxDepth = 16;
const maxElements = 10_000;

interface Element {
  tag: number;
  /** With the tag and the length. */
  whole: Buffer;
  content: Buffer;
}

export interface Bundle {
  /** The DER of each certificate. */
  certificates: Buffer[];
  /** How many bytes of the input the bundle takes up. */
  length: number;
}

/** The bundle that the bytes start with. Nothing, if they start with something else, or it is damaged. */
export function readBundle(bytes: Buffer): Bundle | undefined {
  const bundle = firstElement(bytes, 0);
  if (!bundle?.content.subarray(0, signedDataType.length).equals(signedDataType)) return undefined;
  const content = firstElement(bundle.content.subarray(signedDataType.length), 0);
  const signedData = content?.tag === firstFieldTag ? firstElement(content.content, 0) : undefined;
  const fields = signedData?.tag === sequenceTag ? elementsIn(signedData.content) : undefined;
  if (!fields) return undefined;
  const set = fields.find(({ tag }) => tag === firstFieldTag);
  const certificates = set ? elementsIn(set.content) : [];
  return certificates && { certificates: certificates.map(({ whole }) => whole), length: bundle.whole.length };
}

function elementsIn(content: Buffer): Element[] | undefined {
  const elements: Element[] = [];
  for (let offset = 0; offset < content.length;) {
    const element = firstElement(content.subarray(offset), 0);
    if (!element || elements.length === maxElements) return undefined;
    elements.push(element);
    offset += element.whole.length;
  }
  return elements;
}

function firstElement(bytes: Buffer, depth: number): Element | undefined {
  const [tag, lengthByte] = bytes;
  if (tag === undefined || lengthByte === undefined || depth > maxDepth) return undefined;
  if (lengthByte === indefiniteLength) {
    let end = 2;
    while (bytes[end] !== 0 || bytes[end + 1] !== 0) {
      const inner = firstElement(bytes.subarray(end), depth + 1);
      if (!inner) return undefined;
      end += inner.whole.length;
    }
    return { tag, whole: bytes.subarray(0, end + 2), content: bytes.subarray(2, end) };
  }
  // A length above 127 follows in bytes of its own, and this byte says how many those are.
  const furtherBytes = Math.max(0, lengthByte - indefiniteLength);
  const start = 2 + furtherBytes;
  if (furtherBytes > 4 || bytes.length < start) return undefined;
  const end = start + (furtherBytes === 0 ? lengthByte : bytes.readUIntBE(2, furtherBytes));
  return end > bytes.length ? undefined : { tag, whole: bytes.subarray(0, end), content: bytes.subarray(start, end) };
}
