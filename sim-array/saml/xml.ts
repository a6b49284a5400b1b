// What both sides of SAML share: the names of bindings, and the libraries for XML and SAML.
import { createRequire } from "node:module";
import type * as Xmldom from "@xmldom/xmldom";
import type * as Samlify from "samlify";

export const redirectBinding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";
export const postBinding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST";
export const unspecifiedNameFormat = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified";

/** Most arrays never see XML, so the parser is loaded at its first use. */
function loadXmldom(): typeof Xmldom {
  return createRequire(import.meta.url)("@xmldom/xmldom") as typeof Xmldom;
}

export function parseHtml(text: string): Xmldom.Document {
  const { DOMParser } = loadXmldom();
  return new DOMParser().parseFromString(text, "text/html");
}

export function parseXml(text: string): Xmldom.Document {
  if (/<!DOCTYPE/i.test(text)) throw new Error("it has a DOCTYPE");
  const { DOMParser, onErrorStopParsing } = loadXmldom();
  return new DOMParser({ onError: onErrorStopParsing }).parseFromString(text, "text/xml");
}

/** Descendants by name, whatever their prefix. */
export function elements(parent: Xmldom.Document | Xmldom.Element, localName: string): Xmldom.Element[] {
  return Array.from(parent.getElementsByTagNameNS("*", localName));
}

/** Safe in the text and attributes of XML and HTML. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** samlify is slow to load, and most arrays never need it. */
export async function loadSamlify(): Promise<typeof Samlify> {
  const samlify = await import("samlify");
  // samlify parses nothing until it has a validator. This one asks for well-formed XML without a DOCTYPE.
  samlify.setSchemaValidator({ validate: (xml: string) => Promise.resolve(parseXml(xml)) });
  return samlify;
}
