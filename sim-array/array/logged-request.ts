import type { ControllerId } from "./configuration.js";

/** An entry of `SimArray.requests`. */
export interface LoggedRequest {
  controller: ControllerId;
  method: string;
  /** From `/devmgr` on, without the query. */
  path: string;
  /** 0 as long as no reply has been sent. */
  status: number;
  user: string | undefined;
}
