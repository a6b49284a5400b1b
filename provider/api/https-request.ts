// Sends one HTTPS request through got, and reads its reply. Retries, fail-over and logins are the callers' business.
import type { ClientRequest, IncomingHttpHeaders } from "node:http";
import type { Agent } from "node:https";
import type { Got, PlainResponse } from "got";
import { ArrayError, PassingFault, UntrustedCertificate } from "./errors.js";
import { checkStructure, replyTooLarge, type ReplyLimits } from "./reply-limits.js";

export interface HttpsRequest {
  method: "GET" | "POST" | "DELETE";
  url: string;
  headers: Record<string, string>;
  /** Sent as JSON, unless it is a FormData. */
  body?: object;
  /** It verifies the controller's certificate, which got cannot pin. */
  agent: Agent;
  /** The limit for all of it, from connecting to the reply's last byte. */
  timeoutMs: number;
  limits: ReplyLimits;
}

export interface HttpsReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

let loading: Promise<Got> | undefined;

/** Loads got at the first request, so that a run that talks to no array does not pay for it. */
export function loadGot(): Promise<Got> {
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

/** Gives the reply, whatever its status. What it throws holds nothing of the request, which may have secrets. */
export function sendHttps(
  got: Got,
  { method, url, headers, body, agent, timeoutMs, limits }: HttpsRequest,
): Promise<HttpsReply> {
  return new Promise((resolve, reject) => {
    // Only as a stream can a reply be refused before all of it is in memory.
    const stream = got.stream(url, {
      method,
      headers,
      agent: { https: agent },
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
    stream.on("request", (request: ClientRequest) => {
      hasStarted = true;
      // got listens for one error only, and a second one would end the process.
      request.on("error", () => undefined);
      // Nor does it close a connection that the server switches to another protocol, which would keep the process alive.
      request.on("upgrade", (_response, socket) => socket.destroy());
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
        const body = Buffer.concat(chunks.splice(0));
        const excess = checkStructure(body, limits);
        if (excess) reject(excess);
        else resolve({ status: statusCode, headers, body });
      });
    });
    // Without a body, got would wait for one to be written to the stream.
    if (!body && method !== "GET") stream.end();
  });
}

/** This avoids `instanceof`, since the first use of the global FormData makes Node load its whole fetch library. */
export function isForm(body: object | undefined): body is FormData {
  return Object.prototype.toString.call(body) === "[object FormData]";
}

/** The errors of our agent already say what went wrong. */
function asConnectionFault(error: NodeJS.ErrnoException): Error {
  const isOurs = [PassingFault, UntrustedCertificate, ArrayError].some((type) => error instanceof type);
  return isOurs ? error : new PassingFault("broken", `the connection broke (${error.code})`);
}
