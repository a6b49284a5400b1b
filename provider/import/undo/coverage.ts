// An undo document ends with a hash of each change that it was saved for. A retry may go on with that file if it makes no
// other change. The list comes last, so that a file that was cut short covers too little.
import { createHash } from "node:crypto";
import { groupBy } from "es-toolkit";
import type { Plan } from "../../../schema/plan.js";
import { parseFile } from "../../config/load.js";
import { Problems } from "../../config/problems.js";
import { childOf, itemsOf, valueOf } from "../../config/tree.js";
import { asMap } from "../../formats/properties.js";
import { reviewedPartOf } from "../../plan/change.js";
import { certificateReload } from "../../resources/certificate-reload.js";

export const coverageKey = "x-saved-for";

/** Arrays with equal changes share an item. */
export function describeCoverage(plans: Plan[]): { wwns: string; changes: string }[] {
  return Object.entries(groupBy(plans, (plan) => hashChanges(plan).join(" "))).map(([changes, alike]) => ({
    wwns: alike.map(({ result }) => result.wwn).join(" "),
    changes,
  }));
}

/** The names of the arrays with a change that the file was not saved for. Undefined if it is no undo document. */
export function findUncovered(file: string, plans: Plan[]): string[] | undefined {
  const coverage = childOf(parseFile(file, new Problems(file)), coverageKey);
  if (!coverage) return undefined;
  const covered = new Map<string | undefined, Set<string>>();
  for (const item of itemsOf(coverage)) {
    const { wwns, changes } = asMap(valueOf(item));
    const hashes = new Set(String(changes).split(" "));
    for (const wwn of String(wwns).split(" ")) covered.set(wwn, hashes);
  }
  return plans
    .filter((plan) => !hashChanges(plan).every((hash) => covered.get(plan.result.wwn)?.has(hash)))
    .map(({ result }) => result.name);
}

/** A reload that an interrupted run left out changes no setting. */
function hashChanges({ steps }: Plan): string[] {
  return steps
    .filter(({ kind }) => kind !== certificateReload.name)
    .flatMap(({ kind, key, approved }) => approved.map((each) => JSON.stringify([kind, key, reviewedPartOf(each)])))
    .map((change) => createHash("sha256").update(change).digest("hex").slice(0, 12));
}
