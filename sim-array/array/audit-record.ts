import type { Identity } from "./roles.js";

export interface AuditRecord {
  /** Milliseconds since 1970, by the array's clock. */
  time: number;
  userId: string;
  authType: Identity["authType"] | "unknown";
  method: string;
  accessedUrl: string;
  httpStatus: number;
  clientIp: string;
  userAgent: string;
  optionalText?: string;
}
