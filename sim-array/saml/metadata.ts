// Reads the IdP metadata that is uploaded to an array.
import { X509Certificate } from "node:crypto";
import type { Element } from "@xmldom/xmldom";
import type { IdentityProvider } from "../array/configuration.js";
import { Refusal } from "../array/refusal.js";
import { messageOf } from "../errors.js";
import { elements, parseXml, postBinding, redirectBinding } from "./xml.js";

type Metadata = Omit<IdentityProvider, "id" | "roles">;

/** What the array keeps of an uploaded metadata file. */
export function readMetadata(file: Buffer): Metadata {
  try {
    return extract(decode(file));
  } catch (error) {
    throw new Refusal(422, `The file is not usable IdP metadata: ${messageOf(error)}.`, ["idpMetadata"]);
  }
}

function decode(file: Buffer): string {
  const byteOrderMark = file.subarray(0, 2).toString("hex");
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[byteOrderMark] ?? "utf-8";
  return new TextDecoder(encoding).decode(file);
}

function extract(xml: string): Metadata {
  const candidates = elements(parseXml(xml), "EntityDescriptor").flatMap((entity) =>
    elements(entity, "IDPSSODescriptor").map((descriptor) => ({
      entityId: entity.getAttribute("entityID"),
      descriptor,
    })),
  );
  const [provider, another] = candidates;
  if (!provider || another) throw new Error(`it describes ${candidates.length} identity providers`);
  const { entityId, descriptor } = provider;
  if (!entityId) throw new Error("it has no entityID");

  const singleSignOnEndpoint = endpoint(descriptor, "SingleSignOnService");
  if (!URL.canParse(singleSignOnEndpoint)) throw new Error("it has no SAML 2.0 sign-on endpoint");
  return {
    entityId,
    singleSignOnEndpoint,
    singleLogoutEndpoint: endpoint(descriptor, "SingleLogoutService"),
    namedIdFormats: elements(descriptor, "NameIDFormat").map((format) => format.textContent?.trim() ?? ""),
    signingCertificates: signingCertificates(descriptor),
    wantsSignedRequests: ["true", "1"].includes(descriptor.getAttribute("WantAuthnRequestsSigned") ?? ""),
  };
}

function endpoint(descriptor: Element, name: string): string {
  const services = elements(descriptor, name);
  const withBinding = (binding: string): Element | undefined =>
    services.find((service) => service.getAttribute("Binding") === binding);
  return (withBinding(redirectBinding) ?? withBinding(postBinding))?.getAttribute("Location") ?? "";
}

/** A key without `use` serves for signing too. */
function signingCertificates(descriptor: Element): string[] {
  const certificates = elements(descriptor, "KeyDescriptor")
    .filter((key) => key.getAttribute("use") !== "encryption")
    .flatMap((key) => elements(key, "X509Certificate"))
    .map((element) => new X509Certificate(Buffer.from(element.textContent ?? "", "base64")).raw.toString("base64"));
  if (certificates.length === 0) throw new Error("it has no signing certificate");
  return [...new Set(certificates)];
}
