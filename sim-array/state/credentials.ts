// Makes the simulator's keys and X.509 certificates (RFC 5280). Every simulator makes its own when it first starts.
// The certificates are encoded here because a general library took ten times as long as all the rest of a start.
import {
  createHash,
  createPrivateKey,
  generateKeyPair,
  generateKeyPairSync,
  randomBytes,
  sign,
  type KeyObject,
} from "node:crypto";
import { isIP, isIPv4 } from "node:net";
import { promisify } from "node:util";
import { Type, type Static } from "@sinclair/typebox";
import * as der from "./der.js";

/** A certificate and its private key, both as PEM. */
export const Credential = Type.Object({ cert: Type.String(), key: Type.String() });
export type Credential = Static<typeof Credential>;

/** The public key is a SubjectPublicKeyInfo in DER, and the private key is PEM. */
export interface KeyPair {
  publicKey: Buffer;
  privateKey: string;
}

/** Whoever signs a certificate. The name and the algorithm are DER. */
interface Signer {
  name: Buffer;
  algorithm: Buffer;
  privateKey: KeyObject | string;
}

const identifiers = {
  commonName: der.objectIdentifier("2.5.4.3"),
  subjectKeyIdentifier: der.objectIdentifier("2.5.29.14"),
  keyUsage: der.objectIdentifier("2.5.29.15"),
  subjectAlternativeName: der.objectIdentifier("2.5.29.17"),
  basicConstraints: der.objectIdentifier("2.5.29.19"),
  authorityKeyIdentifier: der.objectIdentifier("2.5.29.35"),
  extendedKeyUsage: der.objectIdentifier("2.5.29.37"),
  serverAuthentication: der.objectIdentifier("1.3.6.1.5.5.7.3.1"),
};
const ecdsaWithSha256 = der.sequence(der.objectIdentifier("1.2.840.10045.4.3.2"));
const rsaWithSha256 = der.sequence(der.objectIdentifier("1.2.840.113549.1.1.11"), der.nullValue);

/** The tags that RFC 5280 gives to optional fields and to alternatives. */
const fieldTags = { version: 0xa0, extensions: 0xa3, keyIdentifier: 0x80, dnsName: 0x82, ipAddress: 0x87 };
/** Versions are counted from 0. */
const version3 = der.tagged(fieldTags.version, der.integer(Buffer.of(2)));
/** The key usages keyCertSign and cRLSign are bits 5 and 6, counted from the left. */
const signsCertificatesAndRevocationLists = der.bitString(Buffer.of(0b0000_0110), 1);
/** Positions in the signed part of a certificate. */
const positions = { subject: 5, publicKey: 6 };

const dayMs = 86_400_000;

