import type { ArrayClient } from "../../api/client.js";
import { exportFile } from "../../api/files.js";
import { differingFields } from "../difference.js";
import type { Kind } from "../kind.js";
import { forgetLoginTest, readSaml } from "./configuration.js";

export interface ServiceProvider {
  /** `a` or `b`. */
  controller: string;
  address: string;
}

const exportPath = "saml/export";

/** A controller's metadata for the IdP. Exporting is also how the array is told the controller's name. */
export function exportServiceProvider(array: ArrayClient, { controller, address }: ServiceProvider): Promise<string> {
  return exportFile(array, exportPath, { domainName: address, controllerPosition: controller === "a" ? 1 : 2 });
}

export const serviceProviders: Kind<ServiceProvider, ServiceProvider> = {
  name: "saml.serviceProviders",

  declared({ saml }) {
    const entries = byController(Object.entries(saml?.serviceProviders ?? {}));
    return entries.size > 0 ? { entries } : undefined;
  },

  read: async (array) => byController([...(await readSaml(array)).serviceProviders]),

  compare: (want, have) => ({
    differences: differingFields({ address: want?.address }, { address: have?.address }, (name) => name.toLowerCase()),
    effects: ["the identity provider needs this controller's new metadata: see `saml export`"],
  }),

  async write(array, want, have) {
    if (have) await forgetLoginTest(array);
    await exportServiceProvider(array, want);
  },

  label: ({ controller }) => controller,
  attribute: ({ path }) => (path === exportPath ? "kind" : undefined),

  export(entries) {
    const names = [...entries.values()].map(({ controller, address }) => [controller, address] as const);
    return names.length > 0 ? { saml: { serviceProviders: Object.fromEntries(names) } } : {};
  },
};

function byController(names: [string, string][]): Map<string, ServiceProvider> {
  return new Map(names.sort().map(([controller, address]) => [controller, { controller, address }]));
}
