// Sends one HTTPS request and reads its reply. Node's own client is enough here: it retries nothing and follows no
// redirect, so credentials go only where they were sent, and a fleet's requests cost less than through a library.
import type { IncomingHttpHeaders } from "node:http";
import { request, type Agent } from "node:https";
import { ArrayError, PassingFault, UntrustedCertificate } from "./errors.js";

const maxReplyMegabytes = 32;
const maxReplyBytes = maxReplyMegabytes * 1024 * 1024;

export interface HttpsRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
  /** Sent as JSON, unless it is a FormData. */
  body?: object;
  agent: Agent;
  /** The limit for all of it, from connecting to the reply's last byte. */
  timeoutMs: number;
}

export interface HttpsReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** Gives the reply, whatever its status. What it throws holds nothing of the request, which may have secrets. */
export async function sendHttps({ method, url, headers, body, agent, timeoutMs }: HttpsRequest): Promise<HttpsReply> {
  const encoded = body && (await encode(body));
  const allHeaders = encoded
    ? { "content-type": encoded.type, "content-length": String(encoded.bytes.length), ...headers }
    : headers;

  return new Promise((resolve, reject) => {
    const sent = request(url, { method, headers: allHeaders, agent });
    const fail = (error: Error): void => {
      clearTimeout(timer);
      sent.destroy();
      reject(faultOf(error));
    };
    const timer = setTimeout(() => fail(new PassingFault("silent", "no reply in time")), timeoutMs);
    sent.on("error", fail).on("response", (response) => {
      const chunks: Buffer[] = [];
      let size = 0;
      response.on("error", fail);
      if (Number(response.headers["content-length"]) > maxReplyBytes) return fail(replyTooLarge());
      response.on("data", (chunk: Buffer) => {
        size += chunk.length;
        if (size > maxReplyBytes) fail(replyTooLarge());
        else chunks.push(chunk);
      });
      response.on("end", () => {
        clearTimeout(timer);
        resolve({ status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks) });
      });
    });
    sent.end(encoded?.bytes);
  });
}

/** This avoids `instanceof`, since the first use of the global FormData makes Node load its whole fetch library. */
export function isForm(body: object | undefined): body is FormData {
  return Object.prototype.toString.call(body) === "[object FormData]";
}

async function encode(body: object): Promise<{ type: string; bytes: Buffer }> {
  if (!isForm(body)) return { type: "application/json", bytes: Buffer.from(JSON.stringify(body)) };
  // A Response is the standard way to have a form written as multipart.
  const multipart = new Response(body);
  return { type: multipart.headers.get("content-type") ?? "", bytes: Buffer.from(await multipart.arrayBuffer()) };
}

function replyTooLarge(): ArrayError {
  const advice = "Check that the address is a SANtricity controller's.";
  return new ArrayError("bad-reply", `A reply is larger than the limit of ${maxReplyMegabytes} MB. ${advice}`);
}

function faultOf(error: NodeJS.ErrnoException): Error {
  const isOurs = [PassingFault, UntrustedCertificate, ArrayError].some((type) => error instanceof type);
  return isOurs ? error : new PassingFault("broken", `the connection broke (${error.code})`);
}
