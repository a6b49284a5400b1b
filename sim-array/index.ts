export type { SimAssumptions } from "./array/assumptions.js";
export type { SimFault } from "./array/faults.js";
export type { SimFirmware } from "./array/firmware.js";
export { startSimDirectory, type SimDirectory, type SimDirectoryOptions } from "./directory/server.js";
export { startSimArray, startSimFleet, type SimFleet } from "./fleet.js";
export type { SimOptions } from "./options.js";
export {
  startSimIdentityProvider,
  type SimIdentityProvider,
  type SimIdentityProviderOptions,
} from "./saml/identity-provider.js";
export type { SimArray } from "./sim-array.js";
