import type { Change, Difference } from "../../schema/report.js";
import type { Entries, Kind } from "./kind.js";

/** A change with all that is needed to make it. Unlike the change, it holds secrets. */
export interface Step<Want = unknown, Have = unknown> {
  kind: Kind<Want, Have>;
  key: string;
  want?: Want;
  have?: Have;
  all: Entries<Want, Have>;
  change: Change;
  refusal?: string;
  /** A secret is among the differences. No read shows whether it arrived. */
  rewritesSecret: boolean;
  /** Secrets that are no difference, but that the write has to send with the rest. A plan shows them. */
  carriedSecrets: Difference[];
  /** The differences say only that a secret could not be checked. */
  unverified: boolean;
  /** Set if the differences are just what some arrays drop from a write. It is the error for when they outlast one. */
  notKept?: string;
}

export function stepsOf<Want, Have>(kind: Kind<Want, Have>, steps: Step[]): Step<Want, Have>[] {
  return steps.filter((step): step is Step<Want, Have> => step.kind === kind);
}
