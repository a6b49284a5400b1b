import { DOMParser, onErrorStopParsing, type Document, type Element } from "@xmldom/xmldom";
import type * as Samlify from "samlify";

export const redirectBinding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";
export const postBinding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST";
export const unspecifiedNameFormat = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified";

export function parseXml(text: string): Document {
  if (/<!DOCTYPE/i.test(text)) throw new Error("it has a DOCTYPE");
  return new DOMParser({ onError: onErrorStopParsing }).parseFromString(text, "text/xml");
}

/** Descendants by name, whatever their prefix. */
export function elements(parent: Document | Element, localName: string): Element[] {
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
