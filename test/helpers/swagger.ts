import { readFileSync } from "node:fs";
import { basename, delimiter } from "node:path";
import { Ajv } from "ajv";

/** The parts of a request that are checked. */
interface SeenRequest {
  method: string;
  path: string;
  query: URLSearchParams;
  headers: Record<string, string | string[] | undefined>;
  content: Buffer;
  uploads: Map<string, Buffer>;
}

interface SeenReply {
  status: number;
  body?: unknown;
}

type DescribedFirmware = "11.9" | "12.0";

/** Goes by the version of the web services, which both a description and an array give. 11.9 stands for all of 11.x. */
export function describedFirmwareOf(webServicesVersion: string): DescribedFirmware {
  return Number.parseInt(webServicesVersion, 10) >= 8 ? "12.0" : "11.9";
}

/** The operations that 12.0 dropped. For all others, any description holds for any firmware. */
export function dependsOnFirmware({ method, path }: SeenRequest): boolean {
  return path.endsWith("/symbol-port") || (method === "POST" && path === "/devmgr/v2/files/private");
}

/** A description that was cut down to access management may leave SNMP out, which is then not checked. */
export function isSnmp({ path }: { path: string }): boolean {
  return path.endsWith("/snmp");
}

export interface Description {
  name: string;
  /** The simulated firmware that is held to it. */
  firmware: DescribedFirmware;
  /** What a controller has: no proxy operations, and no forwarding. */
  operations: { method: string; path: string; roles: string[] }[];
  checkRequest(request: SeenRequest): string[];
  checkReply(request: SeenRequest, reply: SeenReply): string[];
}

/*
 * Where real arrays are known to differ from the description. Nothing else is let through, and apart from the
 * undescribed paths and the case flag, all of it concerns replies only.
 */

/** The description covers neither the login and about endpoints, nor what a browser visits in a SAML login. */
const undescribedPaths = ["/devmgr/utils/login", "/devmgr/utils/about", "/devmgr/v2/saml/acs", "/"];

/** No description is public of the firmware that has `sslconfig/*` and `GET audit-log`. */
function isUndescribed({ method, path }: SeenRequest): boolean {
  const isOldPath = path.startsWith("/devmgr/v2/sslconfig/") || (method === "GET" && path.endsWith("/audit-log"));
  return isOldPath || undescribedPaths.includes(path);
}

/** Errors that any operation can answer, though the description lists them for few. All but 422 may have no body. */
const generalErrors = {
  400: "the body is not JSON",
  401: "no login, or an ended one",
  403: "a missing role, or a full audit log",
  404: "an unknown system id, or an endpoint that old firmware lacks",
  415: "the body has another media type",
  422: "a value that the array refuses; its body is a CallResponse, whatever the operation says",
  423: "one guess at the status of a lockout",
  429: "the rate limit",
  501: "an endpoint that old firmware lacks",
};

/** The description lists no success at all for these operations. */
const unlistedSuccesses = { "DELETE /files/private/{id}": 204, "POST /storage-systems/{system-id}/symbol-port": 204 };

/** An array may spell `ignorecase` as `ignoreCase`, in what it reads and in what it sends. */
function withBothCaseFlags(described) {
  const definitions = structuredClone(described);
  if (definitions.GroupMapping) definitions.GroupMapping.properties.ignoreCase = { type: "boolean" };
  return definitions;
}

function allowKnownReplyDifferences(definitions) {
  const { LdapDomain, CallResponse } = definitions;
  // Reads of a directory server may carry extra fields. This is the one that the simulator adds.
  if (LdapDomain) LdapDomain.properties.filterBase = { type: "string" };
  // The audit records of 11.5 may lack the user agent.
  for (const definition of Object.values<{ required?: string[] }>(definitions))
    definition.required &&= definition.required.filter((field) => field !== "userAgent");
  // A 422 body may lack fields, and have other enum values.
  if (CallResponse) {
    CallResponse.required = ["errorMessage"];
    delete CallResponse.properties.codeType?.enum;
  }
}

/** These are functions, since Ajv is loaded outside Jest's sandbox and would not recognise a RegExp from inside. */
const formats = {
  int32: { type: "number", validate: (value) => Math.abs(value) < 2 ** 31 },
  int64: (value) => /^-?\d+$/.test(value),
  "date-time": (value) => /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.test(value),
  uri: (value) => URL.canParse(value),
} as const;

/** Gives a function that lists how a value differs from a schema. A field that is not described is a difference. */
function createChecker(definitions) {
  for (const definition of Object.values<Record<string, unknown>>(definitions)) {
    if (definition.properties) definition.additionalProperties ??= false;
  }
  const ajv = new Ajv({ strict: false, allErrors: true, validateSchema: false, logger: false, formats });
  ajv.addSchema({ definitions }, "api");
  const compiled = new Map();
  return (schema, value, label): string[] => {
    const source = JSON.stringify(schema).replaceAll('"#/definitions/', '"api#/definitions/');
    if (!compiled.has(source)) compiled.set(source, ajv.compile(JSON.parse(source)));
    const validate = compiled.get(source);
    if (validate(value)) return [];
    return validate.errors.map(({ instancePath, message, params }) =>
      `${label}${instancePath} ${message} ${params.additionalProperty ?? ""}`.trim(),
    );
  };
}

