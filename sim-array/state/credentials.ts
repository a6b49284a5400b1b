import "reflect-metadata";
import { KeyObject, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import * as x509 from "@peculiar/x509";
import { Type, type Static } from "@sinclair/typebox";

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

export type Issuer = (commonName: string) => Promise<Credential>;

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
