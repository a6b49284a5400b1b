import type { X509Certificate } from "node:crypto";
import { Agent, type RequestOptions } from "node:https";
import { isIP, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { connect, createSecureContext, type SecureContext, type TLSSocket } from "node:tls";
import { getOrCreate } from "../formats/cache.js";
import { fingerprintDigits } from "../formats/certificate.js";
import { PassingFault, UntrustedCertificate } from "./errors.js";
import type { HttpProxy } from "./proxy.js";

/**
 * Which certificates a controller may show. With `ca` and `fingerprints`, either admits one. With no field set, the CAs
 * that Node trusts decide.
 */
export interface Trust {
  /** The CAs to trust, as PEM. */
  ca?: string;
  /** The SHA-256 fingerprints of the certificates to trust, in lower case without colons. */
  fingerprints?: string[];
  insecure?: boolean;
}

/** Whether a CA can admit a controller. Beside fingerprints, only a CA that is named can, and none of Node's. */
export function goesByCas({ ca, fingerprints, insecure }: Trust): boolean {
  return !insecure && (ca !== undefined || !fingerprints);
}

export function isPinned({ fingerprints }: Trust, certificate: X509Certificate | undefined): boolean {
  return certificate !== undefined && (fingerprints ?? []).includes(fingerprintDigits(certificate.fingerprint256));
}

/** What a controller showed in one handshake. */
export interface Handshake {
  /** Its own certificate, and then the CAs that it sent with it. */
  chain: [X509Certificate, ...X509Certificate[]];
  untrusted?: UntrustedCertificate;
}

const contexts = new Map<string | undefined, SecureContext>();

/** Making a context costs more than a handshake, and a fleet shares one CA. */
export function contextFor(ca: string | undefined): SecureContext {
  // A CA that the user named is trusted without its root, as curl trusts it.
  return getOrCreate(contexts, ca, () => createSecureContext({ ca, allowPartialTrustChain: ca !== undefined }));
}

/** Hands a socket to HTTP only once its certificate has passed, so that no byte reaches an untrusted controller. */
export class VerifyingAgent extends Agent {
  /** The certificate of the last handshake, whether or not it passed. */
  lastCertificate?: X509Certificate;

  constructor(
    private readonly trust: Trust,
    private readonly connectTimeoutMs: number,
    private readonly proxy?: HttpProxy,
  ) {
    super({ keepAlive: true, timeout: 5000 });
  }

  override createConnection(options: RequestOptions, done?: (error: Error | null, socket: Duplex) => void): undefined {
    this.#openTrusted(options.host ?? "", Number(options.port)).then(
      (socket) => done?.(null, socket),
      // Node's types ask for a socket beside an error, though Node then ignores it.
      (error: Error) => done?.(error, undefined as never),
    );
    return undefined;
  }

  /** Shakes hands on a connection of its own, resumes no session, and sends nothing. */
  async lookAt(host: string, port: number): Promise<Handshake> {
    const socket = await this.#open(host, port);
    const untrusted = this.#findUntrustedCertificate(socket);
    const leaf = this.lastCertificate;
    discard(socket);
    if (!leaf) throw new PassingFault("down", "it showed no certificate");
    const chain: Handshake["chain"] = [leaf];
    for (let next = leaf.issuerCertificate; next; next = next.issuerCertificate) chain.push(next);
    return { chain, untrusted };
  }

  async #openTrusted(host: string, port: number): Promise<TLSSocket> {
    const socket = await this.#open(host, port);
    const untrusted = this.#findUntrustedCertificate(socket);
    if (!untrusted) return socket;
    discard(socket);
    throw untrusted;
  }

  async #open(host: string, port: number): Promise<TLSSocket> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), this.connectTimeoutMs).unref();
    try {
      const tunnel = await this.proxy?.tunnelTo(host, port, deadline.signal);
      return await this.#handshake(host, port, tunnel, deadline.signal);
    } catch (error) {
      if (!deadline.signal.aborted) throw error;
      throw new PassingFault(
        "down",
        this.proxy ? "cannot connect through its proxy in time" : "cannot connect in time",
      );
    } finally {
      clearTimeout(timer);
    }
  }

  #handshake(host: string, port: number, tunnel: Socket | undefined, deadline: AbortSignal): Promise<TLSSocket> {
    const socket = connect({
      host,
      port,
      socket: tunnel,
      servername: isIP(host) ? undefined : host,
      secureContext: contextFor(this.trust.ca),
      // The certificate is checked in #findUntrustedCertificate instead, so that the error can show its fingerprint.
      rejectUnauthorized: false,
    });
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        discard(socket);
        reject(error);
      };
      const failToConnect = (error: NodeJS.ErrnoException): void =>
        fail(new PassingFault("down", `cannot connect (${error.code ?? error.message})`));
      deadline.addEventListener("abort", () => fail(new Error("The handshake took too long.")));
      socket.setNoDelay(true).once("error", failToConnect);
      socket.once("secureConnect", () => {
        socket.off("error", failToConnect);
        resolve(socket);
      });
    });
  }

  #findUntrustedCertificate(socket: TLSSocket): UntrustedCertificate | undefined {
    const { trust } = this;
    this.lastCertificate = socket.getPeerX509Certificate();
    if (trust.insecure || isPinned(trust, this.lastCertificate)) return undefined;
    if (goesByCas(trust) && socket.authorized) return undefined;
    const verdict = String(socket.authorizationError);
    const byCa = goesByCas(trust) ? `, and \`tls.ca\` does not admit it: ${verdict}` : "";
    const reason = trust.fingerprints ? `its fingerprint is not in the list${byCa}` : verdict;
    return new UntrustedCertificate(this.lastCertificate?.fingerprint256 ?? "", reason);
  }
}

function discard(socket: TLSSocket): void {
  socket.on("error", () => undefined).destroy();
}
