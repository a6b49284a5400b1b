import type { SimOptions } from "../options.js";
import type { StoredArray } from "../state/state-file.js";
import type { Faults } from "../web/faults.js";
import type { SimAssumptions } from "./assumptions.js";
import type { AuditRecord } from "./audit-log.js";
import type { Configuration } from "./configuration.js";
import type { Identity } from "./roles.js";

export type ControllerId = "a" | "b";

export interface Login {
  id: string;
  identity: Identity;
  lastUsed: number;
}

export interface LoggedRequest {
  controller: ControllerId;
  method: string;
  /** From `/devmgr` on, without the query. */
  path: string;
  /** 0 as long as no reply has been sent. */
  status: number;
  user: string | undefined;
}

export interface SamlTest {
  status: "ok" | "failed" | "notRun" | "running" | "missingRequiredRoles";
  startTime: number;
}

/** A sign-in that the IdP has yet to answer: a login test, or a login that ends at `returnTo`. */
export type PendingSignIn = { test: SamlTest } | { returnTo: string };

export interface Controller {
  id: ControllerId;
  position: 1 | 2;
  port: number;
  array: ArrayModel;
  logins: Map<string, Login>;
  files: Map<string, Buffer>;
  pendingSignIns: Map<string, PendingSignIn>;
  seenAssertions: Set<string>;
  rate: { second: number; count: number };
  restart?: { begun: boolean; done: Promise<void> };
}

/** One running array. Only `stored` outlives the process. */
export interface ArrayModel {
  options: SimOptions;
  assumptions: SimAssumptions;
  stored: StoredArray;
  configuration: Configuration;
  preinstalledCertificate: string;
  controllers: Controller[];
  clockOffsetMs: number;
  failedLogins: Map<string, { count: number; lockedAt?: number }>;
  auditRecords: AuditRecord[];
  /** By target id. A target has a queue while messages are on their way to it. */
  syslog: { queues: Map<string, string[]>; stopped: Set<string> };
  samlTest: SamlTest;
  faults: Faults;
  requests: LoggedRequest[];
  /** Aborted when the array closes, which ends its timers and outgoing connections. */
  closing: AbortController;
  /** Writes the state file, if there is one and something has changed. */
  save(): void;
}

export function now(array: ArrayModel): number {
  return Date.now() + array.clockOffsetMs;
}

export function controllerOf(array: ArrayModel, id: ControllerId): Controller {
  const controller = array.controllers.find((candidate) => candidate.id === id);
  if (!controller)
    throw new Error(`${array.stored.name} has no controller "${id}". Use "a", or "b" unless it is simplex.`);
  return controller;
}

/** Drops the oldest entries, so that no client can make a long-running simulator grow without end. */
export function keepNewest(entries: Map<string, unknown> | Set<string>, limit: number): void {
  for (const key of entries.keys()) {
    if (entries.size <= limit) return;
    entries.delete(key);
  }
}
