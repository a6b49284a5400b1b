// In SAML each controller is a service provider, which the identity provider knows by the controller's address.
import type { Desired } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";
import { exportBytes } from "../../api/files.js";
import { samlExportPath } from "../../api/paths.js";
import { differingFields, type Kind } from "../kind.js";
import { readSaml } from "./configuration.js";

interface ServiceProvider {
  /** `a` or `b`. */
  controller: string;
  address: string;
}

/** A controller's metadata for the IdP. Exporting is also how the array is told the controller's name. */
export async function exportServiceProvider(
  array: ArrayClient,
  { controller, address }: ServiceProvider,
): Promise<string> {
  const body = { domainName: address, controllerPosition: controller === "a" ? 1 : 2 };
  return Buffer.from(await exportBytes(array, samlExportPath, body)).toString();
}

/** The controllers' names as the array has them, or else as declared. Renaming one is left to a plan and its guards. */
export async function exportableProviders(array: ArrayClient, { saml }: Desired): Promise<ServiceProvider[]> {
  const declared = new Map(Object.entries(saml?.serviceProviders ?? {}));
  const live = (await readSaml(array)).serviceProviders;
  for (const [controller, address] of live) {
    if ((declared.get(controller) ?? address).toLowerCase() === address.toLowerCase()) continue;
    throw new ArrayError(
      "refused",
      `The array knows controller ${controller} as ${address}, not as declared. Run apply first.`,
    );
  }
  if (declared.size + live.size === 0) {
    throw new ArrayError(
      "refused",
      "The controllers have no names for SAML. Declare saml.serviceProviders: { a: NAME, b: NAME }.",
    );
  }
  return [...byController([...new Map([...declared, ...live])]).values()];
}

export const serviceProviders: Kind<ServiceProvider, ServiceProvider> = {
  name: "saml.serviceProviders",
  writeOrder: 800,

  declared({ saml }) {
    const entries = byController(Object.entries(saml?.serviceProviders ?? {}));
    return entries.size > 0 ? { entries } : undefined;
  },

  read: async (array) => byController([...(await readSaml(array)).serviceProviders]),

  compare: (want, have) => ({
    differences: differingFields({ address: want?.address }, { address: have?.address }, (name) => name.toLowerCase()),
    effects: ["the identity provider needs this controller's new metadata: see `saml export`"],
  }),

  async write(array, want) {
    await exportServiceProvider(array, want);
  },

  label: ({ controller }) => controller,
  attribute: ({ path }) => (path === samlExportPath ? "kind" : undefined),

  export(entries) {
    const names = [...entries.values()].map(({ controller, address }) => [controller, address] as const);
    return names.length > 0 ? { saml: { serviceProviders: Object.fromEntries(names) } } : {};
  },
};

function byController(names: [string, string][]): Map<string, ServiceProvider> {
  return new Map(names.sort().map(([controller, address]) => [controller, { controller, address }]));
}
