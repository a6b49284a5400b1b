import type { RequestListener } from "node:http";
import { createServer, type Server } from "node:https";
import { createServer as createTcpServer } from "node:net";
import type { SecureContextOptions } from "node:tls";
import type { Controller } from "../array/model.js";
import { createListener } from "../network/listener.js";
import type { Router } from "./router.js";

/** One controller's HTTPS port. */
export interface WebServer {
  controller: Controller;
  /** Closes the port, and loses the controller's logins. */
  down(): void;
  up(): Promise<void>;
  /** Runs `use` with a second, short-lived port to the same controller, which no fault touches. */
  withOwnPort<Result>(use: (port: number) => Promise<Result>): Promise<Result>;
}

export async function startWebServer(
  controller: Controller,
  router: Router,
  requiredPort: number | undefined,
): Promise<WebServer> {
  const { array, id } = controller;
  const stored = array.stored.controllers[id];
  const handler =
    (own: boolean): RequestListener =>
    (request, response) =>
      router(request, response, { controller, own, takeControllerDown: down });
  const publicServer = lazyHttpsServer(controller, handler(false));
  const ownServer = lazyHttpsServer(controller, handler(true));

  const port = createTcpServer({ noDelay: true }, (socket) => publicServer().emit("connection", socket));
  if (array.options.maxConnections) port.maxConnections = array.options.maxConnections;
  const listener = createListener(port);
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
    async withOwnPort(use) {
      const own = createListener(
        createTcpServer({ noDelay: true }, (socket) => ownServer().emit("connection", socket)),
      );
      try {
        return await use(await own.start(0));
      } finally {
        own.stop();
      }
    },
  };
}

/** A TLS context is the dearest part of a controller, so it is made at the first connection. */
function lazyHttpsServer({ array, id }: Controller, handler: RequestListener): () => Server {
  let server: Server | undefined;
  let version: SecureContextOptions["maxVersion"];
  return () => {
    const maxVersion = array.configuration.serverSettings.tls13Disabled ? "TLSv1.2" : "TLSv1.3";
    if (!server || version !== maxVersion) {
      // No idle limit: closing a connection just as a busy client reuses it would be a fault that nobody injected.
      server = createServer({ ...array.stored.controllers[id].tls, maxVersion, keepAliveTimeout: 0 }, handler);
      version = maxVersion;
    }
    return server;
  };
}
