// The messages of the built-in IdP: it reads a sign-in request, and writes the response with its assertion.
import { randomUUID } from "node:crypto";
import { inflateRawSync } from "node:zlib";
import { elements, escapeMarkup, parseXml, unspecifiedNameFormat } from "./xml.js";

export interface SignInRequest {
  id: string;
  audience: string;
  consumerUrl: string;
}

interface Statement {
  issuer: string;
  time: number;
  nameId: string;
  attributes: Record<string, readonly string[]>;
}

const lifetimeMs = 5 * 60_000;

/** Reads the `SAMLRequest` of the redirect binding. */
export function readSignInRequest(encoded: string): SignInRequest {
  const document = parseXml(inflateRawSync(Buffer.from(encoded, "base64"), { maxOutputLength: 1 << 16 }).toString());
  const id = document.documentElement?.getAttribute("ID");
  const consumerUrl = document.documentElement?.getAttribute("AssertionConsumerServiceURL");
  const audience = elements(document, "Issuer")[0]?.textContent;
  if (!id || !audience || !consumerUrl?.startsWith("https://"))
    throw new Error("it lacks an ID, an issuer or an https address to answer to");
  return { id, audience, consumerUrl };
}

function element(name: string, attributes: Record<string, string>, ...content: string[]): string {
  const list = Object.entries(attributes).map(([attribute, value]) => ` ${attribute}="${escapeMarkup(value)}"`);
  return `<${name}${list.join("")}>${content.join("")}</${name}>`;
}

/** The response to a sign-in, not yet signed. samlify's own template has no attribute with several values. */
export function buildResponse(request: SignInRequest, statement: Statement): string {
  const namespaces = {
    "xmlns:samlp": "urn:oasis:names:tc:SAML:2.0:protocol",
    "xmlns:saml": "urn:oasis:names:tc:SAML:2.0:assertion",
  };
  return element(
    "samlp:Response",
    { ...namespaces, ...header(statement), Destination: request.consumerUrl, InResponseTo: request.id },
    element("saml:Issuer", {}, escapeMarkup(statement.issuer)),
    element("samlp:Status", {}, element("samlp:StatusCode", { Value: "urn:oasis:names:tc:SAML:2.0:status:Success" })),
    assertion(request, statement),
  );
}

function header({ time }: Statement): Record<string, string> {
  return { ID: `_${randomUUID()}`, Version: "2.0", IssueInstant: new Date(time).toISOString() };
}

function assertion(request: SignInRequest, statement: Statement): string {
  const NotBefore = new Date(statement.time).toISOString();
  const NotOnOrAfter = new Date(statement.time + lifetimeMs).toISOString();
  const confirmation = element("saml:SubjectConfirmationData", {
    NotOnOrAfter,
    Recipient: request.consumerUrl,
    InResponseTo: request.id,
  });
  const context = element("saml:AuthnContextClassRef", {}, "urn:oasis:names:tc:SAML:2.0:ac:classes:Password");
  const attributes = Object.entries(statement.attributes).map(([Name, values]) =>
    element(
      "saml:Attribute",
      { Name },
      ...values.map((value) => element("saml:AttributeValue", {}, escapeMarkup(value))),
    ),
  );
  return element(
    "saml:Assertion",
    header(statement),
    element("saml:Issuer", {}, escapeMarkup(statement.issuer)),
    element(
      "saml:Subject",
      {},
      statement.nameId && element("saml:NameID", { Format: unspecifiedNameFormat }, escapeMarkup(statement.nameId)),
      element("saml:SubjectConfirmation", { Method: "urn:oasis:names:tc:SAML:2.0:cm:bearer" }, confirmation),
    ),
    element(
      "saml:Conditions",
      { NotBefore, NotOnOrAfter },
      element("saml:AudienceRestriction", {}, element("saml:Audience", {}, escapeMarkup(request.audience))),
    ),
    element("saml:AuthnStatement", { AuthnInstant: NotBefore }, element("saml:AuthnContext", {}, context)),
    element("saml:AttributeStatement", {}, ...attributes),
  );
}
