import { randomInt } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";

/** Distinct ports that were free on 127.0.0.1 a moment ago, for programs that cannot be given port 0. */
export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** A loopback address on which a fixed port is free. Linux routes all of 127.0.0.0/8 to loopback. */
export async function freeLoopbackAddress(port: number): Promise<string> {
  for (let attempt = 1; ; attempt += 1) {
    const address = `127.${randomInt(1, 255)}.${randomInt(1, 255)}.${randomInt(1, 255)}`;
    const server = createServer().listen(port, address);
    try {
      await once(server, "listening");
      await once(server.close(), "close");
      return address;
    } catch (error) {
      if (attempt === 5) throw new Error(`Cannot listen on port ${port} of a loopback address`, { cause: error });
    }
  }
}

export async function acceptsConnections(host: string, port: number): Promise<boolean> {
  const socket = connect(port, host);
  try {
    await once(socket, "connect");
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
