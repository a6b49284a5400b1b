// A TrustStore cannot know which CAs the other resources of its stack manage: Pulumi sends resources in any order, leaves
// some out under `--target`, and runs no program in a refresh. So it reports CAs, and never removes one.
import type { DesiredArray } from "../../../schema/desired.js";
import type { Change } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { planArray, type Plan } from "../../plan/plan.js";

/** A plan without steps, which warns of what an exclusive trust store in a document would have removed. */
export async function planWithoutWrites(client: ArrayClient, { name, access }: DesiredArray): Promise<Plan> {
  const plan = await planArray(client, name, access, { drift: true, partial: true });
  const warnings = [...plan.result.warnings, ...adviceOnUnlistedCas(plan.result.changes)];
  return { ...plan, steps: [], result: { ...plan.result, changes: [], warnings } };
}

/** What to do about the CAs that a TrustStore does not name, if there are any. */
export function adviceOnUnlistedCas(changes: Change[]): string[] {
  const aliases = changes.flatMap(({ action, entry }) => (action === "remove" ? (entry ?? []) : []));
  if (aliases.length === 0) return [];
  const advice = "Add each alias to `keep`, or remove it with a TrustedCertificate that has `absent: true`.";
  return [
    `The array trusts CAs that \`keep\` does not name, and a TrustStore removes none: ${aliases.toSorted().join(", ")}. ${advice}`,
  ];
}
