// Reads and writes the SAML 2.0 metadata of an identity provider. In SAML's terms, its IDPSSODescriptor is a "role".
import type { Element, Document } from "@xmldom/xmldom";
import { CertificateError, mentionsPrivateKey, readCertificates, type Certificate } from "./certificate.js";
import { InputError } from "./input-error.js";
import { memoise } from "./cache.js";

export interface IdpMetadata {
  /** What we upload, as UTF-8. */
  xml: string;
  entityId: string;
  signOnUrls: string[];
  logoutUrls: string[];
  signingCertificates: Certificate[];
  validUntil?: Date;
}

interface MetadataFields {
  entityId: string;
  signOnUrl: string;
  logoutUrl?: string;
  /** As PEM or base64. */
  signingCertificates: string[];
}

const metadataNamespace = "urn:oasis:names:tc:SAML:2.0:metadata";
const samlProtocol = "urn:oasis:names:tc:SAML:2.0:protocol";
const bindingPrefix = "urn:oasis:names:tc:SAML:2.0:bindings:";
const preferredBindings = [`${bindingPrefix}HTTP-Redirect`, `${bindingPrefix}HTTP-POST`];
// samlify's XPath slows down steeply with size. A key has about ten tags and attributes, and an endpoint three.
const maxKeysAndEndpoints = 200;
const maxRoleMarkup = 2000;

const downloadAgain = "download the metadata from the identity provider again";

/** Equal for two downloads of one identity provider's metadata, whatever their `ID`, signature and expiry. */
export async function comparableMetadata(text: string): Promise<string> {
  const { entityId, signOnUrls, logoutUrls, signingCertificates } = await parseMetadata(text);
  const lists = [signOnUrls, logoutUrls, signingCertificates.map(({ sha256 }) => sha256)];
  return JSON.stringify([entityId, ...lists.map((list) => list.toSorted())]);
}

/** Minimal metadata, for an identity provider whose own file we lack. */
export function writeMetadata({ entityId, signOnUrl, logoutUrl, signingCertificates }: MetadataFields): string {
  const endpoint = (name: string, url: string): string =>
    `    <md:${name} Binding="${bindingPrefix}HTTP-Redirect" Location="${escapeXml(url)}"/>`;
  const keys = signingCertificates
    .flatMap((certificate) => readCertificates(certificate))
    .flatMap(({ pem }) => [
      '    <md:KeyDescriptor use="signing">',
      "      <ds:KeyInfo><ds:X509Data>",
      `        <ds:X509Certificate>${pem.replace(/-----[A-Z ]+-----|\s/g, "")}</ds:X509Certificate>`,
      "      </ds:X509Data></ds:KeyInfo>",
      "    </md:KeyDescriptor>",
    ]);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<md:EntityDescriptor xmlns:md="${metadataNamespace}" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" entityID="${escapeXml(entityId)}">`,
    `  <md:IDPSSODescriptor protocolSupportEnumeration="${samlProtocol}">`,
    ...keys,
    ...(logoutUrl ? [endpoint("SingleLogoutService", logoutUrl)] : []),
    endpoint("SingleSignOnService", signOnUrl),
    "  </md:IDPSSODescriptor>",
    "</md:EntityDescriptor>",
    "",
  ].join("\n");
}

/**
 * Reads the metadata of one SAML 2.0 identity provider. An error's message is worded to follow the file's name.
 * Expiry is not judged here: an expired file still tells what the array should hold, and only may not be
 * uploaded or enabled.
 */
export const parseMetadata: (text: string) => Promise<IdpMetadata> = memoise(async (text): Promise<IdpMetadata> => {
  const parsed = await parseXml(text);
  const { entity, role } = findIdentityProvider(parsed.document.documentElement);
  const xml = asOwnDocument(parsed, entity);
  const validUntil = earliestExpiry(role);
  return { xml, ...(await readRole(await keepOnlyRole(entity, role))), ...(validUntil && { validUntil }) };
});

function childrenNamed(parent: Element, ...names: string[]): Element[] {
  return [...parent.children].filter((child) => isNamed(child, ...names));
}

