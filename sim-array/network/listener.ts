import { once } from "node:events";
import type { Server, Socket } from "node:net";
import { hasCode, messageOf } from "../errors.js";

/** A server on loopback that can be stopped at once, and started again. */
export interface Listener {
  /** Gives the port. 0 asks for a free one. */
  start(port: number): Promise<number>;
  /** Takes the port of an earlier run if it is still free, and else any. */
  startPreferring(port: number): Promise<number>;
  dropConnections(): void;
  /** Stops listening and drops every connection. */
  stop(): void;
}

export function createListener(server: Server): Listener {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
  });

  async function start(port: number): Promise<number> {
    try {
      await once(server.listen(port, "127.0.0.1"), "listening");
    } catch (error) {
      throw new Error(`Cannot listen on 127.0.0.1:${port} (${messageOf(error)}). Choose another port.`, {
        cause: error,
      });
    }
    const address = server.address();
    return typeof address === "object" && address !== null ? address.port : port;
  }

  function dropConnections(): void {
    for (const socket of sockets) socket.destroy();
  }

  return {
    start,
    dropConnections,
    startPreferring: (port) =>
      start(port).catch((error: Error) => {
        if (hasCode(error.cause, "EADDRINUSE")) return start(0);
        throw error;
      }),
    stop() {
      server.close();
      dropConnections();
    },
  };
}
