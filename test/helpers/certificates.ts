import "reflect-metadata";
import * as x509 from "@peculiar/x509";
import { createHash, createPublicKey, generateKeyPair, type KeyObject, randomBytes, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import { promisify } from "node:util";

const DAY = 24 * 60 * 60 * 1000;

export interface CertificateOptions {
  /** The common name. */
  name?: string;
  /** A year from now by default. It may be in the past. */
  notAfter?: Date;
  hash?: "SHA-1" | "SHA-256" | "SHA-384" | "SHA-512";
  /** EC by default, which is much quicker to make. */
  keyType?: "ec" | "rsa";
  /** Self-signed without one. */
  issuer?: TestCertificate;
  /** The key to certify where its private half is elsewhere, as with a signing request. */
  publicKey?: KeyObject;
  /** A day ago by default. */
  notBefore?: Date;
  /** The key to certify, in place of a new one. */
  privateKey?: KeyObject;
  /** Each replaces the usual extension of its type. */
  extensions?: x509.Extension[];
}

export interface TestCertificate {
  pem: string;
  der: Buffer;
  /** The private key, as PEM. */
  key: string;
  sha256: string;
  subject: string;
  privateKey: KeyObject;
}

export function makeCa(options: CertificateOptions = {}): Promise<TestCertificate> {
  return issue({ name: "Test CA", ...options }, [
    new x509.BasicConstraintsExtension(true, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
  ]);
}

/** A certificate for a TLS server, by default for localhost and its addresses. */
export function makeServerCertificate(
  options: CertificateOptions & { hosts?: string[] } = {},
): Promise<TestCertificate> {
  const hosts = options.hosts ?? ["localhost", "127.0.0.1", "::1"];
  return issue({ name: hosts[0], ...options }, [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    new x509.SubjectAlternativeNameExtension(hosts.map((value) => ({ type: isIP(value) ? "ip" : "dns", value }))),
  ]);
}

export async function makeKey(type: "ec" | "rsa" = "ec", modulusLength = 2048): Promise<KeyObject> {
  const pair = await (type === "rsa"
    ? promisify(generateKeyPair)("rsa", { modulusLength })
    : promisify(generateKeyPair)("ec", { namedCurve: "P-256" }));
  return pair.privateKey;
}

async function issue(options: CertificateOptions, extensions: x509.Extension[]): Promise<TestCertificate> {
  const { issuer, hash = "SHA-256", notAfter = new Date(Date.now() + 365 * DAY) } = options;
  const { privateKey = await makeKey(options.keyType), extensions: own = [] } = options;
  const { publicKey = createPublicKey(privateKey) } = options;
  const subject = `CN=${options.name}, O=Example`;

  const signer = issuer?.privateKey ?? privateKey;
  const algorithm =
    signer.asymmetricKeyType === "rsa"
      ? { name: "RSASSA-PKCS1-v1_5", hash }
      : { name: "ECDSA", namedCurve: "P-256", hash };
  const pkcs8 = signer.export({ type: "pkcs8", format: "der" });
  // X.509 stores the most general name first.
  const stored = (name: string): string => name.split(", ").reverse().join(", ");
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: `01${randomBytes(8).toString("hex")}`,
    subject: stored(subject),
    issuer: stored(issuer?.subject ?? subject),
    notBefore: options.notBefore ?? new Date(Math.min(Date.now(), notAfter.getTime()) - DAY),
    notAfter,
    signingAlgorithm: algorithm,
    publicKey: publicKey.export({ type: "spki", format: "der" }),
    signingKey: await webcrypto.subtle.importKey("pkcs8", pkcs8, algorithm, false, ["sign"]),
    extensions: [...extensions.filter(({ type }) => own.every((other) => other.type !== type)), ...own],
  });

  const der = Buffer.from(certificate.rawData);
  return {
    pem: `${certificate.toString("pem").trim()}\n`,
    der,
    key: privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
    sha256: createHash("sha256").update(der).digest("hex"),
    subject,
    privateKey,
  };
}
