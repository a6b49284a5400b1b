// Reads an array's SAML configuration, which one reply holds for all four SAML kinds, and writes its role mappings.
import { parseTimestamp } from "../../api/audit-record.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";
import type { Json } from "../../api/json.js";
import { identityProviderPath } from "../../api/paths.js";
import type { RoleMapping } from "../role-mappings.js";

export interface LiveIdentityProvider {
  id: string;
  entityId: string;
  signOnUrl: string;
  logoutUrl: string;
  /** As the array gives them: PEM or bare base64. */
  signingCertificates: string[];
  mappings: RoleMapping[];
}

export interface SamlConfiguration {
  enabled: boolean;
  identityProviders: LiveIdentityProvider[];
  /** Each controller's name, by `a` or `b`. */
  serviceProviders: Map<string, string>;
}

export async function readSaml(array: ArrayClient): Promise<SamlConfiguration> {
  const saml = await array.get("saml");
  const named = (saml.find("serviceProviders")?.list() ?? []).filter((provider) => provider.find("domainName")?.text());
  return {
    enabled: saml.get("samlEnabled").boolean(),
    identityProviders: (saml.find("identityProviders")?.list() ?? [])
      .map(identityProviderFromWire)
      .sort((a, b) => a.id.localeCompare(b.id)),
    serviceProviders: new Map(
      named.map((provider) => [
        provider.get("controllerPosition").number() === 1 ? "a" : "b",
        provider.get("domainName").text(),
      ]),
    ),
  };
}

export async function requireIdentityProvider(array: ArrayClient): Promise<LiveIdentityProvider> {
  const [identityProvider] = (await readSaml(array)).identityProviders;
  if (identityProvider) return identityProvider;
  throw new ArrayError("refused", "This array has no identity provider. Declare saml.identityProvider and apply it.");
}

export function pathOf({ id }: LiveIdentityProvider): string {
  return `${identityProviderPath}/${encodeURIComponent(id)}`;
}

interface LoginTestState {
  /** `ok`, `failed`, `notRun`, `running` or `missingRequiredRoles`. */
  status: string;
  startedAt?: Date;
}

export async function readLoginTest(
  array: ArrayClient,
  identityProvider: LiveIdentityProvider,
): Promise<LoginTestState> {
  const test = await array.fetch(`${pathOf(identityProvider)}/test`);
  const stamp = Number(test.find("startTime")?.value);
  return { status: test.get("status").text(), startedAt: stamp > 0 ? parseTimestamp(stamp) : undefined };
}

export async function writeMappings(array: ArrayClient, mappings: RoleMapping[]): Promise<void> {
  const roles = mappings.map(({ attribute, pattern, roles }) => ({ attribute, match: pattern, roles }));
  await array.post(`${pathOf(await requireIdentityProvider(array))}/roles`, { body: { roles } });
}

function identityProviderFromWire(provider: Json): LiveIdentityProvider {
  return {
    id: provider.get("id").text(),
    entityId: provider.get("entityId").text(),
    signOnUrl: provider.find("singleSignOnEndpoint")?.text() ?? "",
    logoutUrl: provider.find("singleLogoutEndpoint")?.text() ?? "",
    signingCertificates: provider.find("signingCertificates")?.texts() ?? [],
    mappings: (provider.find("roles")?.list() ?? []).map((role) => ({
      attribute: role.get("attribute").text(),
      pattern: role.get("match").text(),
      ignoreCase: false,
      roles: role.get("roles").texts(),
    })),
  };
}
