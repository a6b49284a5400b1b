import { jest } from "@jest/globals";
import nodeConsole from "node:console";
import { readFileSync } from "node:fs";
import { InputError } from "../../provider/formats/input-error.js";
import { parseMetadata, writeMetadata } from "../../provider/formats/metadata.js";
import { makeCa } from "../helpers/certificates.js";

const sample = (name) => readFileSync(new URL(`../fixtures/metadata/${name}.xml`, import.meta.url), "utf8");
const okta = sample("okta");
const bare = (text) => text.replace(/^\ufeff?<\?xml.*?\?>/, "");
const wrap = (inside, attributes = "") =>
  `<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" ${attributes}>${inside}</EntitiesDescriptor>`;
const serviceProvider = okta.replaceAll("IDPSSODescriptor", "SPSSODescriptor");
const extend = (inside) => okta.replace("<md:NameIDFormat>", `${inside}<md:NameIDFormat>`);

async function factsOf(text) {
  const { xml, signingCertificates, ...facts } = await parseMetadata(text);
  return { ...facts, signers: signingCertificates.map(({ subject }) => subject) };
}

afterEach(() => jest.restoreAllMocks());

const SHIBBOLETH = "https://shibboleth.example.com/idp";
const EXPECTED = {
  adfs: {
    entityId: "http://adfs.example.com/adfs/services/trust",
    signOnUrls: ["https://adfs.example.com/adfs/ls/"],
    logoutUrls: ["https://adfs.example.com/adfs/ls/"],
    signers: ["CN=IdP signing"],
  },
  entra: {
    entityId: "https://sts.example.com/tenant/",
    signOnUrls: ["https://login.example.com/tenant/saml2"],
    logoutUrls: ["https://login.example.com/tenant/saml2"],
    signers: ["CN=IdP signing", "CN=IdP next signing"],
  },
  okta: {
    entityId: "http://okta.example.com/exk1",
    signOnUrls: ["https://okta.example.com/app/exk1/sso?a=1&b=2", "https://okta.example.com/app/exk1/post"],
    logoutUrls: [],
    signers: ["CN=IdP signing"],
  },
  keycloak: {
    entityId: "https://keycloak.example.com/realms/corp",
    signOnUrls: ["https://keycloak.example.com/realms/corp/protocol/saml"],
    logoutUrls: ["https://keycloak.example.com/realms/corp/protocol/saml"],
    signers: ["CN=IdP signing"],
  },
  shibboleth: {
    entityId: `${SHIBBOLETH}/shibboleth`,
    signOnUrls: ["Redirect/SSO", "POST/SSO", "SOAP/ECP"].map((path) => `${SHIBBOLETH}/SAML2/${path}`),
    logoutUrls: ["Redirect/SLO", "POST/SLO"].map((path) => `${SHIBBOLETH}/SAML2/${path}`),
    signers: ["CN=IdP signing"],
    validUntil: new Date("2120-01-01T00:00:00Z"),
  },
};

test.each(Object.keys(EXPECTED))("metadata in the style of %s is read quietly, as is what we upload", async (name) => {
  // The XML libraries run outside the sandbox, and so have Node's console and not Jest's.
  const warn = jest.spyOn(nodeConsole, "warn");
  expect(await factsOf(sample(name))).toEqual(EXPECTED[name]);
  expect(await factsOf((await parseMetadata(sample(name))).xml)).toEqual(EXPECTED[name]);
  expect(await factsOf(wrap(wrap(bare(sample(name)))))).toEqual(EXPECTED[name]);
  expect(warn).not.toHaveBeenCalled();
});

test.each([
  ["a plain file", okta, okta],
  ["a signed file", sample("adfs"), sample("adfs")],
  ["CRLF", okta.replaceAll("\n", "\r\n"), okta.replaceAll("\n", "\r\n")],
  ["a byte-order mark", `\ufeff${okta}`, okta],
  ["blank lines before the declaration", `\n  ${okta}`, okta],
  ["a declaration of UTF-16", okta.replace("UTF-8", "utf-16"), okta],
  ["a declaration of Latin-1", okta.replace("UTF-8", "ISO-8859-1"), okta],
])("%s is uploaded with no needless change", async (_form, text, xml) => {
  expect((await parseMetadata(text)).xml).toBe(xml);
});

