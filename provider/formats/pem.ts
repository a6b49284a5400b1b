// Cuts a file of keys and certificates into its blocks, whichever way they are wrapped: PEM, DER, base64 of either, any
// text encoding, and several of these joined. It does not check what the blocks hold.

/** `unknown` is text that is neither PEM nor base64. `other` has a label that says that it is of no use here. */
type BlockKind = "certificate" | "pkcs7" | "request" | "key" | "pkcs12" | "keystore" | "other" | "unknown";

export interface Block {
  kind: BlockKind;
  /** It is missing if the block's text is damaged. */
  der?: Buffer;
  /** For an encrypted key, the PEM in which OpenSSL takes it. */
  encryptedPem?: string;
}

const derLength = "(?:[0-7].|80|81..|82.{4}|83.{6})";
const pkcsOid = "2a864886f70d01";
const startOfSequence = `^30${derLength}`;
const encryptedKeyShape = new RegExp(`${startOfSequence}30${derLength}06..${pkcsOid}(?:05|0c)`);
/** How DER structures other than a certificate begin, in hex. */
const shapes: [RegExp, BlockKind][] = [
  [new RegExp(`${startOfSequence}020103`), "pkcs12"],
  [new RegExp(`${startOfSequence}02010[01]`), "key"],
  [encryptedKeyShape, "key"],
  [new RegExp(`${startOfSequence}0609${pkcsOid}07`), "pkcs7"],
  [new RegExp(`${startOfSequence}30${derLength}02010030${derLength}(?:31|30)`), "request"],
];

/** Text can start with "0" too, but not with a long-form length or a first element's tag after it. */
const startOfDer = String.raw`0(?:[\x80-\x84]|[\0-\x7f][\x02\x06]|[\0-\x7f]0[\0-\x7f]\x06)`;
const beforeDer = new RegExp(String.raw`(?:^|-----END [A-Z0-9 ]+-----)[\0- ]*(?=${startOfDer})`);
const keySign = /(?:BEGIN|END) [A-Z0-9 ]{0,30}PRIVATE KEY|PuTTY-User-Key-File/;
/** The header lines of an encrypted PKCS#1 key. */
const encryptionHeader = /^\s*Proc-Type:\s*4,ENCRYPTED\s+DEK-Info:\s*(\S+)/;

/** The blocks in their order. A string is either text, or bytes as Latin-1. */
export function blocksIn(input: Uint8Array | string): Block[] {
  const bytes =
    typeof input === "string"
      ? Buffer.from(
          input.replace(/[\u0100-\uffff]/g, (character) => (/[\s\p{Cf}]/u.test(character) ? " " : "?")),
          "latin1",
        )
      : Buffer.from(input);
  // These are the first bytes of the JKS and JCEKS formats.
  if (/^(?:feedfeed|cececece)/.test(bytes.toString("hex", 0, 4))) return [{ kind: "keystore" }];
  const latin1 = bytes.toString("latin1");
  const parts: Block[][] = [];
  for (let offset = 0; offset < bytes.length;) {
    const gap = beforeDer.exec(latin1.slice(offset));
    const start = gap ? offset + gap.index + gap[0].length : bytes.length;
    const der = firstElement(bytes.subarray(start))?.whole ?? bytes.subarray(start);
    parts.push(fromText(latin1.slice(offset, start)), gap ? [fromDer(der)] : []);
    offset = start + der.length;
  }
  return parts.flat();
}

/** Whether a file has a private key in it, in any wrapping, whole or not. */
export function mentionsPrivateKey(input: Uint8Array | string): boolean {
  return blocksIn(input).some(({ kind }) => ["key", "pkcs12", "keystore"].includes(kind));
}

export function toPem(label: string, der: Buffer, headers: string[] = []): string {
  const lines = der.toString("base64").match(/.{1,64}/g) ?? [];
  return [`-----BEGIN ${label}-----`, ...headers, ...lines, `-----END ${label}-----`, ""].join("\n");
}

