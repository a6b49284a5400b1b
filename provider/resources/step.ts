import type { Change, Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { undefinedOnError } from "../api/errors.js";
import type { Entries, Kind, Comparison } from "./kind.js";

/** A change with all that is needed to make it. Unlike the change, it holds secrets. */
export interface Step<Want = unknown, Have = unknown> extends Omit<Comparison, "differences" | "effects" | "untested"> {
  kind: Kind<Want, Have>;
  key: string;
  /** The entry as declared. A removal has none. */
  want?: Want;
  /** The entry as the array holds it. An addition has none. */
  have?: Have;
  all: Entries<Want, Have>;
  change: Change;
  /** A secret is among the differences. No read shows whether it arrived. */
  rewritesSecret: boolean;
  carriedSecrets: Difference[];
  /** An earlier step whose side effect this one undoes. Once that was tried, this is written even if the run stops. */
  makesUpFor?: Step;
  /** What the write may change. A plan approves what it shows, unless a side effect will have made other differences by then. */
  approved?: Difference[];
}

export function stepsOf<Want, Have>(kind: Kind<Want, Have>, steps: Step[]): Step<Want, Have>[] {
  return steps.filter((step): step is Step<Want, Have> => step.kind === kind);
}

/** One kind's entries as these steps leave them. Firmware that lacks the kind has none. */
export async function readEntriesAfter<Want, Have>(
  kind: Kind<Want, Have>,
  array: ArrayClient,
  steps: Step[],
): Promise<Map<string, Want | Have>> {
  const entries = new Map<string, Want | Have>(
    await undefinedOnError(kind.read(array, { wanted: new Map() }), "unsupported"),
  );
  for (const { key, want } of stepsOf(kind, steps)) {
    if (want === undefined) entries.delete(key);
    else entries.set(key, want);
  }
  return entries;
}
