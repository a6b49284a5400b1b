import { createHash, X509Certificate } from "node:crypto";
import { InputError } from "./input-error.js";
import { memoise } from "./cache.js";
import { readBundle } from "./pkcs7.js";

export interface Certificate {
  /** One block, written afresh from the DER, so that nothing else in the file is ever sent. */
  pem: string;
  sha256: string;
  sha1: string;
  subject: string;
  notAfter: Date;
}

const maxBytes = 5 * 1024 * 1024;
const sequenceTag = 0x30;
const spaceByte = 0x20;

const refusals = {
  key: "holds a private key, which must never be sent to an array; give only the certificate (openssl x509 -in FILE -out certificate.pem)",
  pkcs12:
    "is a PKCS#12 store (.pfx, .p12), which can hold a private key; give only its certificates (openssl pkcs12 -in FILE -nokeys -out certificates.pem)",
  keystore:
    "is a Java keystore, which can hold a private key; give only the certificate (keytool -exportcert -rfc -keystore FILE -alias ALIAS)",
  pkcs7:
    "is PKCS#7, but is damaged, cut short, or not a bundle of certificates; download the certificate chain (.p7b) again",
  emptyBundle: "is a PKCS#7 bundle (.p7b) with no certificate in it; download the certificate chain again",
  request:
    "is a certificate signing request (CSR), not a certificate; have a CA sign it (openssl x509 -req), or give the CA's own certificate",
  damaged: "holds a certificate that is damaged or cut short; export it again, as PEM or DER",
  none: "holds no certificate; give one as PEM (-----BEGIN CERTIFICATE-----) or DER",
  empty: "is empty; give a certificate as PEM (-----BEGIN CERTIFICATE-----) or DER",
  large: "is larger than 5 MB, the limit for certificates; give only those that are needed",
};
type Refusal = keyof typeof refusals;

/** How other DER structures begin, in hex, after the header of their outer SEQUENCE. */
const derLength = "(?:[0-7].|80|81..|82.{4}|83.{6})";
const pkcsOid = "2a864886f70d01";
const otherStructures: [RegExp, Refusal][] = [
  [/^020103/, "pkcs12"],
  [/^02010[01]/, "key"],
  [new RegExp(`^30${derLength}06..${pkcsOid}(?:05|0c)`), "key"],
  [new RegExp(`^0609${pkcsOid}07`), "pkcs7"],
  [new RegExp(`^30${derLength}02010030${derLength}(?:31|30)`), "request"],
];

/** Every certificate in a file, in order and once each. No message quotes the input, which may be a key. */
export function readCertificates(input: Uint8Array | string): Certificate[] {
  if (input.length > maxBytes) throw refuse("large");
  return [...(typeof input === "string" ? readText(input) : readBytes(Buffer.from(input).toString("latin1")))];
}

export function mentionsPrivateKey(text: string): boolean {
  return /(?:BEGIN|END) [A-Z0-9 ]{0,30}PRIVATE KEY|PuTTY-User-Key-File/.test(text);
}

const readText = memoise((text) => distinct(fromText(text)));
const readBytes = memoise((latin1) => distinct(fromBytes(Buffer.from(latin1, "latin1"))));

function refuse(refusal: Refusal): InputError {
  return new InputError(refusals[refusal]);
}

function distinct(certificates: Certificate[]): Certificate[] {
  return [...new Map(certificates.map((certificate) => [certificate.sha256, certificate])).values()];
}

function fromBytes(bytes: Buffer): Certificate[] {
  if (/^(?:feedfeed|cececece)/.test(bytes.toString("hex", 0, 4))) throw refuse("keystore");
  // PEM is ASCII, so dropping zero bytes and byte-order marks reads UTF-16 of either order, and files joined by `cat`.
  const text = bytes.toString("latin1").replace(/\0|\xef\xbb\xbf|\xff\xfe|\xfe\xff/g, "");
  if (mentionsPrivateKey(text)) throw refuse("key");
  return isDer(bytes) ? fromDer(bytes) : fromText(text);
}

