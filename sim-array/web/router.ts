// Reads HTTP requests with Fastify and finds their operation. A request then goes to exchange.ts, which applies faults,
// and on to dispatch.ts, which checks the caller and runs the operation.
import type { IncomingMessage, ServerResponse } from "node:http";
import multipart from "@fastify/multipart";
import fastify, { type FastifyReply, type FastifyRequest } from "fastify";
import type { Controller } from "../array/model.js";
import { operations } from "../routes/operations.js";
import { exchange } from "./exchange.js";
import type { Call, Operation } from "./operation.js";

/** Where a request came in. */
interface Origin {
  controller: Controller;
  internal: boolean;
  takeControllerDown: () => void;
}

export type Router = (request: IncomingMessage, response: ServerResponse, origin: Origin) => void;

const bodyLimitBytes = 4 << 20;
let shared: Promise<Router> | undefined;

/** One router serves every controller in the process. It holds no state, and never listens itself. */
export function sharedRouter(): Promise<Router> {
  return (shared ??= createRouter());
}

async function createRouter(): Promise<Router> {
  const origins = new WeakMap<IncomingMessage, Origin>();
  const app = fastify({
    bodyLimit: bodyLimitBytes,
    exposeHeadRoutes: false,
    routerOptions: { maxParamLength: 2000, ignoreTrailingSlash: true },
    // No route gives Fastify a schema. Unless it is given compilers, it loads its own, which is most of its start.
    schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } },
  });
  // Bodies stay bytes until the caller is known, so that a bad one from a stranger gets 401.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_request, body, done) => done(null, body));
  await app.register(multipart, { limits: { fileSize: bodyLimitBytes, files: 4 } });

  const handlerFor = (operation?: Operation) => (request: FastifyRequest, reply: FastifyReply) => {
    const origin = origins.get(request.raw);
    if (!origin) throw new Error("The request came through no controller.");
    return serve(request, reply, origin, operation);
  };
  for (const operation of operations) {
    const path = operation.undescribed ? operation.path : `/devmgr/v2${operation.path}`;
    // Fastify writes a parameter as `:name`, and ends the name at a hyphen. `readCall` puts the hyphen back.
    const url = path.replace(/\{(.+?)\}/g, (_, name: string) => `:${name.replace("-", "_")}`);
    app.route({ method: operation.method, url, handler: handlerFor(operation) });
  }
  app.all("/*", handlerFor());
  await app.ready();

  return (request, response, origin) => {
    origins.set(request, origin);
    app.routing(request, response);
  };
}

function noCompiler(): never {
  throw new Error("Routes check their own bodies, with bodyOf. Give Fastify no schema.");
}

async function serve(
  request: FastifyRequest,
  reply: FastifyReply,
  origin: Origin,
  operation?: Operation,
): Promise<void> {
  const call = await readCall(request, origin);
  const answer = await exchange(call, operation, {
    socket: request.socket,
    takeControllerDown: origin.takeControllerDown,
  });
  // Hijacking keeps Fastify from sending a reply of its own.
  if (!answer) return void reply.hijack();
  await reply
    .code(answer.status)
    .headers(answer.headers ?? {})
    .send(answer.body);
}

async function readCall(request: FastifyRequest, { controller, internal }: Origin): Promise<Call> {
  const [path = "", ...query] = request.url.split("?");
  const params = Object.entries(request.params ?? {}).map(
    ([name, value]) => [name.replace("_", "-"), String(value)] as const,
  );
  return {
    array: controller.array,
    controller,
    internal,
    address: request.socket.remoteAddress ?? "",
    method: request.method,
    path,
    params: Object.fromEntries(params),
    query: new URLSearchParams(query.join("?")),
    headers: request.headers,
    content: Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0),
    uploads: await readUploads(request),
  };
}

async function readUploads(request: FastifyRequest): Promise<Map<string, Buffer>> {
  const uploads = new Map<string, Buffer>();
  if (!request.isMultipart()) return uploads;
  try {
    for await (const file of request.files()) uploads.set(file.fieldname, await file.toBuffer());
  } catch {
    // A form that is malformed or too large holds no usable file, and the operation says so.
    uploads.clear();
  }
  return uploads;
}
