import { redact } from "./redact.js";

/** Why a call to an array failed. These codes appear in JSON reports, so they are stable. */
export type ErrorCode =
  | "unreachable"
  | "untrusted"
  | "wrong-array"
  | "login-refused"
  | "forbidden"
  | "unsupported"
  | "refused"
  | "unknown-outcome"
  | "bad-reply"
  | "not-applied";

/** A call to an array has failed. The message gives the cause and the next step, and never a secret. Reports add the array and the resource. */
export class ArrayError extends Error {
  override readonly name = "ArrayError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    /** For a refusal: the array's own words, without secrets. Code looks at these, and never at our `message`. */
    readonly arrayReason?: string,
  ) {
    super(message);
  }
}

export const checkAuthAdvice = "Check `auth`.";

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is ArrayError {
  return error instanceof ArrayError && codes.includes(error.code);
}

/** The call's result, or undefined if it fails with one of these codes. */
export async function undefinedOnError<T>(read: Promise<T>, ...codes: ErrorCode[]): Promise<T | undefined> {
  try {
    return await read;
  } catch (error) {
    if (hasCode(error, ...codes)) return undefined;
    throw error;
  }
}

/**
 * A failure that may pass. After `down` the array has surely done nothing, and after `busy` (429) probably. After `silent`
 * (no reply in time) and `broken` (a dropped connection or a server error) it may well have done the work.
 */
export class PassingFault extends Error {
  constructor(
    readonly kind: "down" | "busy" | "silent" | "broken",
    message: string,
    readonly retryAfterMs: number = 0,
  ) {
    super(message);
  }

  get outcomeUnknown(): boolean {
    return this.kind === "silent" || this.kind === "broken";
  }
}

/** The controller is well, but the token may hold only on the other one. */
export class TokenRefused extends PassingFault {
  constructor() {
    super("down", "it refused the access token (a token may hold on one controller only)");
  }
}

/** A controller whose certificate did not pass. Nothing was sent to it. */
export class UntrustedCertificate extends Error {
  constructor(
    readonly fingerprint: string,
    reason: string,
  ) {
    super(reason);
  }
}

const maxReasonLength = 400;

/** The typed error for a reply of 300 or above. Most carry no body. */
export function errorForReply(
  method: string,
  path: string,
  { status, text }: { status: number; text: string },
  secrets: string[],
): ArrayError {
  const call = `${method} ${path.replace(/\?.*/, "")} (${status})`;
  if (status < 400) {
    return new ArrayError(
      "bad-reply",
      `${call} was answered with a redirect, which is not followed. Check the address.`,
    );
  }
  if (status === 401)
    return new ArrayError("login-refused", `The array keeps ending the login, at ${call}. Try again.`);
  if (status === 403) {
    const advice = "It needs the Security admin role; passwords and their policy need admin itself.";
    return new ArrayError("forbidden", `This identity may not ${call}. ${advice}`);
  }
  if (status === 501 || (status === 404 && method === "GET")) {
    const advice = "Its firmware may be too old: upgrade it, or leave this out of the document.";
    const doubt = status === 404 ? " If the firmware should have it, the array failed to read it: try again." : "";
    return new ArrayError("unsupported", `This array does not have ${call}. ${advice}${doubt}`);
  }
  const reason = redact(reasonIn(text), secrets)
    .slice(0, maxReasonLength)
    .replace(/\.?\s*$/, "");
  return new ArrayError("refused", `The array refused ${call}${reason ? `: ${reason}` : ""}.`, reason);
}

/** For a 404 where the firmware is known to have the endpoint. */
export function failedRead(what: string): ArrayError {
  const advice = "Try again, and check the array in System Manager if it lasts.";
  return new ArrayError("refused", `The array failed to answer ${what}, although it has this feature. ${advice}`);
}

/** Error bodies differ from the description, so any of the known fields will do. */
function reasonIn(text: string): string {
  try {
    const body: unknown = JSON.parse(text);
    const fields = ["errorMessage", "localizedMessage", "message"].map((name): unknown =>
      Reflect.get(Object(body) as object, name),
    );
    return fields.find((field) => typeof field === "string") ?? "";
  } catch {
    return "";
  }
}

/** Adds the next step to a refusal, where the caller knows the likely cause better than the array tells it. */
export async function advising<T>(advice: string, call: Promise<T>): Promise<T> {
  try {
    return await call;
  } catch (error) {
    if (hasCode(error, "refused")) throw new ArrayError("refused", `${error.message} ${advice}`, error.arrayReason);
    throw error;
  }
}
