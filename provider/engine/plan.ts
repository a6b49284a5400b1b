// Makes a plan from a draft, and sums up a fleet's plans or results as one report, with its digest and its exit code.
import { createHash } from "node:crypto";
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult, Change, Report } from "../../schema/report.js";
import { listUnwaived } from "../formats/waivers.js";
import { reviewedPartOf } from "../plan/change.js";
import type { Draft } from "../plan/draft.js";

export function toPlan({ result, steps }: Draft): Plan {
  return {
    digest: computeDigest([result]),
    result,
    steps: steps.map(({ kind, key, change, approved = change.differences }) => ({ kind: kind.name, key, approved })),
  };
}

/** Whether applying the plan would write anything. */
export function isReady({ steps, result }: Plan): boolean {
  return steps.length > 0 && result.refusals.length === 0;
}

export function reportOf(
  command: Report["command"],
  arrays: ArrayResult[],
  digest: string = computeDigest(arrays),
): Report {
  const statuses: Record<string, number> = {};
  for (const { status } of arrays) statuses[status] = (statuses[status] ?? 0) + 1;
  const changes = arrays.flatMap((array) => array.changes).filter(({ applied }) => applied !== false);
  const count = (action: Change["action"]): number => changes.filter((change) => change.action === action).length;
  const summary = { arrays: statuses, add: count("add"), update: count("update"), remove: count("remove") };
  return { version: 1, command, digest, summary, arrays };
}

/**
 * The value that `apply --expect-plan` checks. It is made only of what a report shows, so it gives no secret away. For
 * the same reason it cannot tell one new secret from another.
 */
function computeDigest(arrays: ArrayResult[]): string {
  const reviewed = arrays.map(({ name, wwn, errors, changes }) => [
    name,
    wwn,
    errors.length > 0,
    changes.map(({ resource, entry, action, differences, untested }) => [
      resource,
      entry,
      action,
      differences.map(reviewedPartOf),
      ...(untested ? ["untested"] : []),
    ]),
  ]);
  return digestOf(reviewed);
}

/** A short digest of any value that JSON can hold. Reports and Terraform states keep it, so its form must not change. */
export function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 32);
}

/** Whether this is still the plan whose digest a reviewer noted. The digest may come from a file, with its line break. */
export function isPlanThatWasReviewed({ digest }: Report, reviewedDigest: string): boolean {
  return reviewedDigest.trim() === digest;
}

/** 1 for any failure, 2 for drift where nothing failed, else 0. With `strict`, so is a gap without a waiver. */
export function exitCodeOf({ command, arrays }: Report, { strict = false }: { strict?: boolean } = {}): number {
  if (strict && arrays.some(({ unchecked }) => listUnwaived(unchecked).length > 0)) return 1;
  if (arrays.some(({ status }) => ["failed", "refused", "skipped"].includes(status))) return 1;
  return command === "drift" && arrays.some(({ status }) => status === "differs") ? 2 : 0;
}
