// Cuts DER, the binary form of certificates and their kin, into its elements. It interprets none of them.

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

/** The elements that follow each other in these bytes. Nothing, if one of them is damaged. */
export function elementsIn(content: Buffer): Element[] | undefined {
  const elements: Element[] = [];
  for (let offset = 0; offset < content.length;) {
    const element = firstElement(content.subarray(offset));
    if (!element || elements.length === maxElements) return undefined;
    elements.push(element);
    offset += element.whole.length;
  }
  return elements;
}

/** The element that the bytes start with. Nothing, if it is damaged. */
export function firstElement(bytes: Buffer, depth: number = 0): Element | undefined {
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
