// The built-in HTTPS client, with which `SimArray` plays someone else who uses the array.
import { once } from "node:events";
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { request } from "node:https";
import { text } from "node:stream/consumers";
import { waitForRestarts } from "../array/restart.js";
import { contextTrusting } from "../network/trust-context.js";
import type { WebServer } from "./web-server.js";

export interface Message {
  method: string;
  path: string;
  body?: unknown;
  headers?: Record<string, string>;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: unknown;
}

export type Credentials = { token: string } | { user: string; password: string };

const loginPath = "/devmgr/utils/login";

/** Makes one request with these credentials, and leaves no login behind. */
export async function sendAs(
  server: WebServer,
  ca: string,
  message: Message,
  credentials: Credentials,
): Promise<Reply> {
  const sendWith = (headers: Record<string, string>): Promise<Reply> => send(server, ca, { ...message, headers });
  if ("token" in credentials) return sendWith({ authorization: `Bearer ${credentials.token}` });

  const { user, password } = credentials;
  if (!server.controller.array.configuration.disableBasicAuthentication || message.path.startsWith("/devmgr/utils/")) {
    return sendWith({ authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` });
  }
  const login = await send(server, ca, {
    method: "POST",
    path: loginPath,
    body: { userId: user, password, xsrfProtected: false },
  });
  return login.status === 200 ? sendAndLogOut(server, ca, message, login) : login;
}

/** Makes one request with the cookie that `login` set, and then ends that login. */
export async function sendAndLogOut(server: WebServer, ca: string, message: Message, login: Reply): Promise<Reply> {
  const headers = { cookie: login.headers["set-cookie"]?.[0]?.split(";")[0] ?? "" };
  const reply = await send(server, ca, { ...message, headers });
  await send(server, ca, { method: "DELETE", path: loginPath, headers });
  return reply;
}

/** Waits for a restart that is under way before sending, and for one that the request causes before returning. */
export async function send(server: WebServer, ca: string, { method, path, body, headers }: Message): Promise<Reply> {
  const { array } = server.controller;
  if (array.closing.signal.aborted) throw new Error(`${array.stored.name} is closed. Start another array.`);
  const { content, contentHeaders } = await encode(body);
  const trust = { secureContext: contextTrusting([ca]) };

  await waitForRestarts(array);
  const reply = await server.withInternalPort(async (port) => {
    const outgoing = request({
      host: "127.0.0.1",
      port,
      ...trust,
      agent: false,
      method,
      path: path.startsWith("/devmgr") ? path : `/devmgr/v2/${path.replace(/^\//, "")}`,
      headers: {
        host: `127.0.0.1:${server.controller.port}`,
        "user-agent": "sim-array",
        ...contentHeaders,
        ...headers,
      },
    });
    const [response] = (await once(outgoing.end(content), "response")) as [IncomingMessage];
    return { status: response.statusCode ?? 0, headers: response.headers, body: await decode(response) };
  });
  await waitForRestarts(array);
  return reply;
}

async function encode(body: unknown): Promise<{ content?: Buffer; contentHeaders?: Record<string, string> }> {
  if (body === undefined) return {};
  const encoded =
    body instanceof FormData || body instanceof URLSearchParams ? new Response(body) : Response.json(body);
  const content = Buffer.from(await encoded.arrayBuffer());
  return {
    content,
    contentHeaders: {
      "content-type": encoded.headers.get("content-type") ?? "",
      "content-length": String(content.length),
    },
  };
}

async function decode(response: IncomingMessage): Promise<unknown> {
  const content = await text(response);
  if (content === "") return undefined;
  return response.headers["content-type"]?.startsWith("application/json") ? JSON.parse(content) : content;
}
