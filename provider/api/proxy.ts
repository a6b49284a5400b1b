// Reaches a controller through an HTTP proxy. The proxy only passes bytes on, so TLS still ends at the controller.
// No message names the proxy, since its address may be a secret as a whole.
import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { isIP, isIPv6, type Socket } from "node:net";
import { unescape } from "node:querystring";
import { getOrCreate } from "../formats/cache.js";
import { currentIo, type Io } from "../formats/io.js";
import { ArrayError, PassingFault } from "./errors.js";
import { PasswordTrial } from "./password-trial.js";

/** A proxy refuses a password at once. If it has not by now, it is waiting for the controller. */
const refusalWaitMs = 2000;

/** Some plain proxies take a TLS handshake for the start of a request, and wait in silence for the rest. */
const handshakeWaitMs = 5000;
const plainProxyAdvice = "write its address with http:// instead of https://";

const loginMethods = ["Basic", "NTLM", "Negotiate", "Kerberos", "Digest", "Bearer"];

const proxiesByRun = new WeakMap<Io, Map<string, HttpProxy>>();

/** All arrays behind one proxy share it, so that a wrong proxy password is tried once and not once for each array. */
export function proxyAt(url: string): HttpProxy {
  const proxies = getOrCreate(proxiesByRun, currentIo(), () => new Map<string, HttpProxy>());
  return getOrCreate(proxies, url, () => new HttpProxy(new URL(url)));
}

export class HttpProxy {
  readonly #passwordTrial = new PasswordTrial({ refusalWaitMs });
  #hasSpokenTls = false;

  constructor(private readonly url: URL) {
    // Without a user there is no account to lock.
    if (!url.username) this.#passwordTrial.noteWorked();
  }

  /** A socket whose other end is the given host and port. */
  tunnelTo(host: string, port: number, signal: AbortSignal): Promise<Socket> {
    return this.#passwordTrial.use(
      () => this.#connect(host, port, signal),
      (reason) => {
        throw new ArrayError("unreachable", reason);
      },
    );
  }

  #connect(host: string, port: number, signal: AbortSignal): Promise<Socket> {
    const { protocol, hostname, username, password } = this.url;
    const proxyHost = hostname.replace(/^\[|\]$/g, "");
    const target = `${isIPv6(host) ? `[${host}]` : host}:${port}`;
    const credentials = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64");
    const request = (protocol === "https:" ? httpsRequest : httpRequest)({
      method: "CONNECT",
      host: proxyHost,
      port: this.url.port || undefined,
      // Node would otherwise check an HTTPS proxy's certificate against the name in the Host header.
      servername: isIP(proxyHost) ? "" : proxyHost,
      path: target,
      headers: { host: target, ...(username && { "proxy-authorization": `Basic ${credentials}` }) },
      agent: false,
      signal,
    });
    return new Promise((resolve, reject) => {
      if (protocol === "https:") request.once("socket", (socket) => this.#watchHandshake(socket, reject));
      request.on("error", (error: NodeJS.ErrnoException) => {
        const code = error.code ?? "no reason given";
        reject(new PassingFault("down", `cannot connect to its proxy (${code}${hintOnScheme(protocol, code)})`));
      });
      request.once("connect", (answer, socket) => {
        const failure = this.#noteAnswer(answer);
        if (!failure) return resolve(socket);
        socket.on("error", () => undefined).destroy();
        reject(failure);
      });
      request.end();
    });
  }

  /** Gives up on a proxy that takes the connection, but has not answered any handshake of this run. */
  #watchHandshake(socket: Socket, fail: (error: Error) => void): void {
    const giveUp = (): void => {
      if (this.#hasSpokenTls) return;
      const reason = `The proxy does not answer a TLS handshake. If it is a plain proxy, as most are, ${plainProxyAdvice}.`;
      // The other arrays need not wait for the same result.
      this.#passwordTrial.noteRefused(reason);
      fail(new ArrayError("unreachable", reason));
      socket.destroy();
    };
    socket.once("secureConnect", () => (this.#hasSpokenTls = true));
    socket.once("connect", () => {
      const timer = setTimeout(giveUp, handshakeWaitMs).unref();
      socket.once("close", () => clearTimeout(timer));
    });
  }

  /** Notes what the status says of the password, and gives the error unless the tunnel is open. */
  #noteAnswer({ statusCode: status = 0, headers }: IncomingMessage): Error | undefined {
    // Some proxies answer a wrong password with 401, where the standard has 407.
    if (status === 407 || status === 401) {
      const reason = this.#explainRefusal(status, headers["proxy-authenticate"] ?? headers["www-authenticate"] ?? "");
      this.#passwordTrial.noteRefused(reason);
      return new ArrayError("unreachable", reason);
    }
    this.#passwordTrial.noteWorked();
    if (status >= 200 && status < 300) return undefined;
    if (status === 403) return new PassingFault("down", "the proxy forbids it (403; many allow only port 443)");
    return new PassingFault("down", `the proxy could not reach it (${status})`);
  }

  #explainRefusal(status: number, challenges: string): string {
    // Only known names are repeated, since the proxy chooses this text.
    const unquoted = challenges.replace(/"[^"]*"/g, "");
    const offered = loginMethods.filter((name) => new RegExp(`(^|,) *${name}\\b`, "i").test(unquoted));
    if (offered.length > 0 && !offered.includes("Basic")) {
      const advice = "Ask for Basic, or go through a local relay that logs in for you, such as Px or Cntlm.";
      return `The proxy offers only ${offered.join(" and ")} (${status}), and only Basic authentication is supported. ${advice}`;
    }
    const cause = this.url.username ? "refused its user and password" : "wants a user and a password";
    return `The proxy ${cause} (${status}). Put http://USER:PASSWORD@HOST:PORT in a variable, and write proxy: { env: NAME }.`;
  }
}

/** People write https:// because the controllers use it, but the scheme says how the proxy itself is reached. */
function hintOnScheme(protocol: string, code: string): string {
  if (!/^(EPROTO|ECONNRESET|ERR_SSL_|HPE_)/.test(code)) return "";
  return protocol === "https:"
    ? `; it does not seem to speak TLS, so ${plainProxyAdvice}`
    : "; it gave no answer in plain HTTP, so if it speaks TLS, write its address with https://";
}
