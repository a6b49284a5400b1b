import type { X509Certificate } from "node:crypto";
import type { ClientRequest, IncomingHttpHeaders } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { Got, PlainResponse } from "got";
import pLimit, { type LimitFunction } from "p-limit";
import { VerifyingAgent, type Handshake, type Trust } from "./agent.js";
import { PassingFault, ArrayError, UntrustedCertificate } from "./errors.js";
import { usualLimits, checkStructure, replyTooLarge, type ReplyLimits } from "./json.js";
import { proxyAt } from "./proxy.js";
import { describeBody } from "./redact.js";

export const userAgent = "santricity-access";

const maxConnections = 4;
/** An array's rate limit can be set as low as 50. */
const maxRequestsPerSecond = 45;
const maxConnectMs = 10_000;

export interface Request {
  method: "GET" | "POST" | "DELETE";
  /** From the root of the controller, with its query. */
  path: string;
  /** Sent as JSON, unless it is a FormData. */
  body?: object;
  headers?: Record<string, string>;
  /** The limit for all of it, from connecting to the reply's last byte. */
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
  /** It verifies the controller's certificate, which got cannot pin. */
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
      const { status, headers, bytes } = await this.#transfer(got, request).catch((fault: Error) => {
        this.#log(request, fault.message);
        throw fault;
      });
      const text = bytes.toString();
      const receivedAt = Date.now();
      this.#log(request, `${status} in ${receivedAt - sentAt} ms`);
      const { method, path } = request;
      this.options.observe?.({ method, path, status, text, sentAt, receivedAt, date: headers.date });

      throwIfWorthAnotherTry(status, headers);
      const cookies = (headers["set-cookie"] ?? []).map((cookie) => cookie.replace(/;.*/, ""));
      return { status, text, bytes, cookies };
    });
  }

  /** Closes its connections. A later request opens new ones. */
  disconnect(): void {
    this.#agent.destroy();
  }

  /** Gives the reply, whatever its status. What it throws holds nothing of the request, which may have secrets. */
  #transfer(got: Got, request: Request): Promise<{ status: number; headers: IncomingHttpHeaders; bytes: Buffer }> {
    const { method, path, body, timeoutMs = this.timeoutMs, limits = usualLimits } = request;
    return new Promise((resolve, reject) => {
      // Only as a stream can a reply be refused before all of it is in memory.
      const stream = got.stream(this.url + path, {
        method,
        headers: { accept: "application/json", "user-agent": userAgent, ...request.headers },
        agent: { https: this.#agent },
        ...(isForm(body) ? { body } : { json: body }),
      });
      const fail = (error: Error): void => {
        clearTimeout(timer);
        stream.destroy();
        reject(error);
      };
      // got's own time limit takes effect only once the agent has handed over a socket, so it would not end a handshake.
      const timer = setTimeout(() => fail(new PassingFault("silent", "no reply in time")), timeoutMs);

      let hasStarted = false;
      stream.on("request", (sending: ClientRequest) => {
        hasStarted = true;
        // got listens for one error only, and a second one would end the process.
        sending.on("error", () => undefined);
        // Nor does it close a connection that the server switches to another protocol, which would keep the process alive.
        sending.on("upgrade", (_response, socket) => socket.destroy());
      });
      stream.on("error", (error: Error) => {
        // got's own errors hold the whole request, so only their cause is passed on.
        const cause = (error.cause ?? error) as NodeJS.ErrnoException;
        fail(hasStarted ? asConnectionFault(cause) : cause);
      });
      stream.on("response", ({ statusCode, headers }: PlainResponse) => {
        const chunks: Buffer[] = [];
        let size = 0;
        if (Number(headers["content-length"]) > limits.bytes) return fail(replyTooLarge());
        stream.on("data", (chunk: Buffer) => {
          size += chunk.length;
          if (size > limits.bytes) fail(replyTooLarge());
          else chunks.push(chunk);
        });
        stream.on("end", () => {
          clearTimeout(timer);
          const bytes = Buffer.concat(chunks.splice(0));
          const excess = checkStructure(bytes, limits);
          if (excess) reject(excess);
          else resolve({ status: statusCode, headers, bytes });
        });
      });
      // Without a body, got would wait for one to be written to the stream.
      if (!body && method !== "GET") stream.end();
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
    const content = body ? [isForm(body) ? "(a file)" : describeBody(body)] : [];
    this.options.trace([method, this.url + path, ...credentials, ...content, "→", outcome].join(" "));
  }
}

function throwIfWorthAnotherTry(status: number, headers: IncomingHttpHeaders): void {
  if (status === 429) {
    const retryAfterMs = Math.min(Number(headers["retry-after"]) || 0, 10) * 1000;
    throw new PassingFault("busy", "its rate limit was reached (429)", retryAfterMs);
  }
  if (status === 424 || (status >= 500 && status !== 501)) throw new PassingFault("broken", `it answered ${status}`);
}

let loading: Promise<Got> | undefined;

/** Loads got at the first request, so that a run that talks to no array does not pay for it. */
function loadGot(): Promise<Got> {
  loading ??= import("got").then(({ got }) =>
    got.extend({
      // By default got repeats a DELETE, and "delete the oldest records" must never be sent twice.
      retry: { limit: 0 },
      // Credentials go only where they were sent.
      followRedirect: false,
      // This also keeps got from asking for a compressed reply.
      decompress: false,
      throwHttpErrors: false,
    }),
  );
  return loading;
}

/** This avoids `instanceof`, since the first use of the global FormData makes Node load its whole fetch library. */
function isForm(body: object | undefined): body is FormData {
  return Object.prototype.toString.call(body) === "[object FormData]";
}

/** The errors of our agent already say what went wrong. */
function asConnectionFault(error: NodeJS.ErrnoException): Error {
  const isOurs = [PassingFault, UntrustedCertificate, ArrayError].some((type) => error instanceof type);
  return isOurs ? error : new PassingFault("broken", `the connection broke (${error.code})`);
}
