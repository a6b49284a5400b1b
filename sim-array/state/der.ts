// The values of DER, the binary encoding of certificates (ITU-T X.690), as buffers that can be nested. LDAP uses the
// same encoding, so the writer and reader are those of ldapts, which the simulator loads anyway.
import { BerReader, BerWriter } from "ldapts";

export function tagged(tag: number, ...parts: Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  // A tag and a length take at most five bytes.
  const writer = new BerWriter({ size: content.length + 5 });
  writer.writeBuffer(content, tag);
  return writer.buffer;
}

export function objectIdentifier(dotted: string): Buffer {
  const writer = new BerWriter({ size: 32 });
  writer.writeOID(dotted);
  return writer.buffer;
}

export const booleanTrue = tagged(0x01, Buffer.of(0xff));
export const nullValue = tagged(0x05);

export const integer = (bytes: Uint8Array): Buffer => tagged(0x02, bytes);
export const bitString = (bytes: Uint8Array, unusedBits = 0): Buffer => tagged(0x03, Buffer.of(unusedBits), bytes);
export const octetString = (bytes: Uint8Array): Buffer => tagged(0x04, bytes);
export const sequence = (...values: Buffer[]): Buffer => tagged(0x30, ...values);
export const set = (...values: Buffer[]): Buffer => tagged(0x31, ...values);

/** RFC 5280 asks for UTCTime, with its two-digit year, until 2049, and for GeneralizedTime from then on. */
export function time(date: Date): Buffer {
  const text = date.toISOString().replace(/[-:T]|\.\d+/g, "");
  return date.getUTCFullYear() < 2050 ? tagged(0x17, Buffer.from(text.slice(2))) : tagged(0x18, Buffer.from(text));
}

/** Where the content of the value at the start of `bytes` begins and ends. */
function contentRange(bytes: Buffer): { start: number; end: number } {
  const reader = new BerReader(bytes);
  reader.readSequence();
  return { start: reader.offset, end: reader.offset + reader.length };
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
