// Reads X.509 certificates from PEM, DER, bare base64 or PKCS#7. For any other file, it says what the file is instead.
import { createHash, X509Certificate } from "node:crypto";
import { blocksIn, elementsIn, firstElement, type Block } from "./pem.js";
import { InputError } from "./input-error.js";
import { memoise } from "./cache.js";

export { mentionsPrivateKey } from "./pem.js";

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

const refusals = {
  key: {
    problem: "holds a private key, which must never be sent to an array",
    fix: "give only the certificate (openssl x509 -in FILE -out certificate.pem)",
  },
  pkcs12: {
    problem: "is a PKCS#12 store (.pfx, .p12), which can hold a private key",
    fix: "give only its certificates (openssl pkcs12 -in FILE -nokeys -out certificates.pem), or a controller's own as `pfx`",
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

/**
 * Every certificate in a file, in order and once each. A private key among them is refused, unless it is to be passed over.
 * No message quotes the input.
 */
export function readCertificates(input: Uint8Array | string, { passesOverKey = false } = {}): Certificate[] {
  if (input.length > maxBytes) throw new CertificateError("large");
  const text = typeof input === "string" ? input : Buffer.from(input).toString("latin1");
  return [...(passesOverKey ? readBesideKey(text) : readAlone(text))];
}

/** A subject or an issuer on one line. Node gives none at all when it is empty, and otherwise the most general name first. */
export function printedName(name: string | undefined): string {
  return (name ?? "").split("\n").reverse().join(", ");
}

const readAlone = memoise((text) => fromBlocks(blocksIn(text)));
const readBesideKey = memoise((text) => {
  const blocks = blocksIn(text);
  const others = blocks.filter(({ kind }) => kind !== "key");
  return fromBlocks(others.some(({ der }) => der) ? others : blocks);
});

function fromBlocks(blocks: Block[]): Certificate[] {
  if (blocks.length === 0) throw new CertificateError("empty");
  if (blocks.some(({ kind }) => kind === "key")) throw new CertificateError("key");
  if (blocks.every(({ kind }) => kind === "other" || kind === "unknown")) throw new CertificateError("none");
  const certificates = blocks.flatMap(fromBlock);
  return [...new Map(certificates.map((certificate) => [certificate.sha256, certificate])).values()];
}

function fromBlock({ kind, der }: Block): Certificate[] {
  if (kind === "other") return [];
  if (kind === "pkcs12" || kind === "keystore") throw new CertificateError(kind);
  if (!der) throw new CertificateError("damaged");
  const members = kind === "pkcs7" ? readBundle(der) : [der];
  if (!members) throw new CertificateError("pkcs7");
  if (members.length === 0) throw new CertificateError("emptyBundle");
  return members.map((member) => {
    const certificate = parse(member);
    // A certificate of X.509 version 1 with the serial number 0 starts as a request does.
    if (!certificate) throw new CertificateError(kind === "request" ? kind : "damaged");
    return certificate;
  });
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

/**
 * The DER of each certificate in a PKCS#7 bundle (.p7b, RFC 5652). Nothing, if it is something else, or damaged.
 * Its certificates are cut out byte for byte. @peculiar/x509 encodes each one afresh, which changes the fingerprint and
 * breaks the signature of a certificate whose CA spelt out a default value, such as `critical: false`.
 */
function readBundle(bytes: Buffer): Buffer[] | undefined {
  const bundle = firstElement(bytes);
  if (!bundle?.content.subarray(0, signedDataType.length).equals(signedDataType)) return undefined;
  const content = firstElement(bundle.content.subarray(signedDataType.length));
  const signedData = content?.tag === firstFieldTag ? firstElement(content.content) : undefined;
  const fields = signedData?.tag === sequenceTag ? elementsIn(signedData.content) : undefined;
  if (!fields) return undefined;
  const set = fields.find(({ tag }) => tag === firstFieldTag);
  const certificates = set ? elementsIn(set.content) : [];
  return certificates?.map(({ whole }) => whole);
}

/** A fingerprint in the form in which we compare and report it: lower case, without colons or spaces. */
export function fingerprintDigits(fingerprint: string): string {
  return fingerprint.replace(/[\s:]/g, "").toLowerCase();
}