function isNamed(element: Element, ...names: string[]): boolean {
  return element.namespaceURI === metadataNamespace && names.includes(element.localName ?? "");
}

function entitiesIn(element: Element): Element[] {
  if (isNamed(element, "EntityDescriptor")) return [element];
  return childrenNamed(element, "EntityDescriptor", "EntitiesDescriptor").flatMap(entitiesIn);
}

function findIdentityProvider(root: Element | null): { entity: Element; role: Element } {
  if (root === null || !isNamed(root, "EntityDescriptor", "EntitiesDescriptor")) {
    throw new InputError(
      `is XML, but not SAML 2.0 metadata (an EntityDescriptor in ${metadataNamespace}); ${downloadAgain}`,
    );
  }
  const entities = entitiesIn(root);
  const providers = entities.filter((entity) => childrenNamed(entity, "IDPSSODescriptor").length > 0);
  const [entity] = providers;
  if (entity === undefined) {
    throw new InputError(
      entities.some((other) => childrenNamed(other, "SPSSODescriptor").length > 0)
        ? "is a service provider's metadata, such as an array exports; give the identity provider's metadata instead"
        : "describes no SAML identity provider (it has no IDPSSODescriptor); give the SAML 2.0 metadata, not the WS-Federation one",
    );
  }
  if (providers.length > 1) {
    const names = providers.slice(0, 3).map((provider) => quote(provider.getAttribute("entityID") ?? ""));
    throw new InputError(
      `describes ${providers.length} identity providers (${names.join(", ")}${providers.length > 3 ? ", ..." : ""}), and an array takes one; keep only the EntityDescriptor of yours`,
    );
  }
  const [role, second] = childrenNamed(entity, "IDPSSODescriptor").filter((candidate) =>
    candidate.getAttribute("protocolSupportEnumeration")?.split(/\s+/).includes(samlProtocol),
  );
  if (role === undefined) {
    throw new InputError(`describes an identity provider without SAML 2.0; turn that on, then ${downloadAgain}`);
  }
  if (second !== undefined) {
    throw new InputError(
      "has several IDPSSODescriptors for SAML 2.0, and an array takes one; keep only the one in use",
    );
  }
  return { entity, role };
}

/** An expiry on any enclosing element binds what is inside it. */
function earliestExpiry(role: Element): Date | undefined {
  const times = selfAndAncestors(role).flatMap((element) => {
    const written = element.getAttribute("validUntil")?.trim();
    if (written === undefined) return [];
    const match = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-]\d\d:\d\d)?$/.exec(written);
    // SAML's times are UTC, where JavaScript would take one without a zone as local.
    const time = match === null ? NaN : Date.parse(match[1] === undefined ? `${written}Z` : written);
    if (Number.isNaN(time))
      throw new InputError(`has a validUntil that is no time (${quote(written)}); ${downloadAgain}`);
    return [time];
  });
  return times.length === 0 ? undefined : new Date(Math.min(...times));
}

/**
 * The entity with nothing but the keys and endpoints of its IdP role. Given more, samlify would mix in those of the
 * service-provider role that ADFS also lists, and print a warning for each key without a `use`.
 */
