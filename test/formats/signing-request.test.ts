import "reflect-metadata";
import { Pkcs10CertificateRequestGenerator } from "@peculiar/x509";
import { createPrivateKey, createPublicKey, generateKeyPairSync, KeyObject, webcrypto } from "node:crypto";

import {
  isSameKey,
  namesFor,
  readAlternativeName,
  readSigningRequest,
  readSubject,
} from "../../provider/formats/signing-request.js";
import { makeCa } from "../helpers/certificates.js";

test("a request is read from PEM, from Java's PEM and from DER, and nothing else passes for one", async () => {
  const ca = await makeCa();
  const algorithm = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ["sign", "verify"]);
  const made = await Pkcs10CertificateRequestGenerator.create({ name: "CN=a", keys, signingAlgorithm: algorithm });
  const [pem, der] = [`${made.toString("pem")}\n`, Buffer.from(made.rawData)];
  const java = pem.replaceAll("CERTIFICATE", "NEW CERTIFICATE").replaceAll("\n", "\r\n");
  for (const file of [pem, java, der]) {
    const request = readSigningRequest(Buffer.from(file));
    expect([request.pem, request.publicKey.equals(KeyObject.from(keys.publicKey))]).toEqual([pem, true]);
  }
  for (const file of ["", "<html>", ca.pem, ca.der, der.subarray(0, -1)])
    expect(readSigningRequest(Buffer.from(file))).toBeUndefined();
});

test("comparing keys of different types does not spoil the next key that is read", async () => {
  const { key } = await makeCa();
  const publicKey = createPublicKey(key);
  expect(isSameKey(generateKeyPairSync("ed25519").publicKey, publicKey)).toBe(false);
  expect(isSameKey(createPublicKey(createPrivateKey(key)), publicKey)).toBe(true);
});

test.each([
  ["https://lab-a.example.com:8443", undefined, "CN=lab-a.example.com", ["lab-a.example.com"]],
  ["https://[2001:db8::1]:8443", "O=Example", "CN=2001:db8::1,O=Example", ["2001:db8::1"]],
  ["https://192.0.2.1:8443", "cn=Lab.example.com", "cn=Lab.example.com", ["192.0.2.1", "lab.example.com"]],
  ["https://192.0.2.1:8443", "CN=Lab no. 1", "CN=Lab no. 1", ["192.0.2.1"]],
])("the names for %s with the subject %s", (url, given, subject, alternativeNames) => {
  expect(namesFor(url, given)).toEqual({ subject, alternativeNames });
});

test("an address that is too long for a common name needs a subject", () => {
  expect(() => namesFor(`https://${"a".repeat(60)}.example.com`)).toThrow(/--subject/);
});

test.each([
  "",
  "CN=a,C=US/O=b",
  "/CN=*.a/O=b",
  "CN=*.example.com",
  "CN=\\2a.example.com",
  "CN=a,CN=b",
  "CN=",
  "CN=a\nb",
])("the subject %j is refused", (subject) =>
  expect(() => readSubject(subject)).toThrow(expect.objectContaining({ code: "INPUT" })),
);

test.each([
  ["C=US/O=Example", "O=Example,C=US"],
  ["/C=US/O=Example, Inc./CN=a/", "CN=a,O=Example\\, Inc.,C=US"],
  ["/C=DK/O=Example A/S/OU=a\\/b=c", "OU=a/b=c,O=Example A/S,C=DK"],
  ["CN=a,O=Example A/S", "CN=a,O=Example A/S"],
])("the subject %s is read as %s", (written, subject) => expect(readSubject(written)).toBe(subject));

test.each(["", "*.example.com", "https://lab", "lab:8443", "a,b", "-a", "a..b", "192.0.2.300", "fe80::1%eth0"])(
  "the alternative name %j is refused",
  (name) => expect(() => readAlternativeName(name)).toThrow(expect.objectContaining({ code: "INPUT" })),
);
