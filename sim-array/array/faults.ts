// The faults that a test has asked for, and which of them a request meets. web/exchange.ts acts them out.
import type { ControllerId } from "./configuration.js";
import type { LoggedRequest } from "./logged-request.js";

const namedFaults = ["refuse", "lostReply", "hang", "down", "stale"] as const;

export interface SimFault {
  /**
   * - a status: answered without doing the work, unless `afterWork` is set
   * - `refuse`: the connection is dropped before the work
   * - `lostReply`: the work is done, then the connection is dropped
   * - `hang`: no work and no answer
   * - `down`: the controller goes down at this request, before the work
   * - `stale`: the work is done, and a 200 becomes 203
   */
  fault: number | (typeof namedFaults)[number];
  /** With a status: the work is done, and the status takes the place of the answer. */
  afterWork?: boolean;
  method?: string;
  /** Text that the path contains, or a pattern. The path starts with /devmgr and has no query. */
  path?: string | RegExp;
  controller?: ControllerId;
  /** Matching requests to let pass first. Default: 0. */
  skip?: number;
  /** Matching requests to fail. Default: 1. May be Infinity. */
  times?: number;
}

export type RequestHook = (request: Readonly<LoggedRequest>) => unknown;

export interface Faults {
  latencyMs: number;
  down: Set<ControllerId>;
  hanging: Set<ControllerId>;
  /** Controllers whose reloads leave the old certificate in service. */
  keepingCertificate: Set<ControllerId>;
  injected: (SimFault & { skip: number; times: number })[];
  hooks: { before: Set<RequestHook>; after: Set<RequestHook> };
  /** Requests that are being left without an answer. */
  held: Set<{ controller: ControllerId; drop(): void }>;
}

export function noFaults(latencyMs: number): Faults {
  return {
    latencyMs,
    down: new Set(),
    hanging: new Set(),
    keepingCertificate: new Set(),
    injected: [],
    hooks: { before: new Set(), after: new Set() },
    held: new Set(),
  };
}

export function injectFault(faults: Faults, injection: SimFault): void {
  const { fault, skip = 0, times = 1 } = injection;
  const valid =
    typeof fault === "number" ? Number.isInteger(fault) && fault >= 200 && fault < 600 : namedFaults.includes(fault);
  if (!valid)
    throw new Error(
      `There is no fault "${fault}". Give a status from 200 to 599, or one of: ${namedFaults.join(", ")}.`,
    );
  faults.injected.push({ ...injection, skip, times });
}

/**
 * The fault that this request meets, if any. Each injection that matches counts it, and the earliest that is due wins.
 */
export function takeFault(faults: Faults, request: LoggedRequest): SimFault | undefined {
  if (faults.hanging.has(request.controller)) return { fault: "hang" };
  let due: SimFault | undefined;
  for (const injection of faults.injected) {
    if (injection.times <= 0 || !applies(injection, request)) continue;
    if (injection.skip > 0) injection.skip -= 1;
    else if (due === undefined) {
      injection.times -= 1;
      due = injection;
    }
  }
  return due;
}

function applies({ method, path = "", controller }: SimFault, request: LoggedRequest): boolean {
  if (method !== undefined && method.toUpperCase() !== request.method) return false;
  if (controller !== undefined && controller !== request.controller) return false;
  return typeof path === "string" ? request.path.includes(path) : request.path.search(path) >= 0;
}