/** The shape decides and not the label, since `certutil -encode` labels anything a certificate. */
function fromDer(der: Buffer): Block {
  const beginning = der.toString("hex", 0, 40);
  if (encryptedKeyShape.test(beginning)) return { kind: "key", der, encryptedPem: toPem("ENCRYPTED PRIVATE KEY", der) };
  return { kind: shapes.find(([shape]) => shape.test(beginning))?.[1] ?? "certificate", der };
}

/** For ASCII, dropping zero bytes and byte-order marks reads UTF-16 of either order, and files joined by `cat`. */
export function withoutEncodingMarks(latin1: string): string {
  return latin1.replace(/\0|\xef\xbb\xbf|\xff\xfe|\xfe\xff/g, "");
}

function fromText(latin1: string): Block[] {
  const text = withoutEncodingMarks(latin1)
    .replace(/\xc2?\xa0/g, " ")
    // A text that went through JSON or a CI variable often has its line breaks spelt out.
    .replace(/\\+[rn]/g, "\n");
  if (text.trim() === "") return [];
  const blocks = /-----(?:BEGIN|END) /.test(text) ? fromPem(text) : fromBase64(text);
  const hasUnreadKey = keySign.test(text) && !blocks.some(({ kind }) => kind === "key");
  return hasUnreadKey ? [{ kind: "key" }, ...blocks] : blocks;
}

function fromBase64(text: string): Block[] {
  const bytes = decodeBase64(text.trim().replace(/^(["'])(.*)\1$/s, "$2"));
  const blocks = bytes ? blocksIn(bytes) : [];
  return blocks.length > 0 ? blocks : [{ kind: "unknown" }];
}

function fromPem(text: string): Block[] {
  return text.split("-----BEGIN ").flatMap((part, index): Block[] => {
    // An END without its BEGIN is a block that lost its top, and must not vanish from a bundle unnoticed.
    const lostTops = part.split("-----END ").length - (index === 0 ? 1 : 2);
    return [...(index === 0 ? [] : fromPemBlock(part)), ...(lostTops > 0 ? [{ kind: "certificate" } as const] : [])];
  });
}

function fromPemBlock(block: string): Block[] {
  const [, label, body = ""] = /^([^-]+)-----(.*?)-----END /s.exec(block) ?? [];
  if (label === undefined) return [{ kind: "certificate" }];
  const der = decodeBase64(body.replace(encryptionHeader, ""));
  const cipher = encryptionHeader.exec(body)?.[1];
  if (der && cipher !== undefined)
    return [
      { kind: "key", der, encryptedPem: toPem(label, der, ["Proc-Type: 4,ENCRYPTED", `DEK-Info: ${cipher}`, ""]) },
    ];
  if (label.includes("PRIVATE KEY")) return [{ ...(der && fromDer(der)), kind: "key" }];
  // Revocation lists, public keys and parameters travel in bundles, and are of no use to an array.
  if (!/CERTIFICATE|PKCS|CMS/.test(label)) return [{ kind: "other" }];
  // OpenSSL's TRUSTED CERTIFICATE has trust settings after the certificate.
  const inner = der ? blocksIn(label === "TRUSTED CERTIFICATE" ? (firstElement(der)?.whole ?? der) : der) : [];
  return inner.length > 0 && inner.every(({ kind }) => kind !== "unknown") ? inner : [{ kind: "certificate" }];
}

/** Node's decoder stops at the first padding, so texts that were encoded apart and then joined are decoded apart. */
function decodeBase64(text: string): Buffer | undefined {
  const parts = text.replace(/\s+/g, "").split(/(?<==)(?!=)/);
  const isBase64 = parts.every((part) => /^[\w+/-]+={0,2}$/.test(part));
  return isBase64 ? Buffer.concat(parts.map((part) => Buffer.from(part, "base64"))) : undefined;
}

// DER is the binary form of certificates and their kin. The functions below cut it into elements, and interpret none.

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
