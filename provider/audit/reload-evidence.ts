// Only the audit log shows that certificates were changed and not reloaded. Once those records are deleted, `drift` says
// "in sync" and no `apply` reloads, while the array may still trust a CA that was removed.
import type { AuditRecord } from "../api/audit-log.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { backlogIn, readReloadState } from "../api/reload.js";
import { trustStoreApiOf } from "../api/trust-store.js";
import { readAuditSpace } from "./space.js";

/**
 * Throws if deleting the records before `cutoff` would hide a reload that `apply` has yet to make, and gives a warning
 * if it would hide one that is only in doubt. `records` are oldest first.
 */
export async function checkReloadEvidence(
  array: ArrayClient,
  records: AuditRecord[],
  cutoff: number,
): Promise<string[]> {
  const before = backlogIn(records.toReversed()).state;
  const after = backlogIn(records.filter(({ time }) => time.getTime() >= cutoff).toReversed()).state;
  if (before === after) return [];

  const risk = "the array may still trust other certificates than those that it lists";
  const reload = `POST /devmgr/v2/${(await trustStoreApiOf(array)).reloadPath}?reloadBoth=true`;
  // A run searches only the latest records, so it would not make a reload that is older.
  const isLeftToApply = before === "pending" && (await readReloadState(array)) === "pending";
  // A log that shuts people out when it is full must always be open to pruning. Once full, it would not record the reload.
  if (isLeftToApply && !(await readAuditSpace(array)).blocksWhenFull) {
    const cause = `Nothing was deleted: only these records show that a run changed certificates and did not reload them, so that ${risk}.`;
    throw new ArrayError(
      "refused",
      `${cause} Finish that \`apply\`, or send ${reload}. Then prune again with another file.`,
    );
  }
  return [
    `The deleted records show a certificate change with no sure reload after it, so ${risk}. \`drift\` and \`apply\` can no longer see that. Reload them with ${reload}.`,
  ];
}
