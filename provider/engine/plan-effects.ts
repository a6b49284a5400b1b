// What a plan, and the result of applying it, mean to a provider that keeps state. Nothing here asks an array.
import type { Desired } from "../../schema/desired.js";
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult, Unchecked } from "../../schema/report.js";
import { positions } from "../api/identify.js";
import { restoringStep } from "../plan/keep-legacy-interface.js";
import { directoryServers } from "../resources/directory-servers.js";
import { legacyInterface } from "../resources/legacy-interface.js";

export { addressOf, reviewedPartOf } from "../plan/change.js";
export { emptyResult } from "../plan/draft.js";
export { isWithin, type Place } from "../plan/places.js";
export { listAbandonedEntries, type EntryId } from "../plan/steps.js";
export { uncheckedByEmptyValues } from "../plan/unchecked.js";

/** The codes of the errors with which an array turns a request down, having changed nothing. */
const turnedDownCodes = ["refused", "forbidden", "unsupported"];

/** False only if the array is certainly as it was before the plan was applied. */
export function mayHaveWritten({ steps }: Plan, result: ArrayResult): boolean {
  if (steps.length === 0 || result.refusals.length > 0) return false;
  const wasTurnedDown = result.errors.every(({ code }) => turnedDownCodes.includes(code));
  return !wasTurnedDown || result.changes.some(({ applied }) => applied);
}

/** The certificates that differ from those last `written`, and that the plan leaves out since their controller does not answer. */
export function certificatesOutOfReach({ result }: Plan, access: Desired, written: Desired = {}): Unchecked[] {
  const isNew = (position: (typeof positions)[number]): boolean =>
    access.serverCertificates?.[position]?.certificate !== written.serverCertificates?.[position]?.certificate;
  return positions
    .filter(isNew)
    .flatMap((position) => result.unchecked.filter(({ resource }) => resource === `serverCertificates.${position}`));
}

/** Whether the plan adds a directory server, which turns the legacy interface off, and has no step for the interface. */
export function leavesLegacyInterfaceOff({ steps, result }: Plan): boolean {
  const addsServer = result.changes.some(
    ({ resource, action }) => resource === directoryServers.name && action === "add",
  );
  return addsServer && steps.length > 0 && !steps.some(({ kind }) => kind === legacyInterface.name);
}

/** Adds the change that turns the legacy interface on again, for a preview made before another plan has turned it off. */
export function withRestoringChange(result: ArrayResult): ArrayResult {
  const { changes, unchecked, notApplicable = [] } = result;
  const isCovered = [...changes, ...unchecked, ...notApplicable].some(
    ({ resource }) => resource === legacyInterface.name,
  );
  return isCovered || result.errors.length > 0 ? result : { ...result, changes: [...changes, restoringStep().change] };
}
