// The handle through which a test or a command inspects and steers one running array.
import { X509Certificate } from "node:crypto";
import { auditLogState, fillAuditLog } from "./array/audit-log.js";
import type { AuditRecord } from "./array/audit-record.js";
import type { Configuration, ControllerId } from "./array/configuration.js";
import { injectFault, type RequestHook, type SimFault } from "./array/faults.js";
import { servedCredential } from "./array/key-store.js";
import type { LoggedRequest } from "./array/logged-request.js";
import { isLive, lockedOut } from "./array/logins.js";
import { controllerOf, type ArrayModel } from "./array/model.js";
import { copyOf, rehearse, restoreConfiguration } from "./array/rehearsal.js";
import { samlWithoutBrowser, type SimSaml } from "./saml/without-browser.js";
import { sendAs } from "./web/client.js";
import type { WebServer } from "./web/web-server.js";

interface Caller {
  /** Default: admin. */
  user?: string;
  /** Default: admin's current password. */
  password?: string;
  token?: string;
  /** Default: a. */
  controller?: ControllerId;
}

interface SimFaults {
  /** Closes the controller's port and its connections. Its logins are lost. */
  down(controller: ControllerId): void;
  /** The controller accepts requests and answers none. */
  hang(controller: ControllerId): void;
  /** Ends `down` and `hang`. */
  up(controller: ControllerId): Promise<void>;
  /** The controller takes uploads and reloads as usual, but goes on serving the certificate that it serves now. */
  keepCertificate(controller: ControllerId): void;
  latency(ms: number): void;
  inject(fault: SimFault): void;
  /** Calls back, and waits, before (the default) or after the work of each request. Gives a function that stops it. */
  onRequest(callback: RequestHook, when?: "before" | "after"): () => void;
  /** Ends every fault and hook, and goes back to the latency that the array started with. */
  clear(): Promise<void>;
}

export interface SimArray {
  readonly name: string;
  readonly wwn: string;
  /** https://127.0.0.1:PORT, for A and then B. */
  readonly controllers: string[];
  /** The CA that signed the certificates that the controllers were made with, as PEM. */
  readonly ca: string;
  /** The SHA-256 of the certificate that each controller serves now, as `AB:CD:...`. */
  readonly fingerprints: string[];
  /** As it is now. */
  readonly adminPassword: string;
  /**
   * A real HTTPS call by someone else. `path` is below /devmgr/v2 unless it starts with /devmgr, and `body` is JSON or
   * a FormData. It meets no fault, waits out a certificate reload, and is audited but not in `requests`.
   */
  request(method: string, path: string, body?: unknown, caller?: Caller): Promise<{ status: number; body: unknown }>;
  /** The last 10,000 requests, oldest first. */
  readonly requests: readonly LoggedRequest[] & { clear(): void };
  /** A copy of the configuration, with its passwords. The audit log, logins and key stores are not part of it. */
  snapshot(): Configuration;
  /** Replaces the configuration with a snapshot, which may be edited or another array's. Nothing is audited. */
  restore(configuration: Configuration): void;
  /**
   * Does the work, and then puts back the configuration, the controllers' own certificates, the failed logins, the
   * audit log and the SAML login test.
   */
  rehearse<Result>(work: () => Promise<Result>): Promise<Result>;
  /** The addresses, or in that lockout mode the users, that are locked out. */
  lockedOut(): string[];
  /** Ends every lockout, and forgets the failed logins so far. */
  unlock(): void;
  /** The logins that have not ended. */
  logins(): { controller: ControllerId; user: string }[];
  readonly clock: { advance(ms: number): void };
  readonly auditLog: {
    /** Adds older records, one a minute, as far as the log has room. */
    fill(count: number): void;
    records(): AuditRecord[];
    /** Only a log that may not overwrite is ever past its threshold, or full. */
    state(): "ok" | "warning" | "full";
  };
  readonly saml: SimSaml;
  readonly faults: SimFaults;
  close(): Promise<void>;
}

/** Wraps a running array in its public interface. */
export function createSimArray(array: ArrayModel, servers: readonly WebServer[], ca: string): SimArray {
  const { stored, configuration } = array;
  const serverOf = (id: ControllerId = "a"): WebServer => servers[controllerOf(array, id).position - 1] as WebServer;
  // Not enumerable, so that the log still equals a plain list in an assertion.
  const requests = Object.defineProperty(array.requests, "clear", { value: () => void array.requests.splice(0) });

  return {
    name: stored.name,
    wwn: stored.wwn,
    controllers: array.controllers.map(({ port }) => `https://127.0.0.1:${port}`),
    ca,
    get fingerprints() {
      return array.controllers.map(
        (controller) => new X509Certificate(servedCredential(controller).cert).fingerprint256,
      );
    },
    get adminPassword() {
      return configuration.passwords.admin;
    },
    async request(
      method,
      path,
      content,
      { user = "admin", password = configuration.passwords.admin, token, controller } = {},
    ) {
      const credentials = token === undefined ? { user, password } : { token };
      const { status, body } = await sendAs(serverOf(controller), ca, { method, path, body: content }, credentials);
      return { status, body };
    },
    requests: requests as LoggedRequest[] & { clear(): void },
    snapshot: () => copyOf(configuration),
    restore: (snapshot) => restoreConfiguration(array, snapshot),
    rehearse: (work) => rehearse(array, work),
    lockedOut: () => lockedOut(array),
    unlock: () => array.failedLogins.clear(),
    logins: () =>
      array.controllers.flatMap(({ id, logins }) =>
        [...logins.values()]
          .filter((login) => isLive(array, login))
          .map(({ identity }) => ({ controller: id, user: identity.user })),
      ),
    clock: {
      advance(ms) {
        if (!Number.isFinite(ms) || ms < 0)
          throw new Error(`Cannot advance the clock by ${ms} ms. Give a number of 0 or more.`);
        array.clockOffsetMs += ms;
      },
    },
    auditLog: {
      fill: (count) => fillAuditLog(array, count),
      records: () => array.auditRecords.map((record) => ({ ...record })),
      state: () => auditLogState(array),
    },
    saml: samlWithoutBrowser(array, ca, serverOf),
    faults: createFaultControls(array, serverOf),
    close() {
      array.closing.abort();
      for (const server of servers) server.down();
      return Promise.resolve();
    },
  };
}

function createFaultControls(array: ArrayModel, serverOf: (id: ControllerId) => WebServer): SimFaults {
  const { faults } = array;
  function up(id: ControllerId): Promise<void> {
    faults.hanging.delete(id);
    for (const held of faults.held) if (held.controller === id) held.drop();
    return serverOf(id).up();
  }

  return {
    down: (id) => serverOf(id).down(),
    hang: (id) => void faults.hanging.add(controllerOf(array, id).id),
    up,
    keepCertificate: (id) => void faults.keepingCertificate.add(controllerOf(array, id).id),
    latency: (ms) => void (faults.latencyMs = ms),
    inject: (fault) => injectFault(faults, fault),
    onRequest(callback, when = "before") {
      faults.hooks[when].add(callback);
      return () => void faults.hooks[when].delete(callback);
    },
    async clear() {
      faults.injected = [];
      faults.keepingCertificate.clear();
      faults.latencyMs = array.options.latencyMs ?? 0;
      faults.hooks.before.clear();
      faults.hooks.after.clear();
      await Promise.all(array.controllers.map(({ id }) => up(id)));
    },
  };
}
