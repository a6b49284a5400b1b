// The state of one running array and its controllers, which the routes read and change.
import type { SimOptions } from "../options.js";
import type { StoredArray } from "../state/state-file.js";
import type { SimAssumptions } from "./assumptions.js";
import type { AuditRecord } from "./audit-record.js";
import type { Configuration, ControllerId } from "./configuration.js";
import type { Faults } from "./faults.js";
import type { Release } from "./firmware.js";
import type { LoggedRequest } from "./logged-request.js";
import type { Identity } from "./roles.js";

export interface Login {
  id: string;
  identity: Identity;
  lastUsed: number;
}

export interface SamlTest {
  status: "ok" | "failed" | "notRun" | "running" | "missingRequiredRoles";
  startTime: number;
}

/** A sign-in that the IdP has yet to answer: a login test, or a login that ends at `returnTo`. */
export type PendingSignIn = { purpose: "test"; test: SamlTest } | { purpose: "login"; returnTo: string };

export interface Controller {
  id: ControllerId;
  position: 1 | 2;
  port: number;
  array: ArrayModel;
  logins: Map<string, Login>;
  /** Files that wait to be downloaded, by id. */
  files: Map<string, Buffer>;
  /** By the id of the SAML request. */
  pendingSignIns: Map<string, PendingSignIn>;
  /** SAML assertions that have been used, and may not be used again. */
  seenAssertions: Set<string>;
  /** What the rate limit has counted in the current second. */
  requestRate: { second: number; count: number };
  /** Set from a certificate reload until the web server is back. It still answers until the restart has `begun`. */
  restart?: { begun: boolean; done: Promise<void> };
  /** Ends the connections to the controller's port. The web server sets it when it starts. */
  dropConnections?: () => void;
}

/** One running array. Only `stored` outlives the process. */
export interface ArrayModel {
  options: SimOptions;
  assumptions: SimAssumptions;
  release: Release;
  stored: StoredArray;
  /** The same object as `stored.configuration`. */
  configuration: Configuration;
  preinstalledCertificate: string;
  controllers: Controller[];
  clockOffsetMs: number;
  /** By the key of the address or user that the failures count against. */
  failedLogins: Map<string, { addressOrUser: string; count: number; lockedAt?: number }>;
  auditRecords: AuditRecord[];
  /** By target id. A target has a queue while messages are on their way to it, and is stopped by a failed handshake. */
  syslog: { queues: Map<string, string[]>; stopped: Set<string> };
  samlTest: SamlTest;
  faults: Faults;
  requests: LoggedRequest[];
  /** Aborted when the array closes, which ends its timers and outgoing connections. */
  closing: AbortController;
  /** Writes the state file, if there is one and something has changed. */
  save(): void;
}

/** The time by the array's clock, which a test may have moved forward. */
export function now(array: ArrayModel): number {
  return Date.now() + array.clockOffsetMs;
}

/** The id by which the API refers to a controller. */
export function controllerRefOf({ position }: Controller): string {
  return `07${String(position).padStart(22, "0")}`;
}

export function controllerOf(array: ArrayModel, id: ControllerId): Controller {
  const controller = array.controllers.find((candidate) => candidate.id === id);
  if (!controller)
    throw new Error(`${array.stored.name} has no controller "${id}". Use "a", or "b" unless it is simplex.`);
  return controller;
}

/** Firmware without the switch ignores a stored value, which may come from a snapshot or a state file. */
export function offersTls13({ release, configuration }: ArrayModel): boolean {
  return !(release.features.includes("tls13Switch") && configuration.serverSettings.tls13Disabled);
}
