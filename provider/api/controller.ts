import type { X509Certificate } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import got, { CancelError, RequestError, TimeoutError, type Response } from "got";
import pLimit, { type LimitFunction } from "p-limit";
import { VerifyingAgent, type Trust } from "./agent.js";
import { ArrayError, PassingFault, UntrustedCertificate } from "./errors.js";
import { proxyAt } from "./proxy.js";
import { describeBody } from "./redact.js";

export const userAgent = "santricity-access";

const maxConnections = 4;
/** An array's rate limit can be set as low as 50. */
const maxRequestsPerSecond = 45;
const maxReplyMegabytes = 32;
const maxConnectMs = 10_000;

export interface Request {
  method: "GET" | "POST" | "DELETE";
  /** From the root of the controller, with its query. */
  path: string;
  /** Sent as JSON, unless it is a FormData. */
  body?: object;
  headers?: Record<string, string>;
  timeoutMs?: number;
}

export interface Reply {
  status: number;
  text: string;
  /** The body as it came, for a file that may not be text. */
  bytes: Uint8Array;
  cookies: string[];
}

/** A request and its reply. It holds neither the request's body nor any credentials. */
export interface Exchange {
  method: Request["method"];
  path: string;
  status: number;
  text: string;
  /** This machine's time, in milliseconds. */
  sentAt: number;
  receivedAt: number;
  /** The reply's Date header. */
  date?: string;
}

export interface ControllerOptions {
  /** How many requests may be under way at a time. */
  connections?: number;
  /** Gets a line for each request, without secrets. */
  trace?: (line: string) => void;
  /** Gets every reply, also one that is then thrown as a fault. */
  observe?: (exchange: Exchange) => void;
  /** The URL of the HTTP proxy to go through, which may hold a password. */
  proxy?: string;
}

/** One controller's HTTPS endpoint. It sends each request once: retries and logins are its callers' business. */
export class Controller {
  readonly #agent: VerifyingAgent;
  readonly #turn: LimitFunction;
  readonly #recentStarts: number[] = [];

  constructor(
    readonly url: string,
    trust: Trust,
    readonly timeoutMs: number,
    private readonly options: ControllerOptions,
  ) {
    this.#turn = pLimit(options.connections ?? maxConnections);
    const proxy = options.proxy === undefined ? undefined : proxyAt(options.proxy);
    this.#agent = new VerifyingAgent(trust, Math.min(timeoutMs * 0.9, maxConnectMs), proxy);
  }

  get usesProxy(): boolean {
    return this.options.proxy !== undefined;
  }

  /** The certificate that it showed in the last handshake, trusted or not. */
  get lastCertificate(): X509Certificate | undefined {
    return this.#agent.lastCertificate;
  }

  /** Returns any reply but those worth another try, which are thrown as a PassingFault. */
  send(request: Request): Promise<Reply> {
    return this.#turn(async () => {
      await this.#keepToRate();
      const started = Date.now();
      try {
        const response = await this.#exchange(request);
        this.#log(request, `${response.statusCode} in ${Date.now() - started} ms`);
        this.options.observe?.({
          method: request.method,
          path: request.path,
          status: response.statusCode,
          text: response.body,
          sentAt: started,
          receivedAt: Date.now(),
          date: response.headers.date,
        });
        return replyOf(response);
      } catch (error) {
        if (!(error instanceof RequestError)) throw error;
        const fault = faultOf(error);
        this.#log(request, fault.message);
        throw fault;
      }
    });
  }

  /** Closes its connections. A later request opens new ones. */
  disconnect(): void {
    this.#agent.destroy();
  }

  #exchange({ method, path, body, headers, timeoutMs }: Request): Promise<Response<string>> {
    const exchange = got(this.url + path, {
      method,
      headers: { accept: "application/json", "user-agent": userAgent, ...headers },
      ...(isForm(body) ? { body } : { json: body }),
      agent: { https: this.#agent },
      timeout: { request: timeoutMs ?? this.timeoutMs },
      retry: { limit: 0 },
      // Credentials follow no redirect.
      followRedirect: false,
      throwHttpErrors: false,
      decompress: false,
    });
    return exchange.on("downloadProgress", ({ transferred, total = 0 }) => {
      if (Math.max(transferred, total) > maxReplyMegabytes * 1024 * 1024) exchange.cancel();
    });
  }

  async #keepToRate(): Promise<void> {
    const oldest = this.#recentStarts.length >= maxRequestsPerSecond ? this.#recentStarts.shift() : undefined;
    const waitMs = oldest === undefined ? 0 : Math.max(0, oldest + 1000 - performance.now());
    this.#recentStarts.push(performance.now() + waitMs);
    if (waitMs > 0) await sleep(waitMs);
  }

  #log({ method, path, body, headers = {} }: Request, outcome: string): void {
    if (!this.options.trace) return;
    const credentials = ["cookie", "authorization"]
      .filter((name) => name in headers)
      .map((name) => `${name}: [hidden]`);
    this.options.trace(
      [
        method,
        this.url + path,
        ...credentials,
        ...(body ? [isForm(body) ? "(a file)" : describeBody(body)] : []),
        "→",
        outcome,
      ].join(" "),
    );
  }
}

/** Not `instanceof`, since the first use of that global makes Node load its whole fetch library. */
function isForm(body: object | undefined): body is FormData {
  return Object.prototype.toString.call(body) === "[object FormData]";
}

function replyOf({ statusCode: status, body, rawBody, headers }: Response<string>): Reply {
  if (status === 429) {
    const retryAfterMs = Math.min(Number(headers["retry-after"]) || 0, 10) * 1000;
    throw new PassingFault("busy", "its rate limit was reached (429)", retryAfterMs);
  }
  if (status === 424 || (status >= 500 && status !== 501)) throw new PassingFault("broken", `it answered ${status}`);
  return {
    status,
    text: body,
    bytes: rawBody,
    cookies: (headers["set-cookie"] ?? []).map((cookie) => cookie.replace(/;.*/, "")),
  };
}

/** got's errors hold the whole request, with its secrets, so none is passed on. */
function faultOf(error: RequestError): Error {
  const { cause } = error;
  if (cause instanceof PassingFault || cause instanceof UntrustedCertificate || cause instanceof ArrayError)
    return cause;
  if (error instanceof TimeoutError) return new PassingFault("silent", "no reply in time");
  if (error instanceof CancelError) {
    const advice = "Check that the address is a SANtricity controller's.";
    return new ArrayError("bad-reply", `A reply is larger than the limit of ${maxReplyMegabytes} MB. ${advice}`);
  }
  return new PassingFault("broken", `the connection broke (${error.code})`);
}
