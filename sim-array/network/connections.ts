// The connections that an array opens to directory, syslog and OCSP servers.
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { BlockList, connect, isIP, isIPv6, type Socket } from "node:net";
import { connect as connectTls, type ConnectionOptions, type TLSSocket } from "node:tls";
import type { ArrayModel, Controller } from "../array/model.js";
import { messageOf } from "../errors.js";
import { contextTrusting } from "./trust-context.js";

export const timeLimitMs = 5000;

export interface Endpoint {
  host: string;
  port: number;
}

export class ConnectionFailure extends Error {
  constructor(
    readonly step: "connect" | "handshake",
    cause: string,
  ) {
    super(`${step} failed: ${cause}`);
  }
}

const loopback = new BlockList();
loopback.addSubnet("127.0.0.0", 8);
loopback.addAddress("::1", "ipv6");

/**
 * All outgoing traffic asks here where it may go. Without `allowRemote`, the answer is a loopback address, so that no
 * name is ever looked up.
 */
export function permittedAddress(array: ArrayModel, host: string): string {
  if (host.toLowerCase() === "localhost") return "127.0.0.1";
  if (isIP(host) && loopback.check(host, isIPv6(host) ? "ipv6" : "ipv4")) return host;
  if (array.options.allowRemote) return host;
  throw new ConnectionFailure("connect", `the simulator connects only to loopback, and ${host} is not on it`);
}

export function endpointOf(url: URL): Endpoint {
  const defaultPort = url.protocol === "https:" ? 443 : 80;
  return { host: url.hostname.replace(/^\[|\]$/g, ""), port: url.port === "" ? defaultPort : Number(url.port) };
}

export async function openConnection(array: ArrayModel, { host, port }: Endpoint): Promise<Socket> {
  const socket = connect({ host: permittedAddress(array, host), port, noDelay: true });
  const drop = (): void => void socket.destroy(new Error("the array was closed"));
  array.closing.signal.addEventListener("abort", drop);
  socket.on("close", () => array.closing.signal.removeEventListener("abort", drop));
  await waitUntilEstablished(socket, "connect");
  return socket;
}

/** The server's certificate must be for `name`, which may differ from the host that is connected to. */
export async function openSecureConnection(
  controller: Controller,
  endpoint: Endpoint,
  name: string,
): Promise<TLSSocket> {
  const plain = await openConnection(controller.array, endpoint);
  plain.setTimeout(0);
  const socket = connectTls({ socket: plain, ...trustOptions(controller, name) });
  try {
    await waitUntilEstablished(socket, "handshake");
    await requireReachableResponder(controller, socket);
    return socket;
  } catch (error) {
    socket.destroy();
    plain.destroy();
    throw error;
  }
}

async function waitUntilEstablished(socket: Socket, step: ConnectionFailure["step"]): Promise<void> {
  socket.setTimeout(timeLimitMs, () => socket.destroy(new Error("timed out")));
  // Later errors reach whoever is then waiting on the socket. Between two waits they must not end the process.
  socket.on("error", () => undefined);
  try {
    await once(socket, step === "connect" ? "connect" : "secureConnect");
  } catch (error) {
    throw new ConnectionFailure(step, messageOf(error));
  }
}

/** Trusts the certificates that the store held at the controller's last reload. */
function trustOptions({ array, id }: Controller, name: string): ConnectionOptions {
  const installed = array.configuration.inEffect[id].certificates.map(({ pem }) => pem);
  return {
    secureContext: contextTrusting([array.preinstalledCertificate, ...installed]),
    rejectUnauthorized: true,
    servername: isIP(name) ? undefined : name,
    checkServerIdentity(_host, { raw }) {
      const certificate = new X509Certificate(raw);
      const match = isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name);
      return match === undefined ? new Error(`the certificate does not name ${name}`) : undefined;
    },
  };
}

/** Only whether the OCSP responder can be reached is simulated, not what it would answer. */
async function requireReachableResponder({ array, id }: Controller, socket: TLSSocket): Promise<void> {
  const { revocationChecking, ocspResponderAddress } = array.configuration.inEffect[id].revocation;
  if (!revocationChecking) return;
  const responder = ocspResponderAddress || socket.getPeerCertificate().infoAccess?.["OCSP - URI"]?.[0];
  if (responder && !(await isReachable(array, responder))) {
    throw new ConnectionFailure("handshake", `the OCSP responder ${responder} cannot be reached`);
  }
}

export async function isReachable(array: ArrayModel, url: string): Promise<boolean> {
  try {
    (await openConnection(array, endpointOf(new URL(url)))).destroy();
    return true;
  } catch {
    return false;
  }
}
