// The part of DER, the binary encoding of certificates (ITU-T X.690), that credentials.ts needs. A value is a tag, a
// length and that many bytes of content, which may be further values.

export function tagged(tag: number, ...parts: Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  return Buffer.concat([Buffer.of(tag), encodeLength(content.length), content]);
}

/** A length below 128 is one byte. A longer one starts with a byte that says how many bytes it takes. */
function encodeLength(length: number): Buffer {
  if (length < 0x80) return Buffer.of(length);
  const bytes: number[] = [];
  for (let rest = length; rest > 0; rest >>= 8) bytes.unshift(rest & 0xff);
  return Buffer.of(0x80 | bytes.length, ...bytes);
}

export const booleanTrue = tagged(0x01, Buffer.of(0xff));
export const nullValue = tagged(0x05);

export const integer = (bytes: Uint8Array): Buffer => tagged(0x02, bytes);
export const bitString = (bytes: Uint8Array, unusedBits = 0): Buffer => tagged(0x03, Buffer.of(unusedBits), bytes);
export const octetString = (bytes: Uint8Array): Buffer => tagged(0x04, bytes);
export const utf8String = (text: string): Buffer => tagged(0x0c, Buffer.from(text));
export const sequence = (...values: Buffer[]): Buffer => tagged(0x30, ...values);
export const set = (...values: Buffer[]): Buffer => tagged(0x31, ...values);

/** The first two numbers share a byte. Each other one is written in base 128, with the top bit set until its end. */
export function objectIdentifier(dotted: string): Buffer {
  const [first = 0, second = 0, ...others] = dotted.split(".").map(Number);
  const bytes = others.flatMap((number) => {
    const digits = [number & 0x7f];
    for (let rest = number >> 7; rest > 0; rest >>= 7) digits.unshift(0x80 | (rest & 0x7f));
    return digits;
  });
  return tagged(0x06, Buffer.of(first * 40 + second, ...bytes));
}

/** RFC 5280 asks for UTCTime, with its two-digit year, until 2049, and for GeneralizedTime from then on. */
export function time(date: Date): Buffer {
  const text = date.toISOString().replace(/[-:T]|\.\d+/g, "");
  return date.getUTCFullYear() < 2050 ? tagged(0x17, Buffer.from(text.slice(2))) : tagged(0x18, Buffer.from(text));
}

/** Where the content of the value at the start of `bytes` begins and ends. */
function contentRange(bytes: Buffer): { start: number; end: number } {
  const lengthByte = bytes.readUInt8(1);
  if (lengthByte < 0x80) return { start: 2, end: 2 + lengthByte };
  const lengthSize = lengthByte & 0x7f;
  const start = 2 + lengthSize;
  return { start, end: start + bytes.readUIntBE(2, lengthSize) };
}

export function contentOf(value: Buffer): Buffer {
  const { start, end } = contentRange(value);
  return value.subarray(start, end);
}

/** The whole value at a position in a sequence, counted from 0. */
export function itemAt(encodedSequence: Buffer, position: number): Buffer {
  let rest = contentOf(encodedSequence);
  for (let skipped = 0; skipped < position; skipped++) rest = rest.subarray(contentRange(rest).end);
  return rest.subarray(0, contentRange(rest).end);
}
