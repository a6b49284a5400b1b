// Reaches a controller through an HTTP proxy. The proxy only passes bytes on, so TLS still ends at the controller.
// No message names the proxy, since its address may be a secret as a whole.
import { request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { isIP, isIPv6, type Socket } from "node:net";
import { unescape } from "node:querystring";
import { setTimeout as sleep } from "node:timers/promises";
import { getOrCreate } from "../formats/cache.js";
import { currentIo, type Io } from "../formats/io.js";
import { ArrayError, PassingFault } from "./errors.js";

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
  #passwordRefusal?: ArrayError;
  #passwordAccepted = false;
  #lastPasswordTrial: Promise<unknown> = Promise.resolve();

  constructor(private readonly url: URL) {}

  /** A socket whose other end is the given host and port. */
  tunnelTo(host: string, port: number, signal: AbortSignal): Promise<Socket> {
    if (this.#passwordAccepted || !this.url.username) return this.#connect(host, port, signal);
    // The proxy's account may lock after a few failures, so requests go one at a time until the password has passed.
    const earlier = this.#lastPasswordTrial;
    const tunnel = earlier.then(() => this.#connect(host, port, signal));
    const overdue = earlier.then(() => sleep(refusalWaitMs, undefined, { ref: false }));
    this.#lastPasswordTrial = Promise.race([tunnel.catch(() => undefined), overdue]);
    return tunnel;
  }

  #connect(host: string, port: number, signal: AbortSignal): Promise<Socket> {
    if (this.#passwordRefusal) return Promise.reject(this.#passwordRefusal);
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
        const failure = this.#failureOf(statusCode);
        if (!failure) return resolve(socket);
        socket.on("error", () => undefined).destroy();
        reject(failure);
      });
      request.end();
    });
  }

  #failureOf(status: number): Error | undefined {
    // Some proxies answer a wrong password with 401, where the standard has 407.
    if (status === 407 || status === 401) {
      const cause = this.url.username ? "refused its user and password" : "wants a user and a password";
      const advice = "Put http://USER:PASSWORD@HOST:PORT in a variable, and write proxy: { env: NAME }.";
      this.#passwordRefusal = new ArrayError("unreachable", `The proxy ${cause} (${status}). ${advice}`);
      return this.#passwordRefusal;
    }
    this.#passwordAccepted = true;
    if (status >= 200 && status < 300) return undefined;
    if (status === 403) return new PassingFault("down", "the proxy forbids it (403; many allow only port 443)");
    return new PassingFault("down", `the proxy could not reach it (${status})`);
  }
}
