// The output `serviceProviderMetadata`: each controller's SAML metadata, which the user gives to the identity provider.
import type { Desired } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";
import { readSaml } from "../../resources/saml/configuration.js";
import { exportServiceProvider, serviceProviders } from "../../resources/saml/service-providers.js";
import { stepsOf, type Step } from "../../resources/step.js";
import type { Outputs, ServiceProviderMetadata } from "../model/outputs.js";
import { valueAt } from "../model/properties.js";
import { isSameId } from "../model/sections.js";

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

/** The stored metadata of the controllers whose names these steps and sections leave as they were. */
export function metadataStillValid(stored: Outputs, steps: Step[], access: Desired): ServiceProviderMetadata {
  const renamed = stepsOf(serviceProviders, steps).map(({ key }) => key);
  const nameIn = (sections: Desired, controller: string): unknown =>
    valueAt(sections, ["saml", "serviceProviders", controller]);
  const keepsName = (controller: string): boolean =>
    !renamed.includes(controller) && nameIn(access, controller) === nameIn(stored.state.applied, controller);
  return Object.fromEntries(
    Object.entries(stored.serviceProviderMetadata ?? {}).filter(([controller]) => keepsName(controller)),
  );
}
