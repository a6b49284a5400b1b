// Reads X.509 certificates from PEM, DER, bare base64 or PKCS#7. For any other file, it says what the file is instead.
import { createHash, X509Certificate } from "node:crypto";
import { elementsIn, firstElement } from "./der.js";
import { InputError } from "./input-error.js";
import { memoise } from "./cache.js";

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
  key: {
    problem: "holds a private key, which must never be sent to an array",
    fix: "give only the certificate (openssl x509 -in FILE -out certificate.pem)",
  },
  pkcs12: {
    problem: "is a PKCS#12 store (.pfx, .p12), which can hold a private key",
    fix: "give only its certificates (openssl pkcs12 -in FILE -nokeys -out certificates.pem)",
  },
  keystore: {
    problem: "is a Java keystore, which can hold a private key",
    fix: "give only the certificate (keytool -exportcert -rfc -keystore FILE -alias ALIAS)",
  },
  pkcs7: {
    problem: "is PKCS#7, but is damaged, cut short, or not a bundle of certificates",
    fix: "download the certificate chain (.p7b) again",
  },
  emptyBundle: {
    problem: "is a PKCS#7 bundle (.p7b) with no certificate in it",
    fix: "download the certificate chain again",
  },
  request: {
    problem: "is a certificate signing request (CSR), not a certificate",
    fix: "have a CA sign it (openssl x509 -req), or give the CA's own certificate",
  },
  damaged: { problem: "holds a certificate that is damaged or cut short", fix: "export it again, as PEM or DER" },
  none: { problem: "holds no certificate", fix: "give one as PEM (-----BEGIN CERTIFICATE-----) or DER" },
  empty: { problem: "is empty", fix: "give a certificate as PEM (-----BEGIN CERTIFICATE-----) or DER" },
  large: { problem: "is larger than 5 MB, the limit for certificates", fix: "give only those that are needed" },
};
type Refusal = keyof typeof refusals;

/** It keeps the problem apart from the fix, for a caller that has better advice to give. */
export class CertificateError extends InputError {
  readonly problem: string;

  constructor(readonly refusal: Refusal) {
    const { problem, fix } = refusals[refusal];
    super(`${problem}; ${fix}`);
    this.problem = problem;
  }
}

const derLength = "(?:[0-7].|80|81..|82.{4}|83.{6})";
const pkcsOid = "2a864886f70d01";
/** How other DER structures begin, in hex, after the header of their outer SEQUENCE. */
const otherStructures: [RegExp, Refusal][] = [
  [/^020103/, "pkcs12"],
  [/^02010[01]/, "key"],
  [new RegExp(`^30${derLength}06..${pkcsOid}(?:05|0c)`), "key"],
  [new RegExp(`^0609${pkcsOid}07`), "pkcs7"],
  [new RegExp(`^30${derLength}02010030${derLength}(?:31|30)`), "request"],
];

/** Every certificate in a file, in order and once each. No message quotes the input, which may be a key. */
export function readCertificates(input: Uint8Array | string): Certificate[] {
  if (input.length > maxBytes) throw new CertificateError("large");
  return [...(typeof input === "string" ? readText(input) : readBytes(Buffer.from(input).toString("latin1")))];
}

export function mentionsPrivateKey(text: string): boolean {
  return /(?:BEGIN|END) [A-Z0-9 ]{0,30}PRIVATE KEY|PuTTY-User-Key-File/.test(text);
}

/** A subject or an issuer on one line. Node gives none at all when it is empty, and otherwise the most general name first. */
export function printedName(name: string | undefined): string {
  return (name ?? "").split("\n").reverse().join(", ");
}

const readText = memoise((text) => distinct(fromText(text)));
const readBytes = memoise((latin1) => distinct(fromBytes(Buffer.from(latin1, "latin1"))));

function distinct(certificates: Certificate[]): Certificate[] {
  return [...new Map(certificates.map((certificate) => [certificate.sha256, certificate])).values()];
}

function fromBytes(bytes: Buffer): Certificate[] {
  // These are the first bytes of the JKS and JCEKS formats.
  if (/^(?:feedfeed|cececece)/.test(bytes.toString("hex", 0, 4))) throw new CertificateError("keystore");
  // PEM is ASCII, so dropping zero bytes and byte-order marks reads UTF-16 of either order, and files joined by `cat`.
  const text = bytes.toString("latin1").replace(/\0|\xef\xbb\xbf|\xff\xfe|\xfe\xff/g, "");
  if (mentionsPrivateKey(text)) throw new CertificateError("key");
  return isDer(bytes) ? fromDer(bytes) : fromText(text);
}

