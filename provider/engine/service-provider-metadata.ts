// Keeps a provider's copy of each controller's SAML metadata up to date. The user gives that to the identity provider.
import type { Desired } from "../../schema/desired.js";
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { failureStatus } from "../plan/draft.js";
import { readSaml } from "../resources/saml/configuration.js";
import { samlEnabled } from "../resources/saml/enabled.js";
import { identityProvider } from "../resources/saml/identity-provider.js";
import { exportableProviders, exportServiceProvider, serviceProviders } from "../resources/saml/service-providers.js";
import { isSameId, valueAt } from "../formats/properties.js";

/** The SAML metadata of each controller, as XML. */
export type ServiceProviderMetadata = Record<string, string>;

/**
 * Adds the metadata of each declared controller that `known` lacks. An export also registers the name, so only a name
 * that the array already has is exported.
 */
export async function completeMetadata(
  client: ArrayClient,
  { saml }: Desired,
  known: ServiceProviderMetadata,
  warn: (message: string) => void,
): Promise<ServiceProviderMetadata> {
  const metadata = { ...known };
  try {
    for (const [controller, declared] of Object.entries(saml?.serviceProviders ?? {})) {
      if (controller in metadata) continue;
      const address = (await readSaml(client)).serviceProviders.get(controller);
      if (address && isSameId(address, declared))
        metadata[controller] = await exportServiceProvider(client, { controller, address });
    }
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    warn(`The service-provider metadata could not be exported. ${error.message}`);
  }
  return metadata;
}

/** The metadata of each controller that has a name. A declared name that the array lacks is registered by this. */
export async function exportMetadata(
  client: ArrayClient,
  access: Desired,
  warn: (message: string) => void,
): Promise<ServiceProviderMetadata> {
  const metadata: ServiceProviderMetadata = {};
  for (const provider of await exportableProviders(client, access))
    metadata[provider.controller] = await exportServiceProvider(client, provider);
  const { samlEnabled } = await client.connect();
  if (!samlEnabled && (await identityProvider.read(client, { wanted: new Map() })).size > 0)
    warn("The array counts this export as a change, so SAML needs a new login test before it can be enabled.");
  return metadata;
}

/** The metadata, known from when `before` was applied, of the controllers whose names the plan and `after` leave as they were. */
export function metadataStillValid(
  known: ServiceProviderMetadata,
  { steps }: Plan,
  before: Desired,
  after: Desired,
): ServiceProviderMetadata {
  const nameIn = (sections: Desired, controller: string): unknown =>
    valueAt(sections, ["saml", "serviceProviders", controller]);
  const keepsName = (controller: string): boolean =>
    !steps.some(({ kind, key }) => kind === serviceProviders.name && key === controller) &&
    nameIn(after, controller) === nameIn(before, controller);
  return Object.fromEntries(Object.entries(known).filter(([controller]) => keepsName(controller)));
}

/**
 * The array counts an export as a change, which would undo the login test that enabling SAML needs. And once SAML is
 * enabled, this login has ended. So a write that enables it exports neither before nor after, and nor does one that failed.
 */
export function mayExportAfter({ steps }: Plan, result: ArrayResult): boolean {
  return !failureStatus(result) && !steps.some(({ kind }) => kind === samlEnabled.name);
}
