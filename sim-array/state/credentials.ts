import "reflect-metadata";
import { createPrivateKey, generateKeyPairSync, KeyObject, randomFillSync, sign, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import * as x509 from "@peculiar/x509";
import { Type, type Static } from "@sinclair/typebox";
import { Ber, BerReader, BerWriter } from "ldapts";

/** A certificate and its private key, both as PEM. */
export const Credential = Type.Object({ cert: Type.String(), key: Type.String() });
export type Credential = Static<typeof Credential>;

type KeyPair = webcrypto.CryptoKeyPair;

const ellipticCurve = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const rsa = {
  name: "RSASSA-PKCS1-v1_5",
  hash: "SHA-256",
  modulusLength: 2048,
  publicExponent: new Uint8Array([1, 0, 1]),
};
const dayMs = 86_400_000;

function validity(): { notBefore: Date; notAfter: Date } {
  return { notBefore: new Date(Date.now() - dayMs), notAfter: new Date(Date.now() + 3650 * dayMs) };
}

function toCredential(certificate: x509.X509Certificate, keys: KeyPair): Credential {
  const key = KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" }).toString();
  return { cert: `${certificate.toString("pem")}\n`, key };
}

function ellipticKeys(): Promise<KeyPair> {
  return webcrypto.subtle.generateKey(ellipticCurve, true, ["sign", "verify"]);
}

/** XML signatures need RSA, whose keys take a thousand times longer to make. */
export function rsaKeys(): Promise<KeyPair> {
  return webcrypto.subtle.generateKey(rsa, true, ["sign", "verify"]);
}

export async function createAuthority(commonName: string): Promise<Credential> {
  const keys = await ellipticKeys();
  const extensions = [
    new x509.BasicConstraintsExtension(true, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
    await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
  ];
  const parameters = { name: [{ CN: [commonName] }], keys, signingAlgorithm: ellipticCurve, extensions, ...validity() };
  return toCredential(await x509.X509CertificateGenerator.createSelfSigned(parameters), keys);
}

export async function createSigningCredential(commonName: string, keys: KeyPair): Promise<Credential> {
  const parameters = { name: [{ CN: [commonName] }], keys, signingAlgorithm: rsa, ...validity() };
  return toCredential(await x509.X509CertificateGenerator.createSelfSigned(parameters), keys);
}

type Issuer = (commonName: string) => Promise<Credential>;

/** Gives a function that issues server certificates for `hosts`, each with a key of its own. */
export async function createIssuer(authority: Credential, hosts: readonly string[]): Promise<Issuer> {
  const certificate = new x509.X509Certificate(authority.cert);
  const signingKey = await webcrypto.subtle.importKey(
    "pkcs8",
    x509.PemConverter.decodeFirst(authority.key),
    ellipticCurve,
    false,
    ["sign"],
  );
  const extensions = [
    new x509.SubjectAlternativeNameExtension(hosts.map((value) => ({ type: isIP(value) ? "ip" : "dns", value }))),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    // Python 3.13 and other strict clients refuse a certificate without it.
    await x509.AuthorityKeyIdentifierExtension.create(certificate.publicKey),
  ];
  const shared = { issuer: certificate.subjectName, signingKey, signingAlgorithm: ellipticCurve, extensions };
  return async (commonName) => {
    const keys = await ellipticKeys();
    const parameters = { ...shared, ...validity(), subject: [{ CN: [commonName] }], publicKey: keys.publicKey };
    return toCredential(await x509.X509CertificateGenerator.create(parameters), keys);
  };
}

/**
 * Gives a function that makes certificates like `template`, each with its own key and serial number. Both have a fixed
 * length, so they are overwritten in place. Building each certificate anew is most of a large fleet's start-up time.
 */
export function createCopier(authority: Credential, template: Credential): () => Credential {
  const certificate = new x509.X509Certificate(template.cert);
  const signingKey = createPrivateKey(authority.key);
  const reader = new BerReader(Buffer.from(certificate.rawData));
  reader.readSequence();
  const content = readWholeSequence(reader);
  const algorithm = readWholeSequence(reader);
  const keyOffset = content.indexOf(Buffer.from(certificate.publicKey.rawData));
  const serial = Buffer.from(certificate.serialNumber, "hex");
  const serialEnd = content.indexOf(serial) + serial.length;

  return () => {
    const { publicKey, privateKey } = generateKeyPairSync("ec", {
      namedCurve: ellipticCurve.namedCurve,
      publicKeyEncoding: { type: "spki", format: "der" },
      privateKeyEncoding: { type: "pkcs8", format: "pem" },
    });
    publicKey.copy(content, keyOffset);
    randomFillSync(content, serialEnd - 8, 8);
    const signature = new BerWriter();
    // A bit string starts with the count of its unused bits.
    signature.writeBuffer(Buffer.concat([Buffer.of(0), sign("sha256", content, signingKey)]), Ber.BitString);
    const whole = new BerWriter();
    whole.writeBuffer(Buffer.concat([content, algorithm, signature.buffer]), Ber.Sequence | Ber.Constructor);
    return { cert: `${x509.PemConverter.encode(new Uint8Array(whole.buffer), "CERTIFICATE")}\n`, key: privateKey };
  };
}

function readWholeSequence(reader: BerReader): Buffer {
  const start = reader.offset;
  reader.readSequence();
  reader.offset += reader.length;
  return reader.buffer.subarray(start, reader.offset);
}
