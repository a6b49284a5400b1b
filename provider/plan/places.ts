// A "place" is a path in a document's sections, such as `auditLog.level`. A plan can be told to leave places alone.
import type { Desired, EmptyValue } from "../../schema/desired.js";
import type { Difference } from "../../schema/report.js";
import { directoryServers } from "../resources/directory-servers.js";
import { serverCertificates } from "../resources/server-certificates.js";
import type { Step } from "../resources/step.js";
import { bundleOf, trustedCertificates } from "../resources/trusted-certificates.js";

export type Place = string[];

/** The place of each difference of a step. */
export function placesOfStep({ kind, key, change }: Step): Place[] {
  const section = kind.name.split(".");
  const { action, entry, differences } = change;
  if (kind === trustedCertificates) {
    const isWholeEntry = action !== "update" && bundleOf(key) === key;
    return [[...section, bundleOf(key), ...(isWholeEntry ? [] : ["pem"])]];
  }
  if (kind === serverCertificates) return [[...section, key, "certificate"]];
  const start = entry === undefined ? section : [...section, entry];
  return action === "update" ? differences.map(({ field }) => [...start, ...field.split(".")]) : [start];
}

/** Whether a place is one of these places, or lies below one. */
export function isWithin(place: Place, places: Place[]): boolean {
  return places.some((start) => start.every((key, index) => sameKey(key, place[index] ?? "")));
}

/** Whether every difference of the step lies within the ignored places. */
export function isIgnored(step: Step, ignored: Place[] = []): boolean {
  return placesOfStep(step).every((place) => isWithin(place, ignored));
}

// In YAML, a key with nothing after it is usually a slip, such as a lost indent. It must never remove or reset anything.

/** Why a change may not be made, if it removes or resets something where the document has a key without a value. */
export function refusalForEmptyValues(step: Step, access: Desired, emptyValues: EmptyValue[]): string | undefined {
  const losses = emptyValues.length > 0 ? findLosses(step, access) : [];
  const causes = emptyValues.filter(({ path }) =>
    losses.some((loss) => isWithin(loss, [path]) || isWithin(path, [loss])),
  );
  if (causes.length === 0) return undefined;
  const outcome = step.change.action === "remove" ? "removed" : "removed or reset";
  return causes
    .map(({ place, advice }) => `${place} has no value, and nothing is ${outcome} because of that. ${advice}`)
    .join(" ");
}

/** The paths in the document at which a value could have kept what this change takes away. */
function findLosses(step: Step, access: Desired): Place[] {
  const { action, differences } = step.change;
  if (action === "add") return [];
  if (step.kind === trustedCertificates) return findCertificateLosses(step, access);
  if (step.kind === directoryServers) return findServerLosses(step, access);
  return action === "remove" || differences.some(takesAway) ? [step.kind.name.split(".")] : [];
}

function findCertificateLosses({ key, change }: Step, access: Desired): Place[] {
  if (change.action !== "remove") return [];
  const alias = bundleOf(key);
  const isDeclared = Object.keys(access.trustedCertificates ?? {}).some((name) => sameKey(name, alias));
  const paths = [[change.resource, alias]];
  // An exclusive trust store removes every certificate that is not declared, unless `keep` lists it.
  if (!isDeclared && access.trustStore?.exclusive) paths.push(["trustStore", "keep"]);
  return paths;
}

function findServerLosses({ change }: Step, access: Desired): Place[] {
  const { resource, entry: id = "", action, differences } = change;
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

/** Ids and aliases are compared without case. */
function sameKey(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}
