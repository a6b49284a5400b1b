// Runs a request's operation, turns a refusal into its answer, and writes the audit record.
import { STATUS_CODES } from "node:http";
import { audit } from "../array/audit-log.js";
import { now, type ArrayModel } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { messageOf } from "../errors.js";
import { admitClient, authorize } from "./admission.js";
import { hasOperation, type Answer, type Call, type Operation } from "./operation.js";

/** Does the work of one request, as a healthy controller would. */
export async function dispatch(call: Call, operation: Operation | undefined): Promise<Answer> {
  let answer: Answer;
  try {
    answer = await perform(call, operation);
    if (call.method !== "GET") call.array.save();
  } catch (error) {
    // Anything but a refusal is the simulator's own fault, so the client is told what it was.
    answer =
      error instanceof Refusal
        ? refusalAnswer(call.array, error)
        : { status: 500, body: { errorMessage: messageOf(error) } };
  }
  if (operation && isAudited(call, operation)) auditCall(call, answer.status);
  return { ...answer, headers: { ...commonHeaders(call), ...answer.headers } };
}

async function perform(call: Call, operation: Operation | undefined): Promise<Answer> {
  const { array } = call;
  admitClient(call);
  if (!["GET", "POST", "DELETE"].includes(call.method)) throw new Refusal(405, "Only GET, POST and DELETE exist.");
  if (!operation) throw new Refusal(404, "There is no such endpoint.");
  if (!hasOperation(array, operation))
    throw new Refusal(array.assumptions.missingEndpointStatus, "This firmware has no such endpoint.");
  if (operation.roles !== "anyone") await authorize(call, operation.roles);

  const systemId = call.params["system-id"] ?? "1";
  if (systemId !== "1" && systemId.toUpperCase() !== array.stored.wwn)
    throw new Refusal(404, "There is no such storage system.");
  return operation.handle(call);
}

export function refusalAnswer(array: ArrayModel, refusal: Refusal): Answer {
  const answer = statusAndBody(array, refusal);
  // Some clients, such as Ansible's `uri`, send their password only after this challenge. Under SAML no password works,
  // and a browser would ask for one on top of the login page.
  if (refusal.status !== 401 || array.configuration.saml.enabled) return answer;
  return { ...answer, headers: { "www-authenticate": 'Basic realm="sim-array"' } };
}

function statusAndBody({ assumptions }: ArrayModel, { status, message, invalidFields }: Refusal): Answer {
  if (status !== 422 && !assumptions.errorBodies) return { status };
  const retcode = status === 422 ? "illegalParam" : (STATUS_CODES[status] ?? "error");
  const body = { errorMessage: message, localizedMessage: message, retcode };
  if (!assumptions.repliesAsDescribed) return { status, body: { ...body, codeType: "webservice" } };
  return {
    status,
    body: { ...body, codeType: "devicemgrerror", developerMessage: "", invalidFieldsIfKnown: invalidFields },
  };
}

/** Writes are always audited. Reads are audited at the level `all`, and otherwise only as logins or failed logins. */
function isAudited(call: Call, operation: Operation): boolean {
  if (call.method !== "GET" || call.array.configuration.auditLog.auditLogLevel === "all") return true;
  const triedToLogIn = call.attemptedUser !== undefined;
  // A read with good Basic credentials is a read, not a login.
  return triedToLogIn && (operation.roles === "anyone" || call.identity === undefined);
}

function auditCall(call: Call, httpStatus: number): void {
  audit(call.controller, {
    userId: call.identity?.user ?? (call.attemptedUser || "N/A"),
    authType: call.identity?.authType ?? "unknown",
    method: call.method,
    accessedUrl: urlWithoutPasswords(call),
    httpStatus,
    clientIp: call.address,
    userAgent: call.headers["user-agent"] ?? "",
  });
}

/**
 * Drops the whole query if it has a secret. NetApp's modules do not encode a password, so one with `&` spills into
 * further parameters.
 */
function urlWithoutPasswords({ path, query }: Call): string {
  const holdsSecret = path.endsWith("/utils/login") || [...query.keys()].some((name) => /pwd|passw|token/i.test(name));
  return holdsSecret || query.size === 0 ? path : `${path}?${query.toString()}`;
}

function commonHeaders({ array, path, login, loginIsNew }: Call): Record<string, string> {
  const headers: Record<string, string> = { date: new Date(now(array)).toUTCString() };
  if (login && loginIsNew)
    headers["set-cookie"] = `JSESSIONID=${login.id}; Path=/devmgr; Secure; HttpOnly; SameSite=Strict`;
  const custom = array.configuration.serverSettings.httpResponseHeaders.findLast(({ baseUrlPath = "" }) =>
    path.startsWith(baseUrlPath),
  );
  if (custom?.value) headers["x-frame-options"] = custom.value;
  return headers;
}
