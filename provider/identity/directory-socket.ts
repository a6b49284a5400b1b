import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { connect, isIP, type Socket } from "node:net";
import { detailOf, DirectoryError } from "./directory-error.js";

export interface Server {
  /** With its port, and nothing after it. */
  url: string;
  host: string;
  port: number;
  secure: boolean;
}

const bundlePaths = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

export function parseServer(text: string): Server {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^ldaps?:$/.test(url.protocol) || url.hostname === "" || url.username !== "" || url.password !== "") {
    // The text is not quoted, because it may hold a password.
    throw new DirectoryError("connect", "the directory's URL is not of the form ldap[s]://host:port; correct it");
  }
  const secure = url.protocol === "ldaps:";
  const port = Number(url.port || (secure ? 636 : 389));
  const hostname = url.hostname.toLowerCase();
  return { url: `${url.protocol}//${hostname}:${port}`, host: hostname.replace(/^\[|\]$/g, ""), port, secure };
}

/** We connect for ldapts, which could not tell us whether it was the network or the certificate that failed. */
export async function openSocket(server: Server, trustedCertificates: string[], timeoutMs: number): Promise<Socket> {
  const socket = connect({ host: server.host, port: server.port, noDelay: true });
  const unreachable = await failureOf(socket, "connect", timeoutMs);
  if (unreachable !== undefined) {
    throw new DirectoryError(
      "connect",
      `cannot reach ${server.url} (${unreachable}); check the URL, and that this machine may reach it`,
    );
  }
  if (!server.secure) return socket;

  const tls = await import("node:tls");
  const secured = tls.connect({
    socket,
    host: server.host,
    servername: isIP(server.host) === 0 ? server.host : undefined,
    ca: trustedCertificates.length > 0 ? trustedCertificates : [...tls.rootCertificates, ...(await systemBundles())],
    // To the array's Java, every certificate in the store is an anchor, an issuing CA as much as a root.
    allowPartialTrustChain: true,
    rejectUnauthorized: true,
  });
  const untrusted = await failureOf(secured, "secureConnect", timeoutMs);
  if (untrusted !== undefined) {
    socket.destroy();
    throw new DirectoryError(
      "handshake",
      `TLS with ${server.url} failed (${untrusted}); check that the port speaks LDAPS, that its certificate is current and names this host, and that its CA is among the trusted certificates`,
    );
  }
  return secured;
}

async function failureOf(socket: Socket, event: string, timeoutMs: number): Promise<string | undefined> {
  // Without a listener, an error between two steps would end the process. The next step finds the socket closed.
  socket.on("error", () => undefined);
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    await once(socket, event, { signal });
    return undefined;
  } catch (error) {
    socket.destroy();
    return signal.aborted ? `no answer in ${timeoutMs / 1000} s` : detailOf(error);
  }
}

/** Node's own list lacks a company's CA, which administrators put in one of these files. */
async function systemBundles(): Promise<string[]> {
  const paths = [process.env["NODE_EXTRA_CA_CERTS"], process.env["SSL_CERT_FILE"], ...bundlePaths];
  const reads = await Promise.allSettled(paths.flatMap((path) => (path ? [readFile(path, "utf8")] : [])));
  return reads.flatMap((read) => (read.status === "fulfilled" ? [read.value] : []));
}
