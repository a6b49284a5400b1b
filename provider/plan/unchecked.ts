// What a comparison of the declared sections does not show, and "in sync" must therefore not be taken to cover.
import type { Desired, EmptyValue } from "../../schema/desired.js";
import type { ArrayResult, Unchecked } from "../../schema/report.js";
import { staleDataWarning, type ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { isAboutToBlock, readAuditSpace } from "../audit/space.js";
import { counted } from "../formats/words.js";
import { auditLog } from "../resources/audit-log.js";
import { settingsAfter } from "../resources/settings.js";

export const managesNothing: Unchecked = {
  code: "nothing-declared",
  reason: "The document declares nothing for this array, so nothing was compared. Give it `profiles` or `access`.",
};

export const managesNothingChosen: Unchecked = {
  code: "nothing-declared",
  reason:
    "The document declares nothing for this array in the chosen sections, so nothing was compared. Leave the array out, or choose a section that it declares.",
};

export function uncheckedByEmptyValues(emptyValues: EmptyValue[] = []): Unchecked[] {
  return emptyValues.map(({ path, place, advice }) => ({
    code: "empty-value",
    ...(path.length > 0 && { resource: path.join(".") }),
    reason: `${place} has no value, so what was meant there was not compared. ${advice}`,
  }));
}

/** The array tells anyone whether admin has a password, so this check works with any login. */
export async function noteMissingAdminPassword(array: ArrayClient, result: ArrayResult): Promise<void> {
  if ((await array.passwordRules())?.adminPasswordSet !== false) return;
  const reason = "admin has no password, so anyone can log in. Declare localUsers.admin.";
  result.warnings.push(reason);
  result.unchecked.push({ code: "no-admin-password", resource: "localUsers.admin", reason });
}

/** A full log can shut people out even when every setting is as declared. */
export async function noteFullAuditLog(
  array: ArrayClient,
  access: Desired,
  result: ArrayResult,
  { warnIfNearlyFull = true } = {},
): Promise<void> {
  if (!(await auditLog.declared(access))) return;
  try {
    if ((await settingsAfter(auditLog, array, {})).fullPolicy !== "preventSystemAccess") return;
    const space = await readAuditSpace(array);
    if (!isAboutToBlock(space)) return;
    const room = space.maxRecords - space.records;
    const consequence = "shuts out everyone but Security admins. Make room with `audit prune`.";
    const reason = `The audit log is full, and ${consequence}`;
    if (room <= 0) result.unchecked.push({ code: "audit-log-full", resource: auditLog.name, reason });
    else if (warnIfNearlyFull)
      result.warnings.push(`The audit log has room for only ${counted(room, "record")}, and then ${consequence}`);
  } catch (error) {
    // On firmware without an audit log, comparing the section has already reported that.
    if (!hasCode(error, "unsupported")) throw error;
  }
}

/** Notes each controller that could not be used, and replies that the array itself marked as out of date. */
export function noteConnectionTrouble(array: ArrayClient, result: ArrayResult): void {
  const failovers = array.pair.takeFailovers();
  // An array that could not be read at all has an error that says so.
  if (result.wwn === undefined && result.errors.length > 0) return;
  for (const { url, cause } of failovers) {
    const reason = `Controller ${url} could not be used: ${cause}. Only the other one was asked.`;
    result.unchecked.push({ code: "controller-unreachable", reason });
  }
  if (!array.sawStaleData) return;
  result.warnings.push(staleDataWarning);
  result.unchecked.push({ code: "stale-data", reason: staleDataWarning });
}