/** Text can start with "0" too, but not with a long-form length or a first element's tag after it. */
function isDer(bytes: Buffer): boolean {
  return /^30(?:8[0-4]|[0-7].0[26]|[0-7].30[0-7].06)/.test(bytes.toString("hex", 0, 5));
}

function fromText(written: string): Certificate[] {
  // A certificate that went through JSON or a CI variable often has its line breaks spelt out.
  const text = written.replace(/\\[rn]|\ufeff/g, "\n");
  if (mentionsPrivateKey(text)) throw refuse("key");
  if (text.trim() === "") throw refuse("empty");
  if (!text.includes("-----BEGIN ")) {
    const bytes = decodeBase64(text);
    if (bytes === undefined) throw refuse(text.includes("-----END ") ? "damaged" : "none");
    return fromBytes(bytes);
  }
  const certificates = text.split("-----BEGIN ").flatMap((part, index) => {
    // An END without its BEGIN is a certificate that lost its top, and must not vanish from a bundle unnoticed.
    if (part.split("-----END ").length !== (index === 0 ? 1 : 2)) throw refuse("damaged");
    return index === 0 ? [] : fromBlock(part);
  });
  if (certificates.length === 0) throw refuse("none");
  return certificates;
}

function fromBlock(block: string): Certificate[] {
  const [, label, body = ""] = /^([^-]+)-----(.*?)-----END /s.exec(block) ?? [];
  if (label === undefined) throw refuse("damaged");
  // Revocation lists, public keys and parameters travel in bundles, and are of no use to an array.
  if (!/CERTIFICATE|PKCS|CMS/.test(label)) return [];
  const der = decodeBase64(body);
  if (der === undefined) throw refuse("damaged");
  // OpenSSL's TRUSTED CERTIFICATE has trust settings after the certificate.
  return fromDer(label === "TRUSTED CERTIFICATE" ? der.subarray(0, measure(der).end) : der);
}

function decodeBase64(text: string): Buffer | undefined {
  const compact = text.replace(/\s+/g, "");
  return /^[A-Za-z0-9+/]+={0,2}$/.test(compact) ? Buffer.from(compact, "base64") : undefined;
}

function fromDer(bytes: Buffer): Certificate[] {
  const certificates: Certificate[] = [];
  let rest = bytes;
  do {
    const bundle = readBundle(rest);
    if (bundle?.certificates.length === 0) throw refuse("emptyBundle");
    const end = bundle?.length ?? measure(rest).end;
    certificates.push(...(bundle?.certificates ?? [rest.subarray(0, end)]).map(requireCertificate));
    rest = rest.subarray(end);
  } while (rest.some((byte) => byte > spaceByte));
  return certificates;
}

function requireCertificate(der: Buffer): Certificate {
  const certificate = parse(der);
  if (certificate) return certificate;
  const { start } = measure(der);
  const beginning = der.toString("hex", start, start + 32);
  throw refuse(otherStructures.find(([shape]) => shape.test(beginning))?.[1] ?? "damaged");
}

/** Where the content of the first DER SEQUENCE starts and ends. */
function measure(der: Buffer): { start: number; end: number } {
  const [tag, first = 0] = der;
  const lengthBytes = first > 0x80 ? first - 0x80 : 0;
  const start = 2 + lengthBytes;
  if (tag !== sequenceTag || lengthBytes > 4 || der.length < start) throw refuse("damaged");
  return { start, end: start + (lengthBytes === 0 ? first : der.readUIntBE(2, lengthBytes)) };
}

function parse(der: Buffer): Certificate | undefined {
  let certificate: X509Certificate;
  try {
    certificate = new X509Certificate(der);
  } catch {
    return undefined;
  }
  const notAfter = new Date(certificate.validTo);
  if (Number.isNaN(notAfter.getTime())) return undefined;
  return {
    pem: certificate.toString(),
    sha256: createHash("sha256").update(certificate.raw).digest("hex"),
    sha1: createHash("sha1").update(certificate.raw).digest("hex"),
    // Node gives no subject at all when it is empty, and otherwise the most general name first.
    subject: (certificate.subject || "").split("\n").reverse().join(", "),
    notAfter,
  };
}
