import { X509Certificate } from "node:crypto";
import { damagedLines, readAuthorizedKeys } from "../../provider/formats/authorized-keys.js";
import { mentionsPrivateKey, readCertificates } from "../../provider/formats/certificate.js";
import { readPrivateKey } from "../../provider/formats/private-key.js";
import { isDue, readChainFile } from "../../provider/formats/server-certificate.js";
import { makeServerCertificate } from "../helpers/certificates.js";
import { makePki, secretPartOf } from "../helpers/server-certificates.js";
import { publicKeyOf } from "../helpers/ssh-keys.js";

let pki;
beforeAll(async () => void (pki = await makePki()));

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const keyDer = () => pki.a.privateKey.export({ type: "pkcs8", format: "der" });
const combined = () => pki.a.key + pki.a.pem + pki.issuer.pem;

test.each([
  ["PEM", () => join(combined())],
  ["base64 of PEM", () => join(btoa(combined()))],
  ["base64 twice, in quotes", () => join(`"${btoa(btoa(combined()))}"\n`)],
  ["base64 of UTF-16", () => join(Buffer.from(`\ufeff${combined()}`, "utf16le").toString("base64"))],
  ["a Latin-1 line above", () => Buffer.from(`Bag Attributes\n  friendlyName: Müller\n${combined()}`, "latin1")],
  ["joined encodings", () => join(`\ufeff${pki.a.pem}`, Buffer.from(`\ufeff${pki.a.key}`, "utf16le"), pki.issuer.pem)],
  ["joined DER", () => join(pki.a.der, keyDer(), pki.issuer.der)],
  ["DER between PEM", () => join(pki.a.pem, keyDer(), pki.issuer.pem)],
  ["no-break spaces for line breaks", () => join(combined().replaceAll("\n", "\u00a0"))],
  ["the key twice", () => join(combined(), pki.a.key)],
])("a key and its chain are read from one file: %s", (_form, make) => {
  const file = make();
  expect(readPrivateKey(file.toString("latin1"), undefined).equals(pki.a.privateKey)).toBe(true);
  const chain = readChainFile(file);
  expect(chain.map(({ sha256 }) => sha256)).toEqual([pki.a.sha256, pki.issuer.sha256]);
  expect(JSON.stringify(chain)).not.toContain(secretPartOf(pki.a.key));
  expect(mentionsPrivateKey(file)).toBe(true);
  expect(() => readCertificates(file)).toThrow(/^holds a private key/);
});

test("an ECDSA key in DER is read, and two different keys are refused", async () => {
  const { privateKey, key } = await makeServerCertificate();
  const der = privateKey.export({ type: "sec1", format: "der" });
  expect(readPrivateKey(der.toString("base64"), undefined).equals(privateKey)).toBe(true);
  expect(() => readPrivateKey(key + pki.a.key, undefined)).toThrow(/several keys/);
});

test.each([
  [6, 5.9, false],
  [6, 2.1, false],
  [6, 1.9, true],
  [6, -1, true],
  [365, 31, false],
  [365, 29, true],
])("a leaf for %d days with %d left is due: %s", async (life, left, expected) => {
  const inDays = (days) => new Date(Date.now() + days * 86_400_000);
  const { pem } = await makeServerCertificate({ notBefore: inDays(left - life), notAfter: inDays(left) });
  expect(isDue(new X509Certificate(pem), new Date())).toBe(expected);
});

describe("SSH keys", () => {
  const [jo, al] = [publicKeyOf("jo"), publicKeyOf("al")];
  const exported = (line, headers) =>
    [
      "---- BEGIN SSH2 PUBLIC KEY ----",
      ...headers,
      ...line.split(" ")[1].match(/.{1,40}/g),
      "---- END SSH2 PUBLIC KEY ----",
    ].join("\r\n");
  const [joExported, alExported] = [
    exported(jo, ["x-note: one \\", "two", 'Comment: "j\\', 'o"']),
    exported(al, ["comment: al"]),
  ];

  test.each([
    ["RFC 4716", `${joExported}\r\n${alExported}`],
    ["RFC 4716, joined without a line break", `\ufeff${joExported}\ufeff${alExported}`],
    ["both forms", `${jo}\n${alExported.replaceAll(" ", "\u00a0")}\n`],
    ["no-break and invisible spaces", `${jo.replaceAll(" ", "\u00a0")}\n\ufeff${al.replace("AAAA", "AA\u200bAA")}`],
  ])("are read from %s", (_form, text) => {
    expect([readAuthorizedKeys(text), damagedLines(text)]).toEqual([`${jo}\n${al}\n`, []]);
  });

  test("keep what their options quote", () => {
    const options = 'command="echo a\u00a0b"';
    expect(readAuthorizedKeys(`${options}\u00a0${jo}`)).toBe(`${options} ${jo}\n`);
  });

  test("in RFC 4716 are refused if a line is missing", () => {
    expect(() => readAuthorizedKeys(joExported.replace(/AAAA.*\r\n/, ""))).toThrow(/cut off/);
  });
});
