// The SAML settings: the IdP, its role mappings, the controllers' metadata, and the switch that enables SAML.
import { randomUUID } from "node:crypto";
import { Type } from "@sinclair/typebox";
import { inReplyOrder } from "../array/assumptions.js";
import { SamlMapping, type IdentityProvider } from "../array/configuration.js";
import { endLogins } from "../array/logins.js";
import type { ArrayModel } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { securityAdmins as roles } from "../array/roles.js";
import { revokeTokens } from "../array/tokens.js";
import { readMetadata } from "../saml/metadata.js";
import { originOf, serviceProviderMetadata } from "../saml/service-provider.js";
import { bodyOf, found, noContent, ok, uploadOf, type Answer, type Call, type Operation } from "../web/operation.js";
import { offerFile } from "./files.js";

const ExportRequest = Type.Object({ domainName: Type.String(), controllerPosition: Type.Integer() });
const path = "/saml/identity-provider/{id}";

export const samlOperations: Operation[] = [
  { method: "GET", path: "/saml", roles, handle: readConfiguration },
  { method: "POST", path: "/saml/enable", roles, handle: enable },
  { method: "POST", path: "/saml/export", roles, handle: exportMetadata },
  { method: "POST", path: "/saml/identity-provider", roles, handle: importMetadata },
  { method: "GET", path, roles, handle: (call) => ok(describe(call.array, requireIdentityProvider(call))) },
  { method: "DELETE", path, roles, handle: removeIdentityProvider },
  {
    method: "GET",
    path: `${path}/roles`,
    roles,
    handle: (call) => ok(describeMappings(call.array, requireIdentityProvider(call))),
  },
  { method: "POST", path: `${path}/roles`, roles, handle: replaceMappings },
];

/** The IdP that the path names. Any other id gets 404. */
export function requireIdentityProvider({ array, params }: Call): IdentityProvider {
  const { identityProvider } = array.configuration.saml;
  return found(identityProvider?.id === params.id ? identityProvider : undefined, "identity provider");
}

function describeMappings({ assumptions }: ArrayModel, provider: IdentityProvider): object[] {
  return inReplyOrder(assumptions, provider.roles).map((mapping) => ({
    ...mapping,
    roles: inReplyOrder(assumptions, mapping.roles),
  }));
}

function describe(array: ArrayModel, provider: IdentityProvider): object {
  const { wantsSignedRequests, ...shown } = provider;
  const signingCertificates = inReplyOrder(array.assumptions, provider.signingCertificates);
  return { ...shown, signingCertificates, roles: describeMappings(array, provider) };
}

function readConfiguration({ array }: Call): Answer {
  const { enabled, identityProvider, serviceProviders } = array.configuration.saml;
  const exported = array.controllers
    .map(({ id, position }) => ({ domainName: serviceProviders[id], controllerPosition: position }))
    .filter(({ domainName }) => domainName !== undefined);
  return ok({
    samlEnabled: enabled,
    identityProviders: identityProvider ? [describe(array, identityProvider)] : [],
    serviceProviders: inReplyOrder(array.assumptions, exported),
  });
}

function setIdentityProvider(array: ArrayModel, provider: IdentityProvider | undefined): void {
  const { saml } = array.configuration;
  if (saml.enabled) throw new Refusal(422, "SAML is enabled, so only NetApp Support can change the identity provider.");
  if (provider) saml.identityProvider = provider;
  else delete saml.identityProvider;
  array.samlTest = { status: "notRun", startTime: 0 };
}

function importMetadata(call: Call): Answer {
  const { array } = call;
  const kept = array.assumptions.importKeepsSamlMappings ? array.configuration.saml.identityProvider : undefined;
  const provider = {
    id: kept?.id ?? randomUUID(),
    roles: kept?.roles ?? [],
    ...readMetadata(uploadOf(call, "idpMetadata")),
  };
  setIdentityProvider(array, provider);
  return ok(describe(array, provider));
}

function removeIdentityProvider(call: Call): Answer {
  requireIdentityProvider(call);
  setIdentityProvider(call.array, undefined);
  return noContent;
}

function clearTestAfterEdit(array: ArrayModel): void {
  if (array.assumptions.samlEditClearsTest) array.samlTest = { status: "notRun", startTime: 0 };
}

function replaceMappings(call: Call): Answer {
  const { array } = call;
  const provider = requireIdentityProvider(call);
  provider.roles = bodyOf(call, Type.Object({ roles: Type.Array(SamlMapping) })).roles;
  clearTestAfterEdit(array);
  endLogins(array, (login) => login !== call.login);
  return ok(describeMappings(array, provider));
}

async function exportMetadata(call: Call): Promise<Answer> {
  const { array } = call;
  const { domainName, controllerPosition } = bodyOf(call, ExportRequest);
  const controller = array.controllers.find(({ position }) => position === controllerPosition);
  if (!controller)
    throw new Refusal(422, `There is no controller at position ${controllerPosition}.`, ["controllerPosition"]);
  const metadata = await serviceProviderMetadata(controller, originOf(controller, domainName));
  array.configuration.saml.serviceProviders[controller.id] = domainName;
  clearTestAfterEdit(array);
  return offerFile(call, metadata);
}

function enable({ array }: Call): Answer {
  const { assumptions, configuration } = array;
  const mapped = found(configuration.saml.identityProvider, "identity provider").roles.flatMap(
    (mapping) => mapping.roles,
  );
  if (configuration.saml.enabled) return noContent;
  if (!mapped.includes("storage.monitor") || !mapped.includes("security.admin")) {
    throw new Refusal(422, "Enabling SAML needs a mapping to Monitor and one to Security admin.");
  }
  if (assumptions.samlEnableNeedsTest && array.samlTest.status !== "ok")
    throw new Refusal(422, "Enabling SAML needs a passed login test.");

  configuration.saml.enabled = true;
  endLogins(array, () => true);
  if (!assumptions.tokensSurviveSamlEnable) array.controllers.forEach(revokeTokens);
  return noContent;
}
