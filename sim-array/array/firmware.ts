// What each release of SANtricity has. Routes are written once, and this file decides by path where they exist.
import type { SimOptions } from "../options.js";
import type { ArrayModel } from "./model.js";

export const firmwares = ["11.5", "11.7", "11.9", "12.0"] as const;
export type SimFirmware = (typeof firmwares)[number];

interface Release {
  /** What `/devmgr/utils/about` gives. */
  webServicesVersion: string;
  /** What the list of storage systems gives. */
  controllerVersion: string;
  accessTokens: boolean;
  lockoutSettings: boolean;
}

const releases: Record<SimFirmware, Release> = {
  "11.5": {
    webServicesVersion: "03.00.00.9004",
    controllerVersion: "08.50.00.00",
    accessTokens: false,
    lockoutSettings: false,
  },
  // This is 11.74, the last of its line and the first with access tokens.
  "11.7": {
    webServicesVersion: "05.40.00.9002",
    controllerVersion: "08.74.00.00",
    accessTokens: true,
    lockoutSettings: false,
  },
  "11.9": {
    webServicesVersion: "07.00.00.9016",
    controllerVersion: "08.90.00.00",
    accessTokens: true,
    lockoutSettings: true,
  },
  "12.0": {
    webServicesVersion: "08.00.00.9011",
    controllerVersion: "12.00.00.00",
    accessTokens: true,
    lockoutSettings: true,
  },
};

/** The option `oldFirmware` plays a release between 11.5 and 11.7, which has the newer paths. */
const oldFirmware: Release = {
  webServicesVersion: "04.20.00.9003",
  controllerVersion: "08.62.00.00",
  accessTokens: false,
  lockoutSettings: false,
};

export function releaseOf(options: SimOptions): Release {
  return options.oldFirmware ? oldFirmware : releases[options.firmware ?? "12.0"];
}

/** Whether the array has the paths of NetApp's SDK of 2017, in place of those that later replaced them. */
export function hasOldPaths({ options, assumptions }: ArrayModel): boolean {
  return options.firmware === "11.5" && assumptions.pathsOfFirmware115 === "old";
}

interface Endpoint {
  method: string;
  path: string;
}

export function hasEndpoint(array: ArrayModel, endpoint: Endpoint): boolean {
  const { path } = endpoint;
  if (path.startsWith("/access-token")) return releaseOf(array.options).accessTokens;
  if (path.endsWith("/settings/lockout")) return releaseOf(array.options).lockoutSettings;
  if (path.startsWith("/certificates/") || path.endsWith("/audit-log/messages")) return !hasOldPaths(array);
  return isOldPath(endpoint) ? hasOldPaths(array) : true;
}

export function isOldPath({ method, path }: Endpoint): boolean {
  return path.includes("/sslconfig/") || (method === "GET" && path.endsWith("/audit-log"));
}