test("an unwrapped entity keeps its text, and every namespace that it inherited", async () => {
  const { xml } = await parseMetadata(sample("keycloak"));
  expect(xml).not.toContain("EntitiesDescriptor");
  expect(xml).toContain('xmlns:xs="http://www.w3.org/2001/XMLSchema"');
  expect(xml).toContain(/ entityID='.*<\/EntityDescriptor>/s.exec(sample("keycloak"))[0]);
});

test("service providers beside the one identity provider are left out", async () => {
  const { xml } = await parseMetadata(wrap(bare(serviceProvider) + bare(okta) + bare(serviceProvider)));
  expect(xml).not.toContain("SPSSODescriptor");
  expect(await factsOf(xml)).toEqual(EXPECTED.okta);
});

test("a fresh ID and signature change nothing that is compared", async () => {
  const again = sample("entra").replaceAll("_first-download", "_second").replace("c2lnbmF0dXJl", "b3RoZXI=");
  expect(await factsOf(again)).toEqual(EXPECTED.entra);
});

test("the earliest validUntil counts, and one without a zone is UTC", async () => {
  const { validUntil } = await parseMetadata(wrap(bare(sample("shibboleth")), 'validUntil="2110-06-01T12:00:00"'));
  expect(validUntil).toEqual(new Date("2110-06-01T12:00:00Z"));
});

test.each([
  ["a validUntil that is no time", wrap(bare(okta), 'validUntil="May 5"'), "no time"],
  ["a service provider", serviceProvider, "service provider's metadata"],
  ["WS-Federation alone", sample("entra").replace(/<IDPSSO.*<\/IDPSSODescriptor>/, ""), "WS-Federation"],
  ["several IdPs", wrap(bare(okta) + bare(sample("entra"))), '2 identity providers ("http://okta.example.com/exk1", '],
  ["several IdP roles", okta.replace(/<md:IDPSSO.*IDPSSODescriptor>/s, "$&$&"), "several IDPSSODescriptors"],
  ["a SAML 1 IdP", okta.replace("SAML:2.0:protocol", "SAML:1.1:protocol"), "without SAML 2.0"],
  ["a login page", "<!DOCTYPE html>\n<html><body><form><input name=user></form></body></html>", "HTML page"],
  ["an XHTML page", '<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"></html>', "HTML page"],
  ["a DOCTYPE", `<!DOCTYPE x [<!ENTITY a "b">]>${bare(okta)}`, "has a DOCTYPE"],
  ["a browser's view", `This XML file has no style information.\n${bare(okta)}`, "browser's view"],
  ["a URL", "https://idp.example.com/metadata", "is a URL"],
  ["nothing", "\ufeff\n", "is empty"],
  ["other XML", "<Response/>", "not SAML 2.0 metadata"],
  ["a file cut short", okta.slice(0, -30), "not well-formed XML near line"],
  ["a bare ampersand", okta.replace("&amp;", "&"), "not well-formed"],
  ["two files joined", okta + bare(okta), "not well-formed"],
  ["a wrong decoding", sample("adfs").replace("ö", "\ufffd"), "save it as UTF-8"],
  ["no entityID", okta.replace(/entityID=".*?"/, ""), "no entityID"],
  ["no sign-on endpoint", okta.replace(/<md:SingleSignOn.*/g, ""), "no SingleSignOnService"],
  ["an endpoint that is no URL", okta.replace("https://okta", "okta"), "no web address"],
  ["only an encryption key", okta.replace('"signing"', '"encryption"'), "no signing certificate"],
  ["a damaged certificate", okta.replace("MII", "AII"), "damaged"],
  ["deep nesting", extend("<a>".repeat(100) + "</a>".repeat(100)), "nested more than 64"],
  ["too many elements", extend("<a/>".repeat(50_000)), "over 50000 elements"],
  ["too many endpoints", extend("<md:SingleLogoutService/>".repeat(200)), "over 200 keys"],
  ["a swollen key", okta.replace("<ds:X509Data>", `$&${"<a/>".repeat(40_000)}`), "in its keys and endpoints"],
  ["a huge file", okta + " ".repeat(6 * 1024 * 1024), "larger than 5 MB"],
])("%s is refused with its cause", async (_form, text, cause) => {
  await expect(parseMetadata(text)).rejects.toThrow(InputError);
  await expect(parseMetadata(text)).rejects.toThrow(cause);
});

test("a private key is refused, even in a comment", async () => {
  const { key } = await makeCa();
  const body = key.replace(/-----.*-----/g, "");
  await expect(parseMetadata(extend(`<!-- ${key} -->`))).rejects.toThrow("private key");
  await expect(parseMetadata(okta.replace(/MII[^<]*/, body))).rejects.toThrow("private key");
});

test("written metadata reads back the same, whatever its text holds", async () => {
  const [one, two] = await Promise.all([makeCa({ name: "one" }), makeCa({ name: "two" })]);
  const entityId = "urn:example:\"<a>&'b";
  const [signOnUrl, logoutUrl] = ["https://idp.example.com/in?a=1&b=2", "https://idp.example.com/out"];
  const signingCertificates = [one.pem, two.der.toString("base64")];
  expect(await factsOf(writeMetadata({ entityId, signOnUrl, logoutUrl, signingCertificates }))).toEqual({
    entityId,
    signOnUrls: [signOnUrl],
    logoutUrls: [logoutUrl],
    signers: [one.subject, two.subject],
  });
  expect((await factsOf(writeMetadata({ entityId, signOnUrl, signingCertificates }))).logoutUrls).toEqual([]);
});
