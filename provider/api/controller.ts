import type { X509Certificate } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit, { type LimitFunction } from "p-limit";
import { VerifyingAgent, type Handshake, type Trust } from "./agent.js";
import { PassingFault } from "./errors.js";
import { isForm, loadGot, sendHttps, type HttpsReply, type HttpsRequest } from "./https-request.js";
import { proxyAt } from "./proxy.js";
import { describeBody } from "./redact.js";
import { usualLimits, type ReplyLimits } from "./reply-limits.js";

export const userAgent = "santricity-access";

const maxConnections = 4;
/** An array's rate limit can be set as low as 50. */
const maxRequestsPerSecond = 45;
const maxConnectMs = 10_000;

export interface Request {
  method: HttpsRequest["method"];
  /** From the root of the controller, with its query. */
  path: string;
  /** Sent as JSON, unless it is a FormData. */
  body?: object;
  headers?: Record<string, string>;
  timeoutMs?: number;
  limits?: ReplyLimits;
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
  readonly #queue: LimitFunction;
  readonly #recentStarts: number[] = [];

  constructor(
    readonly url: string,
    readonly trust: Trust,
    readonly timeoutMs: number,
    private readonly options: ControllerOptions,
  ) {
    this.#queue = pLimit(options.connections ?? maxConnections);
    const proxy = options.proxy === undefined ? undefined : proxyAt(options.proxy);
    this.#agent = new VerifyingAgent(trust, Math.min(timeoutMs * 0.9, maxConnectMs), proxy);
  }

  /** Whether requests can be under way side by side. Otherwise each waits for the one before. */
  get hasSeveralConnections(): boolean {
    return this.#queue.concurrency > 1;
  }

  get usesProxy(): boolean {
    return this.options.proxy !== undefined;
  }

  /** The certificate that it showed in the last handshake, trusted or not. */
  get lastCertificate(): X509Certificate | undefined {
    return this.#agent.lastCertificate;
  }

  /** The name or the address by which it is reached, as a certificate would have to give it. */
  get host(): string {
    return new URL(this.url).hostname.replace(/^\[(.*)\]$/, "$1");
  }

  /** What it serves now, trusted or not. A kept connection would still show the certificate from before a reload. */
  handshake(): Promise<Handshake> {
    return this.#queue(() => this.#agent.lookAt(this.host, Number(new URL(this.url).port || 443)));
  }

  /** Returns any reply but those worth another try, which are thrown as a PassingFault. */
  send(request: Request): Promise<Reply> {
    return this.#queue(async () => {
      // Loading takes a while, which must not count as the request's time.
      const got = await loadGot();
      await this.#keepToRate();
      const sentAt = Date.now();
      const response = await sendHttps(got, this.#toHttpsRequest(request)).catch((fault: Error) => {
        this.#log(request, fault.message);
        throw fault;
      });
      const { status, headers, body: bytes } = response;
      const text = bytes.toString();
      const receivedAt = Date.now();
      this.#log(request, `${status} in ${receivedAt - sentAt} ms`);
      const { method, path } = request;
      this.options.observe?.({ method, path, status, text, sentAt, receivedAt, date: headers.date });

      throwIfWorthAnotherTry(response);
      const cookies = (headers["set-cookie"] ?? []).map((cookie) => cookie.replace(/;.*/, ""));
      return { status, text, bytes, cookies };
    });
  }

  /** Closes its connections. A later request opens new ones. */
  disconnect(): void {
    this.#agent.destroy();
  }

  #toHttpsRequest({
    method,
    path,
    body,
    headers,
    timeoutMs = this.timeoutMs,
    limits = usualLimits,
  }: Request): HttpsRequest {
    return {
      method,
      url: this.url + path,
      headers: { accept: "application/json", "user-agent": userAgent, ...headers },
      body,
      agent: this.#agent,
      timeoutMs,
      limits,
    };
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

function throwIfWorthAnotherTry({ status, headers }: HttpsReply): void {
  if (status === 429) {
    const retryAfterMs = Math.min(Number(headers["retry-after"]) || 0, 10) * 1000;
    throw new PassingFault("busy", "its rate limit was reached (429)", retryAfterMs);
  }
  if (status === 424 || (status >= 500 && status !== 501)) throw new PassingFault("broken", `it answered ${status}`);
}
