// A "place" is a path in a document's sections, such as `auditLog.level`. A plan can be told to leave places alone.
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

/** Whether a place is one of these places, or lies below one. Ids and aliases are compared without case. */
export function isWithin(place: Place, places: Place[]): boolean {
  return places.some((start) => start.every((key, index) => key.toLowerCase() === (place[index] ?? "").toLowerCase()));
}

/** Whether every difference of the step lies within the ignored places. */
export function isIgnored(step: Step, ignored: Place[] = []): boolean {
  return placesOfStep(step).every((place) => isWithin(place, ignored));
}
