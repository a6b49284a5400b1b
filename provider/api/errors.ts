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

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is ArrayError {
  return error instanceof ArrayError && codes.includes(error.code);
}

/**
 * A failure that may pass. After `down` and `busy` the array has surely done nothing. After `silent` (no reply in time)
 * and `broken` (a dropped connection or a server error) it may have done the work.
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
