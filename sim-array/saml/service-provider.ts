// A controller's side of SAML: its metadata, its sign-in requests, and its check of the IdP's response.
import { randomUUID } from "node:crypto";
import { isIPv6 } from "node:net";
import type { IdentityProviderInstance, ServiceProviderInstance } from "samlify";
import type { IdentityProvider } from "../array/configuration.js";
import type { Controller } from "../array/model.js";
import { matchesAny } from "../array/patterns.js";
import { Refusal } from "../array/refusal.js";
import { rolesAmong, type Identity } from "../array/roles.js";
import { keepNewest } from "../keep-newest.js";
import { createRsaKeys, createSigningCredential, type Credential, type KeyPair } from "../state/credentials.js";
import { loadSamlify, postBinding, redirectBinding, unspecifiedNameFormat } from "./xml.js";

export const consumerPath = "/devmgr/v2/saml/acs";
const clockToleranceMs = 60_000;

/**
 * Controllers have certificates of their own, but those of one process share an RSA key, as each takes long to make.
 */
let sharedKeys: Promise<KeyPair> | undefined;

/** The https origin under which browsers reach a controller. Its own port is added to a name that has none. */
export function originOf(controller: Controller, domainName: string): string {
  const host = isIPv6(domainName) ? `[${domainName}]` : domainName;
  const origin = `https://${host}${/:\d+$/.test(host) ? "" : `:${controller.port}`}`;
  if (!/^[\w.:[\]-]+$/.test(host) || !URL.canParse(origin))
    throw new Refusal(422, "The domain name must be a host name or an IP address.", ["domainName"]);
  return origin;
}

async function signingCredential({ array, id }: Controller): Promise<Credential> {
  const stored = array.stored.controllers[id];
  if (stored.saml) return stored.saml;
  const keys = await (sharedKeys ??= createRsaKeys());
  // Another request may have made the certificate during that wait.
  return (stored.saml ??= createSigningCredential(`${array.stored.name}-${id}`, keys));
}

async function serviceProvider(controller: Controller, origin: string): Promise<ServiceProviderInstance> {
  const { array, seenAssertions } = controller;
  const [samlify, { cert, key }] = await Promise.all([loadSamlify(), signingCredential(controller)]);
  return samlify.ServiceProvider({
    entityID: `${origin}/devmgr/v2/saml/controller-${controller.id}`,
    assertionConsumerService: [{ Binding: postBinding, Location: origin + consumerPath }],
    nameIDFormat: [unspecifiedNameFormat],
    signingCert: cert,
    privateKey: key,
    authnRequestsSigned: array.configuration.saml.identityProvider?.wantsSignedRequests ?? false,
    wantAssertionsSigned: true,
    allowUnsolicitedResponse: false,
    // samlify reads the real clock, so the array's offset is taken off both ends of the window.
    clockDrifts: [-array.clockOffsetMs - clockToleranceMs, -array.clockOffsetMs + clockToleranceMs],
    replayCache: {
      saveIfAbsent(assertion) {
        if (seenAssertions.has(assertion)) return false;
        keepNewest(seenAssertions.add(assertion), 10_000);
        return true;
      },
    },
  });
}

export async function serviceProviderMetadata(controller: Controller, origin: string): Promise<string> {
  return (await serviceProvider(controller, origin)).getMetadata();
}

/** The two sides of a sign-in as samlify sees them, and what the array has stored about the IdP. */
interface Parties {
  stored: IdentityProvider;
  identityProvider: IdentityProviderInstance;
  controllerEntity: ServiceProviderInstance;
}

async function partiesOf(controller: Controller): Promise<Parties> {
  const { identityProvider: stored, serviceProviders } = controller.array.configuration.saml;
  const domainName = serviceProviders[controller.id];
  if (!stored || domainName === undefined)
    throw new Refusal(422, "Export this controller's service-provider metadata first.");

  const identityProvider = (await loadSamlify()).IdentityProvider({
    entityID: stored.entityId,
    signingCert: stored.signingCertificates,
    wantAuthnRequestsSigned: stored.wantsSignedRequests,
    singleSignOnService: [{ Binding: redirectBinding, Location: stored.singleSignOnEndpoint }],
    // samlify warns on the console about an IdP without one. Single logout is not simulated.
    singleLogoutService: [
      { Binding: redirectBinding, Location: stored.singleLogoutEndpoint || stored.singleSignOnEndpoint },
    ],
  });
  return {
    stored,
    identityProvider,
    controllerEntity: await serviceProvider(controller, originOf(controller, domainName)),
  };
}

/** The request's id is also its RelayState, by which the response finds its way back to it. */
export async function createSignInRequest(controller: Controller): Promise<{ id: string; url: string }> {
  const { controllerEntity, identityProvider } = await partiesOf(controller);
  const id = `_${randomUUID()}`;
  controllerEntity.entitySetting.generateID = () => id;
  return { id, url: controllerEntity.createLoginRequest(identityProvider, "redirect", { relayState: id }).context };
}

/** samlify checks signature, issuer, audience, recipient, time window, InResponseTo and replay. */
export async function checkResponse(controller: Controller, requestId: string, response: string): Promise<Identity> {
  const { controllerEntity, identityProvider, stored } = await partiesOf(controller);
  const { extract } = await controllerEntity.parseLoginResponse(
    identityProvider,
    "post",
    { body: { SAMLResponse: response } },
    { inResponseTo: requestId },
  );
  const user = extract.nameID;
  if (typeof user !== "string" || user.trim() === "") throw new Error("the assertion has no NameID");

  const { patternsMatchWholeValue, caseFlagFoldsUnicode, samlAttributesIgnoreCase } = controller.array.assumptions;
  const spelling = (name: string): string => (samlAttributesIgnoreCase ? name.toLowerCase() : name);
  const valuesOf = (attribute: string): string[] =>
    Object.entries(extract.attributes ?? {})
      .filter(([name]) => spelling(name) === spelling(attribute))
      .flatMap(([, values]) => values);
  const matching = { ignoreCase: false, wholeValue: patternsMatchWholeValue, foldsUnicode: caseFlagFoldsUnicode };
  const mappings = stored.roles.filter(({ attribute, match }) => matchesAny(match, valuesOf(attribute), matching));
  return { user, roles: rolesAmong(mappings.flatMap(({ roles }) => roles)), authType: "saml" };
}
