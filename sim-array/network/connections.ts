import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { BlockList, connect, isIP, isIPv6, type Socket } from "node:net";
import {
  connect as connectTls,
  createSecureContext,
  type ConnectionOptions,
  type SecureContext,
  type TLSSocket,
} from "node:tls";
import { keepNewest, type ArrayModel, type Controller } from "../array/model.js";
import { messageOf } from "../array/refusal.js";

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

/** The one gate for outgoing traffic. Unless `allowRemote` is set it gives a loopback literal, so no name is looked up. */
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
  await established(socket, "connect");
  return socket;
}

/** `name` is what the server's certificate must name. */
export async function openSecureConnection(
  controller: Controller,
  endpoint: Endpoint,
  name: string,
): Promise<TLSSocket> {
  const plain = await openConnection(controller.array, endpoint);
  plain.setTimeout(0);
  const socket = connectTls({ socket: plain, ...trustOptions(controller, name) });
  try {
    await established(socket, "handshake");
    await checkResponder(controller, socket);
    return socket;
  } catch (error) {
    socket.destroy();
    plain.destroy();
    throw error;
  }
}

async function established(socket: Socket, step: ConnectionFailure["step"]): Promise<void> {
  socket.setTimeout(timeLimitMs, () => socket.destroy(new Error("timed out")));
  // Later errors reach whoever is then waiting on the socket. Between two waits they must not end the process.
  socket.on("error", () => undefined);
  try {
    await once(socket, step === "connect" ? "connect" : "secureConnect");
  } catch (error) {
    throw new ConnectionFailure(step, messageOf(error));
  }
}

/** Trusts the store as of the last reload. As in Java, any certificate in it is an anchor, root or not. */
function trustOptions({ array, id }: Controller, name: string): ConnectionOptions {
  const installed = array.configuration.inEffect[id].certificates.map(({ pem }) => pem);
  return {
    secureContext: contextFor([array.preinstalledCertificate, ...installed]),
    rejectUnauthorized: true,
    servername: isIP(name) ? undefined : name,
    checkServerIdentity(_host, { raw }) {
      const certificate = new X509Certificate(raw);
      const match = isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name);
      return match === undefined ? new Error(`the certificate does not name ${name}`) : undefined;
    },
  };
}

const contexts = new Map<string, SecureContext>();

/** Making a context costs more than a handshake, and a fleet's arrays mostly trust the same certificates. */
function contextFor(ca: string[]): SecureContext {
  const key = ca.join();
  const context = contexts.get(key) ?? createSecureContext({ ca, allowPartialTrustChain: true });
  contexts.set(key, context);
  keepNewest(contexts, 100);
  return context;
}

/** Only whether the responder can be reached is simulated, not what it would answer. */
async function checkResponder({ array, id }: Controller, socket: TLSSocket): Promise<void> {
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
