import { Agent, type RequestOptions } from "node:https";
import { isIP } from "node:net";
import type { Duplex } from "node:stream";
import { connect, createSecureContext, type SecureContext, type TLSSocket } from "node:tls";
import { PassingFault, UntrustedCertificate } from "./errors.js";

export interface Trust {
  /** PEM. */
  ca?: string;
  /** SHA-256, in lower case without colons. */
  fingerprints?: string[];
  insecure?: boolean;
}

const contexts = new Map<string | undefined, SecureContext>();

/** Making a context costs more than a handshake, and a fleet shares one CA. */
function contextFor(ca: string | undefined): SecureContext {
  const context = contexts.get(ca) ?? createSecureContext({ ca });
  contexts.set(ca, context);
  return context;
}

/** Hands a socket to HTTP only once its certificate has passed, so that no byte reaches an untrusted controller. */
export class VerifyingAgent extends Agent {
  constructor(
    private readonly trust: Trust,
    private readonly connectTimeoutMs: number,
  ) {
    super({ keepAlive: true, timeout: 5000 });
  }

  override createConnection(options: RequestOptions, done?: (error: Error | null, socket: Duplex) => void): undefined {
    const host = options.host ?? "";
    const socket = connect({
      host,
      port: Number(options.port),
      servername: isIP(host) ? undefined : host,
      secureContext: contextFor(this.trust.ca),
      // Checked in #distrust, which needs the certificate to show its fingerprint.
      rejectUnauthorized: false,
    });
    const finish = (error: Error | undefined): void => {
      clearTimeout(timer);
      socket.off("error", fail);
      if (error) socket.on("error", () => undefined).destroy();
      done?.(error ?? null, socket);
    };
    const fail = (error: NodeJS.ErrnoException): void =>
      finish(new PassingFault("down", `cannot connect (${error.code ?? error.message})`));
    const timer = setTimeout(() => finish(new PassingFault("down", "cannot connect in time")), this.connectTimeoutMs);
    timer.unref();
    socket.setNoDelay(true).once("error", fail);
    socket.once("secureConnect", () => finish(this.#distrust(socket)));
    return undefined;
  }

  #distrust(socket: TLSSocket): UntrustedCertificate | undefined {
    const { insecure, fingerprints } = this.trust;
    if (insecure || (socket.authorized && !fingerprints)) return undefined;
    const fingerprint = socket.getPeerCertificate().fingerprint256;
    if (fingerprints?.includes(fingerprint.replaceAll(":", "").toLowerCase())) return undefined;
    const reason = fingerprints ? "its fingerprint is not in the list" : String(socket.authorizationError);
    return new UntrustedCertificate(fingerprint, reason);
  }
}
