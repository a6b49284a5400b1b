// What a route file is written with: the types of a request and its answer, and readers for bodies and queries.
import type { IncomingHttpHeaders } from "node:http";
import type { Static, TSchema } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import type { Feature } from "../array/firmware.js";
import type { ArrayModel, Controller, Login } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import type { Identity, Role } from "../array/roles.js";

/** One request, read to its end. */
export interface Call {
  array: ArrayModel;
  controller: Controller;
  /**
   * The simulator's built-in client made it, as for `SimArray.request`. It meets no fault and is not in the request
   * log.
   */
  internal: boolean;
  address: string;
  method: string;
  path: string;
  params: Record<string, string | undefined>;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  content: Buffer;
  /** The files of a multipart body, by field name. */
  uploads: Map<string, Buffer>;
  /** Who the request was found to come from. */
  identity?: Identity;
  /** The name that a login was tried with, whether or not it passed. */
  attemptedUser?: string;
  login?: Login;
  /** The login began with this request, so the reply sets its cookie. */
  loginIsNew?: boolean;
}

export interface Answer {
  status: number;
  /** Text and bytes are sent as they are, anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string>;
}

/** One endpoint of the API. */
export interface Operation {
  method: "GET" | "POST" | "DELETE";
  /** As in the vendor's description: below /devmgr/v2, with `{name}` for a parameter. */
  path: string;
  /** Not in the vendor's description. The path is then the whole path. */
  undescribed?: true;
  roles: readonly Role[] | "anyone";
  /** Releases without this feature lack the operation. Default: every release has it. */
  needs?: Feature;
  handle(call: Call): Answer | Promise<Answer>;
}

export function onlyWith(feature: Feature, operations: Operation[]): Operation[] {
  return operations.map((operation) => ({ ...operation, needs: feature }));
}

export function hasOperation({ release }: ArrayModel, { needs }: Operation): boolean {
  return needs === undefined || release.features.includes(needs);
}

/** The start of every path that is about one storage system. */
export const system = "/storage-systems/{system-id}";
export const noContent: Answer = { status: 204 };

export function ok(body: unknown): Answer {
  return { status: 200, body };
}

/** Gives the item, or refuses with 404. */
export function found<Item>(item: Item | undefined, what: string): Item {
  if (item === undefined) throw new Refusal(404, `There is no such ${what}.`);
  return item;
}

export function callerOf(call: Call): Identity {
  if (!call.identity) throw new Refusal(401, "Log in first.");
  return call.identity;
}

/** The JSON body, without fields that the schema does not know. No body, or `null`, counts as `{}`. */
export function bodyOf<Schema extends TSchema>(call: Call, schema: Schema): Static<Schema> {
  const body = Value.Clean(schema, parseJson(call) ?? {});
  if (Value.Check(schema, body)) return body;
  const problem = Value.Errors(schema, body).First();
  const field = problem?.path.slice(1) || "body";
  throw new Refusal(422, `${field}: ${problem?.message}.`, [field]);
}

function parseJson({ content, headers }: Call): unknown {
  if (content.length === 0) return undefined;
  if (!/^application\/json\b/i.test(headers["content-type"] ?? ""))
    throw new Refusal(415, "The body must be application/json.");
  try {
    return JSON.parse(content.toString());
  } catch {
    throw new Refusal(400, "The body is not JSON.");
  }
}

export function uploadOf(call: Call, field: string): Buffer {
  const upload = call.uploads.get(field);
  if (!upload?.length) throw new Refusal(422, `The form needs a file named "${field}" that is not empty.`, [field]);
  return upload;
}

/** A true-or-false query parameter. Its case is ignored, as in Java, because NetApp's modules send `True`. */
export function flagOf(call: Call, name: string, fallback = false): boolean {
  const value = call.query.get(name);
  return value === null ? fallback : value.toLowerCase() === "true";
}

/** A query parameter that is a whole number. */
export function countOf(call: Call, name: string): number | undefined {
  const value = call.query.get(name);
  if (value === null) return undefined;
  if (!/^\d+$/.test(value)) throw new Refusal(422, `${name} must be a whole number of 0 or more.`, [name]);
  return Number(value);
}