function createEllipticKeys(): KeyPair {
  return generateKeyPairSync("ec", {
    namedCurve: "P-256",
    publicKeyEncoding: { type: "spki", format: "der" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
}

/** Only XML signatures use RSA, because its keys take hundreds of times longer to make. */
export function createRsaKeys(): Promise<KeyPair> {
  return promisify(generateKeyPair)("rsa", {
    modulusLength: 2048,
    publicKeyEncoding: { type: "spki", format: "der" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
}

/** A root CA. */
export function createAuthority(commonName: string): Credential {
  const keys = createEllipticKeys();
  const name = distinguishedName(commonName);
  return certify(name, keys, { name, algorithm: ecdsaWithSha256, privateKey: keys.privateKey }, [
    criticalExtension(identifiers.basicConstraints, der.sequence(der.booleanTrue)),
    criticalExtension(identifiers.keyUsage, signsCertificatesAndRevocationLists),
    extension(identifiers.subjectKeyIdentifier, der.octetString(keyIdentifier(keys.publicKey))),
  ]);
}

/** A self-signed certificate for signing SAML messages. */
export function createSigningCredential(commonName: string, rsaKeys: KeyPair): Credential {
  const name = distinguishedName(commonName);
  return certify(name, rsaKeys, { name, algorithm: rsaWithSha256, privateKey: rsaKeys.privateKey }, []);
}

/** Gives a function that issues server certificates, each with its own key, for host names and IP addresses. */
export function createIssuer(authority: Credential, hosts: readonly string[]): (commonName: string) => Credential {
  const authorityFields = der.itemAt(fromPem(authority.cert), 0);
  const signer = {
    name: der.itemAt(authorityFields, positions.subject),
    algorithm: ecdsaWithSha256,
    privateKey: createPrivateKey(authority.key),
  };
  const authorityKey = keyIdentifier(der.itemAt(authorityFields, positions.publicKey));
  const extensions = [
    extension(identifiers.subjectAlternativeName, der.sequence(...hosts.map(alternativeName))),
    extension(identifiers.extendedKeyUsage, der.sequence(identifiers.serverAuthentication)),
    // Python 3.13 and other strict clients refuse a certificate that does not name its authority's key.
    extension(identifiers.authorityKeyIdentifier, der.sequence(der.tagged(fieldTags.keyIdentifier, authorityKey))),
  ];
  return (commonName) => certify(distinguishedName(commonName), createEllipticKeys(), signer, extensions);
}

/** The certificate is valid from yesterday, for ten years. */
function certify(subject: Buffer, keys: KeyPair, signer: Signer, extensions: Buffer[]): Credential {
  const signedPart = der.sequence(
    version3,
    randomSerialNumber(),
    signer.algorithm,
    signer.name,
    der.sequence(der.time(new Date(Date.now() - dayMs)), der.time(new Date(Date.now() + 3650 * dayMs))),
    subject,
    keys.publicKey,
    ...(extensions.length > 0 ? [der.tagged(fieldTags.extensions, der.sequence(...extensions))] : []),
  );
  const signature = der.bitString(sign("sha256", signedPart, signer.privateKey));
  return { cert: toPem(der.sequence(signedPart, signer.algorithm, signature)), key: keys.privateKey };
}

/** The fixed first byte keeps the number positive and free of leading zeros, as DER requires. */
function randomSerialNumber(): Buffer {
  return der.integer(Buffer.concat([Buffer.of(0x01), randomBytes(15)]));
}

function distinguishedName(commonName: string): Buffer {
  return der.sequence(der.set(der.sequence(identifiers.commonName, der.utf8String(commonName))));
}

function alternativeName(host: string): Buffer {
  return isIP(host)
    ? der.tagged(fieldTags.ipAddress, addressBytes(host))
    : der.tagged(fieldTags.dnsName, Buffer.from(host));
}

function addressBytes(address: string): Buffer {
  if (isIPv4(address)) return Buffer.from(address.split(".").map(Number));
  // In an IPv6 address, `::` stands for as many zeros as are needed to make 32 digits.
  const [start = "", end = ""] = address.split("::").map((part) =>
    part
      .split(":")
      .map((group) => group.padStart(4, "0"))
      .join(""),
  );
  return Buffer.from(start + end.padStart(32 - start.length, "0"), "hex");
}

function extension(identifier: Buffer, value: Buffer): Buffer {
  return der.sequence(identifier, der.octetString(value));
}

function criticalExtension(identifier: Buffer, value: Buffer): Buffer {
  return der.sequence(identifier, der.booleanTrue, der.octetString(value));
}

/** The SHA-1 of the key's bits, without the byte that counts the unused ones. Stored authorities carry this form. */
function keyIdentifier(publicKey: Buffer): Buffer {
  const bits = der.contentOf(der.itemAt(publicKey, 1)).subarray(1);
  return createHash("sha1").update(bits).digest();
}

function toPem(certificate: Buffer): string {
  const lines = certificate.toString("base64").replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
}

function fromPem(pem: string): Buffer {
  return Buffer.from(pem.replace(/-----[A-Z ]+-----/g, ""), "base64");
}
