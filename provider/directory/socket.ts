// Opens the TCP or TLS connection to a directory server, and explains why if that fails.
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import type { TLSSocket, ConnectionOptions } from "node:tls";
import type { Trust } from "./trust.js";

type DirectoryStep = "connect" | "handshake" | "bind" | "search";

/** A directory could not be asked. The message names the server, the cause and the fix, and holds no secret. */
export class DirectoryError extends Error {
  override readonly name = "DirectoryError";
  readonly code = "DIRECTORY";

  constructor(
    readonly step: DirectoryStep,
    message: string,
  ) {
    super(message);
  }
}

/** The LDAP result code, or Node's code for a network fault. */
export function codeOf(error: unknown): unknown {
  return typeof error === "object" && error !== null && "code" in error ? error.code : undefined;
}

/** What the other side said, on one line that is safe to print. */
export function describeCause(error: unknown, secret?: string): string {
  const message = typeof error === "object" && error !== null && "message" in error ? String(error.message) : "";
  // Node reports a refusal by several addresses of one host with a code and no message.
  const text = message || String(codeOf(error));
  const hidden = secret ? text.replaceAll(secret, "[hidden]") : text;
  return hidden
    .replace(/\p{C}+/gu, " ")
    .trim()
    .slice(0, 300);
}

const handshakeLimitMs = 5000;

export interface Server {
  /** With its port, and nothing after it. */
  url: string;
  host: string;
  port: number;
  secure: boolean;
}

export function parseServerUrl(text: string): Server {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^ldaps?:$/.test(url.protocol) || url.hostname === "" || url.username !== "" || url.password !== "") {
    // The text is not quoted, because it may hold a password.
    throw new DirectoryError("connect", "the directory's URL is not of the form ldap[s]://host:port; correct it");
  }
  if (/^[\d.]+$/.test(url.hostname) && /\b0+([89]|[1-9]\d)/.test(url.hostname)) {
    throw new DirectoryError("connect", "the directory's address has a leading zero, which may mean octal; remove it");
  }
  const secure = url.protocol === "ldaps:";
  const port = Number(url.port || (secure ? 636 : 389));
  const hostname = url.hostname.toLowerCase();
  return { url: `${url.protocol}//${hostname}:${port}`, host: hostname.replace(/^\[|\]$/g, ""), port, secure };
}

/** We connect for ldapts, which could not tell us whether it was the network or the certificate that failed. */
export async function openSocket(server: Server, trust: Trust, timeoutMs: number): Promise<Socket> {
  const socket = await reach(server, timeoutMs);
  if (!server.secure) return socket;
  const { secured, failure } = await startTls(socket, server, trust.anchors, timeoutMs);
  if (failure === undefined) return secured;

  const failed = `TLS with ${server.url} failed (${failure})`;
  const check =
    "check that the port speaks LDAPS, that its certificate is current and names this host, and that its CA";
  if (!trust.distrusted) throw new DirectoryError("handshake", `${failed}; ${check} is among the trusted certificates`);
  // A second handshake, after which nothing is sent, tells whether the array's trust store makes the difference.
  const isAboutCertificate = Boolean(secured.authorizationError);
  if (isAboutCertificate && (await passesHandshake(server, trust.distrusted, timeoutMs))) {
    throw new DirectoryError(
      "handshake",
      `the certificate of ${server.url} comes from a CA that this machine or the document trusts, but that is not in the array's trust store; have the array trust it through trustedCertificates`,
    );
  }
  throw new DirectoryError(
    "handshake",
    `${failed} with those of the array's trusted certificates that the document or this machine has; ${check} is in trustedCertificates`,
  );
}

/** Whether the URL's host is reserved for tests and examples. A check that nobody asked for does not look such a name up. */
export function isExampleUrl(url: string): boolean {
  return URL.canParse(url) && /(^|\.)(test|example|invalid|example\.(com|net|org))\.?$/i.test(new URL(url).hostname);
}

interface Handshake {
  /** Whether the server's chain leads to one of the anchors. Its name is not checked, since no trust store changes that. */
  isVerified: boolean;
  /** The responder that the server's certificate names. */
  ocspResponder?: string;
}

/** Shakes hands with any TLS server, and sends it nothing. Undefined if this machine cannot get that far. */
export async function tryHandshake({ url }: { url: string }, anchors: string[]): Promise<Handshake | undefined> {
  if (!URL.canParse(url) || isExampleUrl(url)) return undefined;
  const { hostname, port } = new URL(url);
  const host = hostname.replace(/^\[|\]$/g, "");
  const socket = (await import("node:tls")).connect({
    ...tlsOptions(host, anchors),
    port: Number(port || 636),
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
  if ((await waitOrExplain(socket, "secureConnect", handshakeLimitMs)) !== undefined) return undefined;
  const ocspResponder = socket.getPeerCertificate().infoAccess?.["OCSP - URI"]?.[0];
  socket.destroy();
  return { isVerified: socket.authorized, ocspResponder };
}

async function reach(server: Server, timeoutMs: number): Promise<Socket> {
  const socket = connect({ host: server.host, port: server.port, noDelay: true });
  const unreachable = await waitOrExplain(socket, "connect", timeoutMs);
  if (unreachable === undefined) return socket;
  throw new DirectoryError(
    "connect",
    `cannot reach ${server.url} (${unreachable}); check the URL, and that this machine may reach it`,
  );
}

async function startTls(
  socket: Socket,
  server: Server,
  anchors: string[],
  timeoutMs: number,
): Promise<{ secured: TLSSocket; failure?: string }> {
  const tls = await import("node:tls");
  const secured = tls.connect({ ...tlsOptions(server.host, anchors), socket, rejectUnauthorized: true });
  const failure = await waitOrExplain(secured, "secureConnect", timeoutMs);
  if (failure !== undefined) socket.destroy();
  return { secured, failure };
}

function tlsOptions(host: string, anchors: string[]): ConnectionOptions {
  // An empty list trusts nothing. Only without a list would Node use its own CAs.
  // To the array's Java, every certificate in the store is an anchor, an issuing CA as much as a root.
  return { host, servername: isIP(host) === 0 ? host : undefined, ca: anchors, allowPartialTrustChain: true };
}

async function passesHandshake(server: Server, anchors: string[], timeoutMs: number): Promise<boolean> {
  const { secured, failure } = await startTls(await reach(server, timeoutMs), server, anchors, timeoutMs);
  secured.destroy();
  return failure === undefined;
}

/** Waits for the event. If it does not come, this closes the socket and gives the reason. */
async function waitOrExplain(socket: Socket, event: string, timeoutMs: number): Promise<string | undefined> {
  // Without a listener, an error between two steps would end the process. The next step finds the socket closed.
  socket.on("error", () => undefined);
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    await once(socket, event, { signal });
    return undefined;
  } catch (error) {
    socket.destroy();
    return signal.aborted ? `no answer in ${timeoutMs / 1000} s` : describeCause(error);
  }
}
