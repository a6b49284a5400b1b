// What each release of SANtricity has. An operation that only some releases have names the feature that it `needs`.
import type { SimAssumptions } from "./assumptions.js";

export const firmwares = ["11.5", "11.7", "11.9", "12.0"] as const;
export type SimFirmware = (typeof firmwares)[number];

/** `oldPaths` are the certificate and audit-log paths of NetApp's SDK of 2017, which `newPaths` later replaced. */
export type Feature =
  | "accessTokens"
  | "lockoutSettings"
  | "keyUpload"
  | "keySizes"
  | "oldPaths"
  | "newPaths"
  | "symbolPort"
  | "fileUpload"
  | "sshSettings"
  | "tlsParameters"
  | "tls13Switch"
  | "snmpUsers";

export interface Release {
  /** What `/devmgr/utils/about` gives. */
  webServicesVersion: string;
  /** What the list of storage systems gives. */
  controllerVersion: string;
  features: readonly Feature[];
}

/** What 12.0 dropped. */
const onlyIn11: Feature[] = ["symbolPort", "fileUpload"];
/** No source dates these. 11.5 goes without them, so that there is a release on which a client finds them missing. */
const after115: Feature[] = ["sshSettings", "tlsParameters"];
/** SNMP users came with 11.72, the switch for TLS 1.3 with 11.73, and access tokens with 11.74. */
const since1174: Feature[] = [...after115, "newPaths", "keyUpload", "snmpUsers", "tls13Switch", "accessTokens"];
const since119: Feature[] = [...since1174, "lockoutSettings", "keySizes"];

const releases: Record<SimFirmware, Release> = {
  "11.5": {
    webServicesVersion: "03.00.00.9004",
    controllerVersion: "08.50.00.00",
    features: [...onlyIn11, "oldPaths"],
  },
  // This is 11.74, the last of its line and the first with access tokens.
  "11.7": {
    webServicesVersion: "05.40.00.9002",
    controllerVersion: "08.74.00.00",
    features: [...onlyIn11, ...since1174],
  },
  "11.9": {
    webServicesVersion: "07.00.00.9016",
    controllerVersion: "08.90.00.00",
    features: [...onlyIn11, ...since119],
  },
  "12.0": {
    webServicesVersion: "08.00.00.9011",
    controllerVersion: "12.00.00.00",
    features: since119,
  },
};

/** The option `oldFirmware` plays a release between 11.5 and 11.7. */
const oldFirmwareRelease: Release = {
  webServicesVersion: "04.20.00.9003",
  controllerVersion: "08.62.00.00",
  features: [...onlyIn11, ...after115, "newPaths"],
};

export function chooseRelease(
  { firmware = "12.0", oldFirmware }: { firmware?: SimFirmware; oldFirmware?: boolean },
  assumptions: SimAssumptions,
): Release {
  if (oldFirmware) return oldFirmwareRelease;
  if (firmware === "11.5" && assumptions.pathsOfFirmware115 !== "old")
    return { ...releases[firmware], features: [...onlyIn11, "newPaths"] };
  return releases[firmware];
}
