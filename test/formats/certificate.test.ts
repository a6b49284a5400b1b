import fc from "fast-check";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { readCertificates } from "../../provider/formats/certificate.js";
import { InputError } from "../../provider/formats/input-error.js";
import { makeCa } from "../helpers/certificates.js";

const fixture = (name) => readFileSync(new URL(`../fixtures/certificates/${name}`, import.meta.url));
const pem = fixture("root.pem").toString();
const der = fixture("root.der");
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
const subjects = (input) => readCertificates(input).map(({ subject }) => subject);

// As OpenSSL reports them.
const ROOT = {
  pem,
  sha256: "4707755e36ff50fe0f2448d7cdfda0b95c107ac3204b470c018f838e4d6020e1",
  sha1: "bf518a1b4456ca00e56c8dd22be06b2486dcfa21",
  subject: "CN=Example Root CA, O=Müller\\, Söhne, C=DE",
  notAfter: new Date("2126-11-27T13:32:51Z"),
};

test.each([
  ["PEM", pem],
  ["DER", new Uint8Array(der)],
  ["DER with a line break after it", Buffer.concat([der, Buffer.from("\r\n")])],
  ["bare base64", der.toString("base64")],
  ["PEM encoded as base64 again", Buffer.from(pem).toString("base64")],
  ["CRLF", pem.replaceAll("\n", "\r\n")],
  ["one line", pem.replaceAll("\n", " ")],
  ["line breaks spelt out", pem.replaceAll("\n", "\\n")],
  ["indented text", pem.replace(/^/gm, "    ")],
  ["UTF-8 with a byte-order mark", Buffer.from(`\ufeff${pem}`)],
  ["UTF-16 LE", utf16(pem)],
  ["UTF-16 BE", utf16(pem).swap16()],
  ["base64 in UTF-16", utf16(der.toString("base64"))],
  ["a block among text", Buffer.from(`0 s:CN = Müller\n${pem}---\nServer certificate\n`)],
  ["a block given twice", pem + pem],
  ["OpenSSL's trusted form", fixture("root-trusted.pem")],
  ["PKCS#7 as PEM", fixture("root.p7b")],
  ["PKCS#7 as DER", fixture("root-der.p7b")],
  ["PKCS#7 as bare base64", fixture("root-der.p7b").toString("base64")],
  ["PKCS#7 labelled as Windows does", utf16(fixture("root.p7b").toString().replaceAll("PKCS7", "CERTIFICATE"))],
  ["PKCS#7 labelled as CMS", fixture("root.p7b").toString().replaceAll("PKCS7", "CMS")],
  ["PKCS#7 and the same certificate after it", Buffer.concat([fixture("root-der.p7b"), der])],
])("a certificate is read from %s", (_form, input) => {
  expect(readCertificates(input)).toEqual([ROOT]);
});

test("a bundle is read in order, whatever signed its certificates", async () => {
  const sha1 = await makeCa({ name: "SHA-1", hash: "SHA-1", keyType: "rsa" });
  const sha512 = await makeCa({ name: "SHA-512", hash: "SHA-512" });
  const bundle = [fixture("md5.pem"), sha1.pem, fixture("ed25519.pem"), sha512.pem, sha1.pem].join("# next\n");
  expect(subjects(bundle)).toEqual(["CN=Old MD5 CA", sha1.subject, "CN=Ed25519 CA", sha512.subject]);
  expect(subjects(Buffer.concat([sha1.der, der]))).toEqual([sha1.subject, ROOT.subject]);
});

test.each(["chain.p7b", "chain-streamed.p7b"])("every certificate of %s is read", (name) => {
  expect(subjects(fixture(name)).sort()).toEqual(["CN=Ed25519 CA", ROOT.subject, "CN=Old MD5 CA"]);
});

test("a certificate in PKCS#7 keeps its bytes, even where they are not canonical DER", () => {
  const spellOutNotCritical = (bytes) =>
    Buffer.from(bytes.toString("hex").replace("0603551d130101ff", "0603551d13010100"), "hex");
  const [fromBundle] = readCertificates(spellOutNotCritical(fixture("root-der.p7b")));
  expect(fromBundle.sha256).toBe(createHash("sha256").update(spellOutNotCritical(der)).digest("hex"));
  expect(fromBundle.sha256).not.toBe(ROOT.sha256);
});

test("an expired certificate is read, so that the caller can say so", async () => {
  const notAfter = new Date("2020-02-03T04:05:06Z");
  expect(readCertificates((await makeCa({ notAfter })).pem)[0].notAfter).toEqual(notAfter);
});

test.each([
  ["rsa", "pkcs1"],
  ["rsa", "pkcs8"],
  ["ec", "sec1"],
  ["ec", "pkcs8"],
])("a private key (%s, %s) is refused in every form, and is not quoted", async (keyType, type) => {
  const { privateKey } = await makeCa({ keyType });
  const keyPem = privateKey.export({ type, format: "pem" });
  const keyDer = privateKey.export({ type, format: "der" });
  const encrypted = { type: "pkcs8", cipher: "aes-256-cbc", passphrase: "example" };
  const forms = [
    keyPem,
    pem + keyPem,
    utf16(keyPem + pem),
    keyDer,
    keyDer.toString("base64"),
    Buffer.concat([der, keyDer]),
    keyPem.replace(/[A-Z ]*?(BEGIN|END) [A-Z ]+/g, "$1 CERTIFICATE"),
    privateKey.export({ ...encrypted, format: "pem" }),
    privateKey.export({ ...encrypted, format: "der" }),
  ];
  for (const form of forms) expect(() => readCertificates(form)).toThrow(/^holds a private key(?!.*[\w+/]{20})/);
});

test.each([
  ["PKCS#12", fixture("without-key.p12"), /private key.*openssl pkcs12/],
  ["a Java keystore", Buffer.from("feedfeed00000002", "hex"), /keytool/],
  ["PKCS#7 cut short", fixture("root-der.p7b").subarray(0, 300), /PKCS#7, but is damaged, cut short/],
  ["PKCS#7 without a certificate", fixture("empty.p7b"), /no certificate in it/],
  ["PKCS#7 beside a private key", `${fixture("root.p7b")}-----BEGIN PRIVATE KEY-----`, /private key/],
  ["a CSR as PEM", fixture("request.csr"), /signing request/],
  ["a CSR as DER", fixture("request.der"), /signing request/],
  ["an empty file", Buffer.from("\ufeff\n"), /is empty/],
  ["a path", "certs/root.pem", /holds no certificate/],
  ["a bundle without its end", pem + pem.slice(0, 300), /cut short/],
  ["a bundle without its start", pem.slice(300) + pem, /cut short/],
  ["a block that lost a line", pem.replace(/\n.{64}\n(.{64})\n/, "\n$1\n"), /damaged/],
  ["DER cut short", der.subarray(0, 300), /cut short/],
  ["a huge file", Buffer.alloc(6 * 1024 * 1024), /larger than 5 MB/],
])("%s is refused with its cause", (_form, input, message) => {
  expect(() => readCertificates(input)).toThrow(message);
});

test("a file cut off anywhere is refused as bad input", () => {
  const cut = fc
    .constantFrom(der, Buffer.from(pem), fixture("chain.p7b"), fixture("chain-streamed.p7b"))
    .chain((file) => {
      return fc.nat(file.length - 30).map((length) => file.subarray(0, length));
    });
  fc.assert(
    fc.property(cut, (input) => {
      expect(() => readCertificates(input)).toThrow(InputError);
    }),
    { seed: 1, numRuns: 300 },
  );
});