function controllerOperations(swagger) {
  const operations = Object.entries<object>(swagger.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      method: method.toUpperCase(),
      path,
      pattern: new RegExp(`^${swagger.basePath}${path.replace(/\{.+?\}/g, "[^/]+")}$`),
    })),
  );
  const parameterCount = ({ path }) => path.split("{").length;
  return operations
    .filter((operation) => operation["x-mode"] !== "proxy" && !operation.path.includes("/forward/"))
    .sort((left, right) => parameterCount(left) - parameterCount(right));
}

function queryValue(type, text) {
  if (type === "boolean" && ["true", "false"].includes(text)) return text === "true";
  return type === "integer" && /^-?\d+$/.test(text) ? Number(text) : text;
}

function checkQuery(parameters, query, check) {
  const described = parameters.filter((parameter) => parameter.in === "query");
  const missing = described
    .filter(({ name, required }) => required && !query.has(name))
    .map(({ name }) => `the query lacks ${name}`);
  const wrong = [...query].flatMap(([name, text]) => {
    const parameter = described.find((candidate) => candidate.name === name);
    if (!parameter) return [`the query parameter ${name} is not described`];
    return check(
      { type: parameter.type, format: parameter.format, enum: parameter.enum },
      queryValue(parameter.type, text),
      name,
    );
  });
  return [...missing, ...wrong];
}

function checkContent(parameters, { content, uploads, headers }, check) {
  const fields = parameters.filter((parameter) => parameter.in === "formData").map(({ name }) => name);
  const sent = [...uploads.keys()];
  // The description marks even a form's main file as optional. The private key is the only one that really is.
  const expected = fields.filter((name) => name !== "privateKey" || sent.includes(name));
  if (String(sent.toSorted()) !== String(expected.toSorted()))
    return [`the form has the files [${sent}], not [${fields}]`];

  const body = parameters.find((parameter) => parameter.in === "body");
  if (content.length === 0) return body?.required ? ["the body is missing"] : [];
  if (!body) return ["no body is described"];
  if (!headers["content-type"]?.startsWith("application/json")) return ["the body is not application/json"];
  try {
    return check(body.schema, JSON.parse(content.toString()), "body");
  } catch {
    return ["the body is not JSON"];
  }
}

function checkAnswer(operation, { status, body }, check) {
  // As the client sees it: without fields that are undefined.
  const sent = body === undefined || Buffer.isBuffer(body) ? body : JSON.parse(JSON.stringify(body));
  const described = operation?.responses[status];
  if (status >= 400 && (described || status in generalErrors)) {
    return status === 422 || sent !== undefined ? check({ $ref: "#/definitions/CallResponse" }, sent, "reply") : [];
  }
  if (!described)
    return unlistedSuccesses[`${operation?.method} ${operation?.path}`] === status
      ? []
      : ["the status is not described"];
  if (!described.schema) return sent === undefined ? [] : ["no reply body is described"];
  if (described.schema.type === "file") return Buffer.isBuffer(sent) ? [] : ["the reply is not a file"];
  return check(described.schema, sent, "reply");
}

function describeApi(name: string, swagger): Description {
  const operations = controllerOperations(swagger);
  const replyDefinitions = withBothCaseFlags(swagger.definitions);
  allowKnownReplyDifferences(replyDefinitions);
  const checkSent = createChecker(withBothCaseFlags(swagger.definitions));
  const checkReceived = createChecker(replyDefinitions);
  const operationOf = ({ method, path }) =>
    operations.find((operation) => operation.method === method && operation.pattern.test(path));
  const isUnchecked = (request) => isUndescribed(request) || (isSnmp(request) && !operations.some(isSnmp));

  return {
    name,
    firmware: describedFirmwareOf(swagger.info.version),
    operations: operations.map(({ method, path, ...operation }) => ({
      method,
      path,
      roles: operation["x-allowedRoles"],
    })),
    checkRequest(request) {
      if (isUnchecked(request)) return [];
      const operation = operationOf(request);
      // Reading is how a client finds out whether the firmware has a feature.
      if (!operation && request.method === "GET" && dependsOnFirmware(request)) return [];
      const parameters = operation?.parameters ?? [];
      const problems = operation
        ? [...checkQuery(parameters, request.query, checkSent), ...checkContent(parameters, request, checkSent)]
        : ["a controller has no such operation"];
      return problems.map((problem) => `${name}: ${request.method} ${request.path}: ${problem}`);
    },
    checkReply(request, reply) {
      if (isUnchecked(request)) return [];
      const operation = operationOf(request);
      // A method that no array has is rightly refused.
      if (!operation && reply.status === 405) return [];
      const problems = checkAnswer(operation, reply, checkReceived);
      return problems.map(
        (problem) => `${name}: ${request.method} ${request.path} answered ${reply.status}: ${problem}`,
      );
    },
  };
}

let named: Description[] | undefined;

/** The files that SANTRICITY_SWAGGER names, separated as in PATH. A file with nothing but SNMP adds to each of the others. */
export function namedDescriptions(): Description[] {
  if (named) return named;
  const files = (process.env.SANTRICITY_SWAGGER ?? "").split(delimiter).filter(Boolean);
  const all = files.map((file) => ({ name: basename(file), swagger: JSON.parse(readFileSync(file, "utf8")) }));
  const snmp = all.find(({ swagger }) => Object.keys(swagger.paths).every((path) => isSnmp({ path })));
  named = all
    .filter((file) => file !== snmp)
    .map(({ name, swagger }) =>
      describeApi(name, {
        ...swagger,
        paths: { ...snmp?.swagger.paths, ...swagger.paths },
        definitions: { ...snmp?.swagger.definitions, ...swagger.definitions },
      }),
    );
  return named;
}
