import type { RequestListener } from "node:http";
import { createServer, type Server } from "node:https";
import { createServer as createTcpServer, type Server as TcpServer } from "node:net";
import { createSecureContext, type SecureContextOptions } from "node:tls";
import { keyFitsLeaf, servedCredential } from "../array/key-store.js";
import { offersTls13, type Controller } from "../array/model.js";
import { createListener } from "../network/listener.js";
import type { Credential } from "../state/credentials.js";
import type { Router } from "./router.js";

/** One controller's HTTPS port. */
export interface WebServer {
  controller: Controller;
  /** Closes the port, and loses the controller's logins. */
  down(): void;
  up(): Promise<void>;
  /**
   * Runs `use` with a second, short-lived port to the same controller, which no fault touches. It presents the
   * certificate that the controller was made with, so it works whatever has been uploaded since.
   */
  withInternalPort<Result>(use: (port: number) => Promise<Result>): Promise<Result>;
}

export async function startWebServer(
  controller: Controller,
  router: Router,
  requiredPort: number | undefined,
): Promise<WebServer> {
  const { array, id } = controller;
  const stored = array.stored.controllers[id];
  const internalPorts = new Set<number>();
  const httpsServer = lazyHttpsServer(controller, (request, response) => {
    const internal = internalPorts.has(request.socket.localPort ?? 0);
    router(request, response, { controller, internal, takeControllerDown: down });
  });
  const createPort = (credential: () => Credential): TcpServer =>
    createTcpServer({ noDelay: true }, (socket) => httpsServer(credential()).emit("connection", socket));

  const publicPort = createPort(() => servedCredential(controller));
  if (array.options.maxConnections) publicPort.maxConnections = array.options.maxConnections;
  const listener = createListener(publicPort);
  controller.dropConnections = () => listener.dropConnections();
  stored.port = controller.port = await (requiredPort
    ? listener.start(requiredPort)
    : listener.startPreferring(stored.port));

  function down(): void {
    array.faults.down.add(id);
    controller.logins.clear();
    listener.stop();
  }

  return {
    controller,
    down,
    async up() {
      if (!array.closing.signal.aborted && array.faults.down.delete(id)) await listener.start(controller.port);
    },
    async withInternalPort(use) {
      const internalListener = createListener(createPort(() => stored.tls));
      const port = await internalListener.start(0);
      internalPorts.add(port);
      try {
        return await use(port);
      } finally {
        internalPorts.delete(port);
        internalListener.stop();
      }
    },
  };
}

/**
 * A TLS context is the costliest part of a controller, so it is made at the first connection with each credential, and
 * again only when `tls13Disabled` changes.
 */
function lazyHttpsServer({ array, id }: Controller, handler: RequestListener): (credential: Credential) => Server {
  const servers = new WeakMap<Credential, { server: Server; maxVersion: SecureContextOptions["maxVersion"] }>();
  return (credential) => {
    const maxVersion = offersTls13(array) ? "TLSv1.3" : "TLSv1.2";
    const known = servers.get(credential);
    if (known?.maxVersion === maxVersion) return known.server;

    // There is no idle limit. Closing a connection just as a busy client reuses it would be a fault that nobody
    // injected.
    const options = { maxVersion, keepAliveTimeout: 0 } as const;
    // A server that has no certificate fails every handshake.
    const isUsable = credential === array.stored.controllers[id].tls || canBeServed(credential);
    const server = createServer({ ...options, ...(isUsable && credential) }, handler);
    servers.set(credential, { server, maxVersion });
    return server;
  };
}

/** OpenSSL also turns down a chain that it finds too weak. */
function canBeServed(credential: Credential): boolean {
  try {
    createSecureContext(credential);
    return keyFitsLeaf(credential);
  } catch {
    return false;
  }
}
