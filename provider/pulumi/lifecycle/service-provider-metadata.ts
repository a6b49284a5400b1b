import type { Desired } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";
import { readSaml } from "../../resources/saml/configuration.js";
import { exportServiceProvider } from "../../resources/saml/service-providers.js";
import { isSameId } from "../model/sections.js";

export type Metadata = Record<string, string>;

/**
 * Adds the metadata of each declared controller that `known` lacks. An export also registers the name, so only a name
 * that the array already has is exported.
 */
export async function completeMetadata(
  client: ArrayClient,
  { saml }: Desired,
  known: Metadata,
  warn: (message: string) => void,
): Promise<Metadata> {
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
