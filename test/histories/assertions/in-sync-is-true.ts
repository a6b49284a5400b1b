import { changedFacts, describeChange } from "../facts.js";

export function claimsInSync({ status, unchecked = [] }) {
  return status === "in-sync" && unchecked.length === 0;
}

/**
 * Where `drift` says in sync with nothing unchecked, the array is like a new one that was given the document: everyone
 * has the same roles, and the settings are the same. `actual` and `onNewArray` are observations.
 */
export function inSyncIsTrue({ result, actual, onNewArray }) {
  if (!claimsInSync(result)) return [];
  const names = new Set([actual, onNewArray].flatMap(({ roles }) => Object.keys(roles)));
  const roles = [...names]
    .map((name) => [name, ...[actual, onNewArray].map(({ roles }) => roles[name]?.join() ?? "no login")])
    .filter(([, has, shouldHave]) => has !== shouldHave)
    .map(([name, has, shouldHave]) => `In sync, but ${name} has ${has}, and on a new array ${shouldHave}`);
  const settings = changedFacts(actual.configuration, onNewArray.configuration)
    .filter((fact) => matters(fact, actual.configuration))
    .map((fact) => `In sync, but the array differs from the document in ${describeChange(fact)}`);
  return [...roles, ...settings];
}

/** A bind password matters only in whether it works, which the logins show. Under SAML, no local password is used. */
export function matters({ resource, field }, { saml }) {
  return field !== "bind.password" && !(resource === "localUsers" && saml.enabled);
}
