// Makes the simulator's keys, X.509 certificates (RFC 5280) and signing requests (RFC 2986). Every simulator makes
// certificates when it first starts, and a general library took ten times as long for that as all the rest of a start.
import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPair,
  generateKeyPairSync,
  randomBytes,
  sign,
  X509Certificate,
  type KeyObject,
} from "node:crypto";
import { promisify } from "node:util";
import { Type, type Static } from "@sinclair/typebox";
import * as der from "./der.js";
import { commonName, encodeHosts, encodeName, hostsOf, type DistinguishedName } from "./names.js";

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
  extensionRequest: der.objectIdentifier("1.2.840.113549.1.9.14"),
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

/** The tags of optional fields. */
const fieldTags = { version: 0xa0, extensions: 0xa3, keyIdentifier: 0x80, requestAttributes: 0xa0 };
/** Versions are counted from 0. */
const requestVersion1 = der.integer(Buffer.of(0));
const version3 = der.tagged(fieldTags.version, der.integer(Buffer.of(2)));
/** The key usages keyCertSign and cRLSign are bits 5 and 6, counted from the left. */
const signsCertificatesAndRevocationLists = der.bitString(Buffer.of(0b0000_0110), 1);
/** Positions in the signed part of a certificate that states its version. */
const positions = { subject: 5, publicKey: 6 };

const dayMs = 86_400_000;

function createEllipticKeys(): KeyPair {
  return generateKeyPairSync("ec", {
    namedCurve: "P-256",
    publicKeyEncoding: { type: "spki", format: "der" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
}

/** Nothing that is made at a start uses RSA, because its keys take hundreds of times longer to make. */
export function createRsaKeys(modulusLength = 2048): Promise<KeyPair> {
  return promisify(generateKeyPair)("rsa", {
    modulusLength,
    publicKeyEncoding: { type: "spki", format: "der" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
}

/** A root CA. */
export function createAuthority(title: string): Credential {
  const keys = createEllipticKeys();
  const name = encodeName(commonName(title));
  return certify(name, keys, { name, algorithm: ecdsaWithSha256, privateKey: keys.privateKey }, [
    criticalExtension(identifiers.basicConstraints, der.sequence(der.booleanTrue)),
    criticalExtension(identifiers.keyUsage, signsCertificatesAndRevocationLists),
    extension(identifiers.subjectKeyIdentifier, der.octetString(keyIdentifier(keys.publicKey))),
  ]);
}

/** A self-signed certificate for signing SAML messages. */
export function createSigningCredential(title: string, rsaKeys: KeyPair): Credential {
  return createSelfSigned(commonName(title), [], rsaKeys);
}

export function createSelfSigned(subject: DistinguishedName, hosts: readonly string[], rsaKeys: KeyPair): Credential {
  const name = encodeName(subject);
  const signer = { name, algorithm: rsaWithSha256, privateKey: rsaKeys.privateKey };
  return certify(name, rsaKeys, signer, extensionsNaming(hosts));
}

/** A PKCS#10 request, as PEM, for this key with the subject and hosts of this certificate. */
export function createSigningRequest({ cert, key }: Credential): string {
  const publicKey = createPublicKey(key);
  const extensions = extensionsNaming(hostsOf(new X509Certificate(cert)));
  const extensionRequest = der.sequence(identifiers.extensionRequest, der.set(der.sequence(...extensions)));
  const signedPart = der.sequence(
    requestVersion1,
    fieldOf(cert, "subject"),
    publicKey.export({ type: "spki", format: "der" }),
    der.tagged(fieldTags.requestAttributes, ...(extensions.length > 0 ? [extensionRequest] : [])),
  );
  const algorithm = publicKey.asymmetricKeyType === "ec" ? ecdsaWithSha256 : rsaWithSha256;
  const signature = der.bitString(sign("sha256", signedPart, key));
  return toPem("CERTIFICATE REQUEST", der.sequence(signedPart, algorithm, signature));
}

/** Gives a function that issues server certificates, each with its own key, for host names and IP addresses. */
export function createIssuer(authority: Credential, hosts: readonly string[]): (title: string) => Credential {
  const signer = {
    name: fieldOf(authority.cert, "subject"),
    algorithm: ecdsaWithSha256,
    privateKey: createPrivateKey(authority.key),
  };
  const authorityKey = keyIdentifier(fieldOf(authority.cert, "publicKey"));
  const extensions = [
    ...extensionsNaming(hosts),
    extension(identifiers.extendedKeyUsage, der.sequence(identifiers.serverAuthentication)),
    // Python 3.13 and other strict clients refuse a certificate that does not name its authority's key.
    extension(identifiers.authorityKeyIdentifier, der.sequence(der.tagged(fieldTags.keyIdentifier, authorityKey))),
  ];
  return (title) => certify(encodeName(commonName(title)), createEllipticKeys(), signer, extensions);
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
  return { cert: toPem("CERTIFICATE", der.sequence(signedPart, signer.algorithm, signature)), key: keys.privateKey };
}

/** The fixed first byte keeps the number positive and free of leading zeros, as DER requires. */
function randomSerialNumber(): Buffer {
  return der.integer(Buffer.concat([Buffer.of(0x01), randomBytes(15)]));
}

function fieldOf(certificate: string, field: keyof typeof positions): Buffer {
  const signedPart = der.itemAt(fromPem(certificate), 0);
  const statesVersion = der.contentOf(signedPart)[0] === fieldTags.version;
  return der.itemAt(signedPart, positions[field] - (statesVersion ? 0 : 1));
}

function extensionsNaming(hosts: readonly string[]): Buffer[] {
  return hosts.length > 0 ? [extension(identifiers.subjectAlternativeName, encodeHosts(hosts))] : [];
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

function toPem(label: string, content: Buffer): string {
  const lines = content.toString("base64").replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}

function fromPem(pem: string): Buffer {
  return Buffer.from(pem.replace(/-----[A-Z ]+-----/g, ""), "base64");
}