async function keepOnlyRole(entity: Element, role: Element): Promise<string> {
  const parts = childrenNamed(role, "KeyDescriptor", "SingleSignOnService", "SingleLogoutService");
  if (parts.length > maxKeysAndEndpoints) {
    throw new InputError(`has over ${maxKeysAndEndpoints} keys and endpoints; ${downloadAgain}`);
  }
  const reduced = entity.cloneNode(false);
  const reducedRole = reduced.appendChild(role.cloneNode(false));
  for (const part of parts) {
    if (isNamed(part, "KeyDescriptor") && !part.getAttribute("use")) part.setAttribute("use", "signing");
    reducedRole.appendChild(part.cloneNode(true));
  }
  const { XMLSerializer } = await import("@xmldom/xmldom");
  const xml = new XMLSerializer().serializeToString(reduced);
  if (xml.split(/<|="/).length > maxRoleMarkup) {
    throw new InputError(`has over ${maxRoleMarkup} tags and attributes in its keys and endpoints; ${downloadAgain}`);
  }
  return xml;
}

async function readRole(xml: string): Promise<Omit<IdpMetadata, "xml" | "validUntil">> {
  const { Extractor, IdentityProvider } = await import("samlify");
  const { entityMeta } = IdentityProvider({ metadata: xml });
  // samlify's own getters give one endpoint for each binding, and comparing needs them all.
  const endpoints = Extractor.extract(
    xml,
    ["SingleSignOnService", "SingleLogoutService"].map((key) => ({
      key,
      localPath: ["EntityDescriptor", "IDPSSODescriptor", key],
      attributes: ["Binding", "Location"],
    })),
  );

  const entityId = (entityMeta.getEntityID() || "").trim();
  if (entityId === "") throw new InputError(`has no entityID; ${downloadAgain}`);
  const signOnUrls = urlsOf(endpoints["SingleSignOnService"]);
  if (signOnUrls.length === 0) {
    throw new InputError(`has no SingleSignOnService with a SAML 2.0 binding; turn one on, then ${downloadAgain}`);
  }
  const logoutUrls = urlsOf(endpoints["SingleLogoutService"]);
  const signingCertificates = readFoundCertificates(entityMeta.getX509Certificate("signing"));
  return { entityId, signOnUrls, logoutUrls, signingCertificates };
}

/** samlify gives nothing, one value or a list, by how many it found. */
function listOf(found: unknown): unknown[] {
  return [found ?? []].flat();
}

function urlsOf(found: unknown): string[] {
  const endpoints = listOf(found).flatMap((endpoint) => {
    if (typeof endpoint !== "object" || endpoint === null || !("binding" in endpoint)) return [];
    const binding = String(endpoint.binding).trim();
    if (!binding.startsWith(bindingPrefix)) return [];
    const url = "location" in endpoint ? String(endpoint.location).trim() : "";
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      throw new InputError(`has an endpoint whose Location is no web address (${quote(url)}); ${downloadAgain}`);
    }
    return [{ url, rank: [...preferredBindings, binding].indexOf(binding) }];
  });
  return [...new Set(endpoints.sort((a, b) => a.rank - b.rank).map(({ url }) => url))];
}

function readFoundCertificates(found: unknown): Certificate[] {
  const bodies = listOf(found).filter((body) => typeof body === "string");
  if (bodies.length === 0) {
    throw new InputError(
      `has no signing certificate, so no login could be verified; set one up, then ${downloadAgain}`,
    );
  }
  try {
    return readCertificates(
      bodies.map((body) => `-----BEGIN CERTIFICATE-----${body}-----END CERTIFICATE-----`).join("\n"),
    );
  } catch (error) {
    if (!(error instanceof CertificateError)) throw error;
    throw new InputError(`has an X509Certificate that ${error.problem}; ${downloadAgain}`);
  }
}

function quote(text: string): string {
  return JSON.stringify(text.slice(0, 200));
}

// The rest parses the XML within safe limits, and cuts an element out without rewriting its text.

const maxLength = 5 * 1024 * 1024;
const maxDepth = 64;
const maxElements = 50_000;

const oneProvider = "give the metadata of your identity provider alone, not a federation's";

const htmlPage = /<!doctype\s+html|<(?:html|head|body)[\s>]/i;
// Comments, CDATA and instructions are matched only to be skipped. Each runs to the end if unclosed, to stay linear.
const markupPattern =
  /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|<!DOCTYPE|<\/?[^\s<>/!?"'][^<>"']*(?:(?:"[^"<]*"|'[^'<]*')[^<>"']*)*>/gis;

interface ParsedXml {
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

async function parseXml(written: string): Promise<ParsedXml> {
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
function selfAndAncestors(element: Element): Element[] {
  return element.parentElement === null ? [element] : [element, ...selfAndAncestors(element.parentElement)];
}

/** An element as a document of its own: its text as written, plus the namespaces that it inherited. */
function asOwnDocument({ text, document, spans }: ParsedXml, element: Element): string {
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
function escapeXml(text: string): string {
  const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
  return text.replace(/[&<>"\t\r\n]/g, (character) => entities[character] ?? `&#${character.charCodeAt(0)};`);
}
