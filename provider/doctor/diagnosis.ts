// What `doctor` finds. `--format json` prints these objects, so their fields and values are stable.

/** Only a `problem` needs mending, and makes the exit code 1. */
export type Verdict = "ok" | "warning" | "problem" | "unknown";

export type CheckName =
  | "document"
  | "reachable"
  | "trusted"
  | "array"
  | "login"
  | "roles"
  | "firmware"
  | "sections"
  | "clock"
  | "certificates"
  | "auditLog"
  | "replies"
  | "lockout"
  | "run";

export interface Finding {
  check: CheckName;
  verdict: Verdict;
  /** For people. It may hold names and addresses, and never a secret. */
  message: string;
}

/** One undocumented behaviour of real arrays, with what the reads showed or why they could not show it. */
export interface Assumption<Value extends string = string> {
  value: Value | "unknown";
  reason: string;
}

export interface Assumptions {
  /** The spelling in replies. Only a write could show which one the array reads. */
  caseFlagSpelling: Assumption<"ignorecase" | "ignoreCase" | "both" | "neither">;
  caseFlagKept: Assumption<"yes">;
  auditOrder: Assumption<"oldestFirst" | "newestFirst" | "newestFirstInPage" | "oldestFirstInPage">;
  auditTimeUnit: Assumption<"seconds" | "milliseconds">;
  lockoutTimeUnit: Assumption<"minutes" | "seconds">;
  signingCertificateForm: Assumption<"pem" | "base64" | "mixed" | "other">;
}

export type TokenScope = Assumption<"bothControllers" | "oneController">;

export interface SectionSupport {
  name: string;
  /** `forbidden`: the login may not read it. `unreadable`: the reply was an error, or not of the shape that we know. */
  support: "supported" | "unsupported" | "forbidden" | "unreadable";
  managed: boolean;
}

export interface ControllerDiagnosis {
  url: string;
  /** 1 for controller A, and 2 for B. */
  position?: number;
  wwn?: string;
  firmware?: string;
  webServices?: string;
  roles?: string[];
  /** Positive if the controller is ahead of this machine. */
  clockOffsetSeconds?: number;
  /** Empty without a login. */
  sections: SectionSupport[];
  findings: Finding[];
  /** Left out without a login. */
  assumptions?: Assumptions;
}

export interface ArrayDiagnosis {
  name: string;
  /** What concerns neither controller alone. */
  findings: Finding[];
  tokenScope: TokenScope;
  controllers: ControllerDiagnosis[];
}

export function unknown(reason: string): Assumption<never> {
  return { value: "unknown", reason };
}

/** The verdict on the whole run, which sets the exit code. */
export function isHealthy(arrays: ArrayDiagnosis[], documentErrors: string[]): boolean {
  return documentErrors.length === 0 && !arrays.some(needsMending);
}

export function needsMending({ findings, controllers }: ArrayDiagnosis): boolean {
  return [...findings, ...controllers.flatMap((each) => each.findings)].some(({ verdict }) => verdict === "problem");
}