/** Text can start with "0" too, but not with a long-form length or a first element's tag after it. */
function isDer(bytes: Buffer): boolean {
  return /^30(?:8[0-4]|[0-7].0[26]|[0-7].30[0-7].06)/.test(bytes.toString("hex", 0, 5));
}

function fromText(written: string): Certificate[] {
  // A certificate that went through JSON or a CI variable often has its line breaks spelt out.
  const text = written.replace(/\\[rn]|\ufeff/g, "\n");
  if (mentionsPrivateKey(text)) throw new CertificateError("key");
  if (text.trim() === "") throw new CertificateError("empty");
  if (!text.includes("-----BEGIN ")) {
    const bytes = decodeBase64(text);
    if (bytes === undefined) throw new CertificateError(text.includes("-----END ") ? "damaged" : "none");
    return fromBytes(bytes);
  }
  const certificates = text.split("-----BEGIN ").flatMap((part, index) => {
    // An END without its BEGIN is a certificate that lost its top, and must not vanish from a bundle unnoticed.
    if (part.split("-----END ").length !== (index === 0 ? 1 : 2)) throw new CertificateError("damaged");
    return index === 0 ? [] : fromPemBlock(part);
  });
  if (certificates.length === 0) throw new CertificateError("none");
  return certificates;
}

function fromPemBlock(block: string): Certificate[] {
  const [, label, body = ""] = /^([^-]+)-----(.*?)-----END /s.exec(block) ?? [];
  if (label === undefined) throw new CertificateError("damaged");
  // Revocation lists, public keys and parameters travel in bundles, and are of no use to an array.
  if (!/CERTIFICATE|PKCS|CMS/.test(label)) return [];
  const der = decodeBase64(body);
  if (der === undefined) throw new CertificateError("damaged");
  // OpenSSL's TRUSTED CERTIFICATE has trust settings after the certificate.
  return fromDer(label === "TRUSTED CERTIFICATE" ? der.subarray(0, boundsOfSequence(der).end) : der);
}

function decodeBase64(text: string): Buffer | undefined {
  const compact = text.replace(/\s+/g, "");
  return /^[A-Za-z0-9+/]+={0,2}$/.test(compact) ? Buffer.from(compact, "base64") : undefined;
}

function fromDer(bytes: Buffer): Certificate[] {
  const certificates: Certificate[] = [];
  let rest = bytes;
  // Files may have been joined, and may end in white space or zero bytes.
  do {
    const bundle = readBundle(rest);
    if (bundle?.certificates.length === 0) throw new CertificateError("emptyBundle");
    const end = bundle?.length ?? boundsOfSequence(rest).end;
    certificates.push(...(bundle?.certificates ?? [rest.subarray(0, end)]).map(requireCertificate));
    rest = rest.subarray(end);
  } while (rest.some((byte) => byte > spaceByte));
  return certificates;
}

function requireCertificate(der: Buffer): Certificate {
  const certificate = parse(der);
  if (certificate) return certificate;
  const { start } = boundsOfSequence(der);
  const beginning = der.toString("hex", start, start + 32);
  throw new CertificateError(otherStructures.find(([shape]) => shape.test(beginning))?.[1] ?? "damaged");
}

/** Where the content of the first DER SEQUENCE starts and ends. */
function boundsOfSequence(der: Buffer): { start: number; end: number } {
  const [tag, first = 0] = der;
  const lengthBytes = first > 0x80 ? first - 0x80 : 0;
  const start = 2 + lengthBytes;
  if (tag !== sequenceTag || lengthBytes > 4 || der.length < start) throw new CertificateError("damaged");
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
    subject: printedName(certificate.subject),
    notAfter,
  };
}

/** The object identifier 1.2.840.113549.1.7.2, with its tag and length. */
const signedDataType = Buffer.from("06092a864886f70d010702", "hex");
/** The tag [0], which marks both the content of the bundle and the certificates in that content. */
const firstFieldTag = 0xa0;

interface Bundle {
  /** The DER of each certificate. */
  certificates: Buffer[];
  /** How many bytes of the input the bundle takes up. */
  length: number;
}

/**
 * The PKCS#7 bundle (.p7b, RFC 5652) that the bytes start with. Nothing, if they start with something else, or it is damaged.
 * Its certificates are cut out byte for byte. @peculiar/x509 encodes each one afresh, which changes the fingerprint and
 * breaks the signature of a certificate whose CA spelt out a default value, such as `critical: false`.
 */
function readBundle(bytes: Buffer): Bundle | undefined {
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

/** A fingerprint in the form in which we compare and report it: lower case, without colons or spaces. */
export function fingerprintDigits(fingerprint: string): string {
  return fingerprint.replace(/[\s:]/g, "").toLowerCase();
}
