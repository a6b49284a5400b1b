import { changedFacts } from "../facts.js";

/**
 * `drift` reports no section in which the array has just what is declared. Otherwise a tool that always found
 * differences would pass every other assertion.
 */
export function driftIsReal({ result, actual, declared }) {
  const differing = new Set(changedFacts(actual, declared).map(({ resource }) => resource));
  if (differing.has("trustedCertificates")) differing.add("trustStore");
  return result.changes
    .filter(({ resource }) => !differing.has(resource) && !resource.endsWith(".reload"))
    .filter(({ differences }) => !differences.every(({ secret }) => secret))
    .map(({ resource, differences }) => `There is no such drift in ${resource}: ${JSON.stringify(differences)}`);
}

/** An `apply` that says that it did everything leaves no drift, but for secrets that cannot be read back. */
export function applyLeftNoDrift({ applied, drift }) {
  if (applied.status !== "applied") return [];
  return drift.changes
    .filter(({ differences }) => !differences.every(({ secret }) => secret))
    .map(({ resource, differences }) => `Applied, but ${resource} still differs: ${JSON.stringify(differences)}`);
}
