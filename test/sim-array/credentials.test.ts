import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { jest } from "@jest/globals";
import {
  createAuthority,
  createIssuer,
  createRsaKeys,
  createSigningCredential,
} from "../../sim-array/state/credentials.js";

const released = JSON.parse(readFileSync("test/fixtures/releases/0.1.0/sim-state.json", "utf8"));

afterEach(() => jest.restoreAllMocks());

test.each([
  ["a new authority", createAuthority("Test CA")],
  ["the stored authority of release 0.1.0", released.fleet.authority],
])("%s issues server certificates, each with its own key and serial number", (_, authority) => {
  const ca = new X509Certificate(authority.cert);
  const issue = createIssuer(authority, ["127.0.0.1", "localhost"]);
  const [first, second] = [issue("Server"), issue("Server")];
  const certificate = new X509Certificate(first.cert);

  expect([ca.ca, certificate.checkIssued(ca), certificate.verify(ca.publicKey)]).toEqual([true, true, true]);
  expect([certificate.ca, certificate.subjectAltName]).toEqual([false, "IP Address:127.0.0.1, DNS:localhost"]);
  expect(certificate.checkPrivateKey(createPrivateKey(first.key))).toBe(true);
  expect(second.key).not.toBe(first.key);
  expect(new X509Certificate(second.cert).serialNumber).not.toBe(certificate.serialNumber);
});

test.each(["::1", "::", "2001:db8::", "2001:db8::a:7", "1:2:3:4:5:6:7:8"])("a certificate can name %s", (address) => {
  const { cert } = createIssuer(createAuthority("Test CA"), [address])("Server");
  expect(new X509Certificate(cert).checkIP(address)).toBe(address);
});

test("a signing certificate is signed by its own key, whatever its name", async () => {
  const name = "Ä".repeat(200);
  const certificate = new X509Certificate(createSigningCredential(name, await createRsaKeys()).cert);
  expect([certificate.subject, certificate.verify(certificate.publicKey)]).toEqual([`CN=${name}`, true]);
});

test("a certificate can be valid across 2050, where the encoding of times changes", () => {
  jest.spyOn(Date, "now").mockReturnValue(Date.UTC(2045, 0, 2));
  const { validFrom, validTo } = new X509Certificate(createAuthority("Test CA").cert);
  expect([validFrom, validTo]).toEqual(["Jan  1 00:00:00 2045 GMT", "Dec 31 00:00:00 2054 GMT"]);
});
