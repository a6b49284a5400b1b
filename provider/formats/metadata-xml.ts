// Parses an identity provider's metadata as XML, within safe limits, and cuts an element out without rewriting its text.
import type { Document, Element } from "@xmldom/xmldom";
import { mentionsPrivateKey } from "./certificate.js";
import { InputError } from "./input-error.js";

const maxLength = 5 * 1024 * 1024;
const maxDepth = 64;
const maxElements = 50_000;

export const downloadAgain = "download the metadata from the identity provider again";
const oneProvider = "give the metadata of your identity provider alone, not a federation's";

const htmlPage = /<!doctype\s+html|<(?:html|head|body)[\s>]/i;
// Comments, CDATA and instructions are matched only to be skipped. Each runs to the end if unclosed, to stay linear.
const markupPattern =
  /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|<!DOCTYPE|<\/?[^\s<>/!?"'][^<>"']*(?:(?:"[^"<]*"|'[^'<]*')[^<>"']*)*>/gis;

export interface ParsedXml {
  /** The text, fit to be sent as UTF-8. */
  text: string;
  document: Document;
  /** Where each element starts and ends in the text, in document order. */
  spans: Span[];
}

interface Span {
  start: number;
  end: number;
}

export async function parseXml(written: string): Promise<ParsedXml> {
  if (written.length > maxLength) throw new InputError(`is larger than 5 MB, the limit for metadata; ${oneProvider}`);
  const text = declareUtf8(written.trimStart());
  refuseOtherContent(text);
  const spans = locateElements(text);

  const { DOMParser, ParseError } = await import("@xmldom/xmldom");
  let line: number | undefined;
  const parser = new DOMParser({
    // xmldom only warns of some faults that the array's parser would refuse.
    onError: (_level, message, context: { locator?: { lineNumber?: number } }) => {
      line ??= context.locator?.lineNumber;
      throw new Error(message);
    },
  });
  try {
    return { text, spans, document: parser.parseFromString(text, "text/xml") };
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const place = line ? ` near line ${line}` : "";
    throw new InputError(`is not well-formed XML${place}: it may be cut short or edited; ${downloadAgain}`);
  }
}

/** The text is uploaded as UTF-8 whatever the file was saved as, so its declaration has to say so. */
function declareUtf8(text: string): string {
  return text.replace(/^(<\?xml\s[^>]{0,200}?encoding\s*=\s*["'])(?!utf-8["'])[^"'>]*/i, "$1UTF-8");
}

function refuseOtherContent(text: string): void {
  if (text === "") throw new InputError(`is empty; ${downloadAgain}`);
  if (mentionsPrivateKey(text)) {
    throw new InputError("holds a private key, which must never be sent to an array; give only the public metadata");
  }
  if (/^https?:\/\//i.test(text)) throw new InputError("is a URL, not metadata; download it and give the file");
  if (htmlPage.test(text) && !/<(?:[\w.-]{1,64}:)?Entit(?:y|ies)Descriptor\s/.test(text)) {
    throw new InputError(
      "is an HTML page, probably a login or error page, not SAML metadata; log in to the identity provider in a browser and save the metadata from there",
    );
  }
  if (!text.startsWith("<")) {
    throw new InputError(
      `does not start as XML does; save the file itself, not a browser's view of it, or ${downloadAgain}`,
    );
  }
  if (text.includes("\ufffd")) {
    throw new InputError(
      `has characters that were lost when it was saved or read; save it as UTF-8, or ${downloadAgain}`,
    );
  }
}

/** Finds where each element starts and ends. It also checks the limits, before a parser sees the text. */
function locateElements(text: string): Span[] {
  const spans: Span[] = [];
  const open: Span[] = [];
  for (const { 0: markup, index } of text.matchAll(markupPattern)) {
    if (markup.toUpperCase() === "<!DOCTYPE") {
      throw new InputError("has a DOCTYPE, which SAML forbids and which can make a parser read other files; remove it");
    }
    if (/^<[!?]/.test(markup)) continue;
    const span = { start: index, end: index + markup.length };
    if (markup.startsWith("</")) {
      const closed = open.pop();
      if (closed !== undefined) closed.end = span.end;
      continue;
    }
    spans.push(span);
    if (!markup.endsWith("/>")) open.push(span);
    if (open.length > maxDepth) throw new InputError(`is nested more than ${maxDepth} deep; ${downloadAgain}`);
    if (spans.length > maxElements) throw new InputError(`has over ${maxElements} elements; ${oneProvider}`);
  }
  return spans;
}

/** The element and those around it, from the inside out. */
export function selfAndAncestors(element: Element): Element[] {
  return element.parentElement === null ? [element] : [element, ...selfAndAncestors(element.parentElement)];
}

/** An element as a document of its own: its text as written, plus the namespaces that it inherited. */
export function asOwnDocument({ text, document, spans }: ParsedXml, element: Element): string {
  if (element === document.documentElement) return text;
  const span = spans[[...document.getElementsByTagName("*")].indexOf(element)];
  if (span === undefined) throw new InputError(`is not well-formed XML; ${downloadAgain}`);

  // All are kept, even those that no name uses: xsi:type refers to prefixes inside its value.
  const inherited = new Map<string, string>();
  for (const { name, value } of selfAndAncestors(element).flatMap((ancestor) => [...ancestor.attributes])) {
    if (!/^xmlns(?::|$)/.test(name) || element.hasAttribute(name) || inherited.has(name)) continue;
    inherited.set(name, ` ${name}="${escapeXml(value)}"`);
  }
  const afterName = span.start + 1 + element.tagName.length;
  const body = text.slice(span.start, afterName) + [...inherited.values()].join("") + text.slice(afterName, span.end);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${body}\n`;
}

/** For an attribute's value, where even a tab or a line break would otherwise be read as a space. */
export function escapeXml(text: string): string {
  return text.replace(/[&<>"\t\r\n]/g, (character) => {
    const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
    return entities[character] ?? `&#${character.charCodeAt(0)};`;
  });
}
