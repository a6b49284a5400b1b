import type { Desired } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import type { LiveServer } from "../../resources/directory-tests.js";
import type { Step } from "../../resources/step.js";
import type { Directories } from "../../who/directories.js";

/** Whoever has both can manage access to an array, in the web UI as well as through the API. */
export const rolesToManage = ["security.admin", "storage.monitor"];

/** A plan, or what is left of one, as it is put to the guards. */
export interface Proposal {
  array: ArrayClient;
  access: Desired;
  steps: Step[];
  directories: Directories;
  /** The directory servers with the outcome of their tests, if the plan read them. */
  directoryServers?: Map<string, LiveServer>;
  /** What other Pulumi resources declare for this array. */
  declaredByOthers?: Desired[];
  /** The plan is that of a single Pulumi resource, so others may write before it does. */
  isPartial?: boolean;
  /** The guards passed a moment ago, and this run has written since. */
  isUnderWay?: boolean;
}
