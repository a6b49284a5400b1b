import type { ArrayResult, Difference } from "./report.js";

/** The plan for one array, as plain data. It holds no client, closure or secret, and nothing changes it once it is made. */
export type Plan = Readonly<{
  digest: string;
  /** What reports show. */
  result: Readonly<ArrayResult>;
  /** The writes, in their order. There are none if the array could not be planned. */
  steps: readonly PlannedStep[];
}>;

/** One entry to write, by its kind and its key there. The write may change nothing but the `approved` differences. */
type PlannedStep = Readonly<{ kind: string; key: string; approved: Difference[] }>;
