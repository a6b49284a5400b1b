// Reaches a controller through an HTTP proxy. The proxy only passes bytes on, so TLS still ends at the controller.
// No message names the proxy, since its address may be a secret as a whole.
import { request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { isIP, isIPv6, type Socket } from "node:net";
import { unescape } from "node:querystring";
import { getOrCreate } from "../formats/cache.js";
import { currentIo, type Io } from "../formats/io.js";
import { ArrayError, PassingFault } from "./errors.js";
import { PasswordTrial } from "./password-trial.js";

/** A proxy refuses a password at once. If it has not by now, it is waiting for the controller. */
const refusalWaitMs = 2000;

const proxiesByRun = new WeakMap<Io, Map<string, HttpProxy>>();

/** All arrays behind one proxy share it, so that a wrong proxy password is tried once and not once for each array. */
export function proxyAt(url: string): HttpProxy {
  const proxies = proxiesByRun.get(currentIo()) ?? new Map<string, HttpProxy>();
  proxiesByRun.set(currentIo(), proxies);
  return getOrCreate(proxies, url, () => new HttpProxy(new URL(url)));
}

export class HttpProxy {
  readonly #passwordTrial = new PasswordTrial({ refusalWaitMs });

  constructor(private readonly url: URL) {
    // Without a user there is no account to lock.
    if (!url.username) this.#passwordTrial.noteWorked();
  }

  /** A socket whose other end is the given host and port. */
  tunnelTo(host: string, port: number, signal: AbortSignal): Promise<Socket> {
    return this.#passwordTrial.use(
      () => this.#connect(host, port, signal),
      (reason) => {
        throw passwordRefused(reason);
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
      request.on("error", (error: NodeJS.ErrnoException) => {
        reject(new PassingFault("down", `cannot connect to its proxy (${error.code ?? "no reason given"})`));
      });
      request.once("connect", ({ statusCode = 0 }, socket) => {
        const failure = this.#noteAnswer(statusCode);
        if (!failure) return resolve(socket);
        socket.on("error", () => undefined).destroy();
        reject(failure);
      });
      request.end();
    });
  }

  /** Notes what the status says of the password, and gives the error unless the tunnel is open. */
  #noteAnswer(status: number): Error | undefined {
    // Some proxies answer a wrong password with 401, where the standard has 407.
    if (status === 407 || status === 401) {
      const cause = this.url.username ? "refused its user and password" : "wants a user and a password";
      const reason = `The proxy ${cause} (${status}).`;
      this.#passwordTrial.noteRefused(reason);
      return passwordRefused(reason);
    }
    this.#passwordTrial.noteWorked();
    if (status >= 200 && status < 300) return undefined;
    if (status === 403) return new PassingFault("down", "the proxy forbids it (403; many allow only port 443)");
    return new PassingFault("down", `the proxy could not reach it (${status})`);
  }
}

function passwordRefused(reason: string): ArrayError {
  const advice = "Put http://USER:PASSWORD@HOST:PORT in a variable, and write proxy: { env: NAME }.";
  return new ArrayError("unreachable", `${reason} ${advice}`);
}
