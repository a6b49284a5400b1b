import type { Desired, EmptyValue } from "../../schema/desired.js";
import type { Change, Difference } from "../../schema/report.js";

/** Why a change may not be made, if it removes or resets something where the document has a key without a value. */
export function refusalForEmptyValues(change: Change, access: Desired, emptyValues: EmptyValue[]): string | undefined {
  const losses = emptyValues.length > 0 ? lossesOf(change, access) : [];
  const causes = emptyValues.filter(({ path }) => losses.some((loss) => overlap(loss, path)));
  if (causes.length === 0) return undefined;
  const outcome = change.action === "remove" ? "removed" : "removed or reset";
  return causes
    .map(({ place, advice }) => `${place} has no value, and nothing is ${outcome} because of that. ${advice}`)
    .join(" ");
}

/** The paths in the document at which a value could have kept what this change takes away. */
function lossesOf({ resource, entry, action, differences }: Change, access: Desired): string[][] {
  if (action === "add") return [];
  if (resource === "trustedCertificates") {
    const alias = (entry ?? "").replace(/\.part\d+$/i, "");
    const isNamed = Object.keys(access.trustedCertificates ?? {}).some((name) => sameKey(name, alias));
    const paths = [[resource, alias], ...(isNamed || !access.trustStore?.exclusive ? [] : [["trustStore", "keep"]])];
    return action === "remove" ? paths : [];
  }
  if (resource !== "directoryServers") {
    return action === "remove" || differences.some(takesAway) ? [resource.split(".")] : [];
  }
  const id = entry ?? "";
  if (action === "remove") return [[resource, id]];
  const [, server = {}] = Object.entries(access.directoryServers ?? {}).find(([name]) => sameKey(name, id)) ?? [];
  // A server is written whole, so a field that it does not declare goes back to its default.
  return differences.flatMap((difference) => {
    const [field = ""] = difference.field.split(".");
    return takesAway(difference) || !Object.hasOwn(server, field) ? [[resource, id, field]] : [];
  });
}

function takesAway({ from, to }: Difference): boolean {
  if (Array.isArray(from) && Array.isArray(to)) return from.some((item) => !to.includes(item));
  return from !== null && to === null;
}

/** Whether one path lies within the other. */
function overlap(one: string[], other: string[]): boolean {
  return one.slice(0, other.length).every((key, index) => sameKey(key, other[index] ?? ""));
}

/** Ids and aliases are compared without case. */
function sameKey(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}
