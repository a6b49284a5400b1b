import { defaultAssumptions, type SimAssumptions } from "./array/assumptions.js";
import { firmwares, type SimFirmware } from "./array/firmware.js";
import type { SimDirectory } from "./directory/server.js";

export interface SimOptions {
  /** The array's name. Default: sim-01. */
  name?: string;
  /** Default: `sim-admin-password`. The empty string makes a new array that has no password yet. */
  adminPassword?: string;
  /** The HTTPS ports of controllers A and B. Default: free ones. */
  ports?: readonly number[];
  /** The delay before each request is handled. */
  latencyMs?: number;
  /** Controller A only. */
  simplex?: boolean;
  /** The release of SANtricity whose endpoints the array has. Default: 12.0. */
  firmware?: SimFirmware;
  /** Firmware without access tokens and lockout settings. */
  oldFirmware?: boolean;
  /** Answers `runningAsProxy: true`, as a Web Services Proxy does. */
  proxy?: boolean;
  assumptions?: Partial<SimAssumptions>;
  /** How long the web servers take to restart after a certificate reload. Default: 300. */
  reloadMs?: number;
  /** How long the old web servers go on answering before that restart begins. Default: 0. */
  reloadDelayMs?: number;
  /** Connections that a controller accepts at one time. Default: no limit. */
  maxConnections?: number;
  /** Keeps configuration, certificates and ports in this file. What it holds wins over `adminPassword`. */
  stateFile?: string;
  /** A built-in directory that the array reaches as `directory.sim.test`. */
  directory?: SimDirectory;
  /** Lets the array connect to directory, syslog and OCSP servers beyond loopback. */
  allowRemote?: boolean;
}

/** Refuses options that would silently give a test another array than it asked for. */
export function checkOptions(options: SimOptions): void {
  const known = Object.keys(defaultAssumptions);
  const unknown = Object.keys(options.assumptions ?? {}).find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`There is no assumption "${unknown}". Use one of: ${known.join(", ")}.`);

  if (options.firmware !== undefined && !firmwares.includes(options.firmware)) {
    const choices = firmwares.map((firmware) => `"${firmware}"`).join(", ");
    throw new Error(`There is no firmware ${JSON.stringify(options.firmware)}. Use one of: ${choices}.`);
  }
  if (options.firmware !== undefined && options.oldFirmware)
    throw new Error("firmware and oldFirmware each choose the firmware. Give only one of them.");

  for (const name of ["latencyMs", "reloadMs", "reloadDelayMs", "maxConnections"] as const) {
    const value = options[name] ?? 0;
    if (!Number.isFinite(value) || value < 0) throw new Error(`${name} is ${value}. Give a number of 0 or more.`);
  }
}
