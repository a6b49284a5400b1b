import type { Change, Difference } from "../../schema/report.js";
import type { Entries, Kind } from "./kind.js";

/** A change with all that is needed to make it. Unlike the change, it holds secrets. */
export interface Step<Want = unknown, Have = unknown> {
  kind: Kind<Want, Have>;
  key: string;
  /** The entry as declared. A removal has none. */
  want?: Want;
  /** The entry as the array holds it. An addition has none. */
  have?: Have;
  all: Entries<Want, Have>;
  change: Change;
  /** Why the change cannot be made at all. */
  refusal?: string;
  /** Why the entry could not be compared. Having no differences then does not show that it is as declared. */
  notCompared?: string;
  /** A secret is among the differences. No read shows whether it arrived. */
  rewritesSecret: boolean;
  /** Secrets that are no difference, but that the write has to send with the rest. A plan shows them. */
  carriedSecrets: Difference[];
  /** The differences say only that a secret could not be checked. */
  unverified: boolean;
  /** Set if some arrays drop just these differences from a write. It is the error to give if they remain afterwards. */
  notKept?: string;
  /** An earlier step whose side effect this one undoes. Once that was tried, this is written even if the run stops. */
  makesUpFor?: Step;
  /** What the write may change. A plan approves what it shows, unless a side effect will have made other differences by then. */
  approved?: Difference[];
}

export function stepsOf<Want, Have>(kind: Kind<Want, Have>, steps: Step[]): Step<Want, Have>[] {
  return steps.filter((step): step is Step<Want, Have> => step.kind === kind);
}
