// Says what a delete takes off an array and what it leaves. Pulumi calls no provider to preview a delete, so when a resource is
// renamed, only the preview of the new one can name what the delete of the old one may remove.
import type { Desired } from "../../../schema/desired.js";
import type { Change } from "../../../schema/report.js";
import { addressOf } from "../../engine/plan-effects.js";
import type { Turn } from "../../engine/turn.js";
import { asMap, valueAt, without } from "../../formats/properties.js";
import { oneLine } from "../../report/escape.js";
import { managedSections, type Outputs } from "../model/outputs.js";
import type { Intent } from "./intent.js";
import type { Run } from "./run.js";
import { isNamedIn } from "./unknowns.js";

/** The sections of which a delete removes every entry that it can. */
const lists = ["directoryServers", "syslogTargets", "trustedCertificates"];

/** For a new ArrayAccess, a warning of the entries that nothing declares. `named` are those that its preview names anyway. */
export async function warnOfUndeclared(
  run: Run,
  turn: Turn,
  { desired, inputs, stored }: Intent,
  named: string[],
): Promise<string[]> {
  if (stored || inputs.type.section) return [];
  // A list that is declared is complete, so the plan has all that is to say of it.
  const isComplete = (resource: string): boolean =>
    (resource === "directoryServers" || resource === "syslogTargets") && desired.access[resource] !== undefined;
  const held = await turn.readHeldEntries(
    (resource) => resource !== "loginBanner" && !isComplete(resource),
    [desired.access, ...run.declared.sectionsOn(desired)],
  );
  const undeclared = held
    .filter((entry) => entry.goesWithResource && !entry.isDeclared && !named.includes(entry.address))
    .filter((entry) => !isNamedIn(inputs, entry))
    .map(({ address }) => address);
  if (undeclared.length === 0) return [];
  const outlook = "If this run deletes a resource that declared any of that, as a rename does, that is removed.";
  return [oneLine(`${desired.name}: on the array, and not declared here: ${undeclared.join(", ")}. ${outlook}`)];
}

/** What a delete has removed and left. `turn` is undefined if it did not need the array. */
export async function describeDelete(
  name: string,
  { state }: Outputs,
  changes: Change[],
  turn?: Turn,
): Promise<string> {
  const removed = changes.filter(({ applied }) => applied).map(addressOf);
  const managed = managedSections(state);
  const isManaged = (resource: string): boolean =>
    managed.some((access) => valueAt(access, resource.split(".")) !== undefined);
  const held = await turn
    ?.readHeldEntries((resource) => resource !== "loginBanner" && isManaged(resource), managed)
    // The delete may have ended this login's own access, and that is no failure of it.
    .catch(() => undefined);
  const entries = (held ?? []).filter(({ isDeclared }) => isDeclared).map(({ address }) => address);
  const left = [...new Set([...entries, ...managed.flatMap(listSettings)])];
  const list = (items: string[]): string => items.join(", ") || "nothing";
  return oneLine(`${name}: the delete removed ${list(removed)}.${left.length > 0 ? ` It left ${list(left)}.` : ""}`);
}

/** What the sections declare that no delete takes back. */
function listSettings(access: Desired): string[] {
  return Object.entries(access).flatMap(([section, value]) => {
    if (section === "localUsers") return Object.keys(asMap(value)).map((user) => `the password of ${user}`);
    if (section === "saml") return Object.keys(without(asMap(value), "identityProvider")).map((key) => `saml.${key}`);
    return lists.includes(section) || section === "trustStore" ? [] : section;
  });
}
