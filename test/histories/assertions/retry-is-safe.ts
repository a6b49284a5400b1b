import { changedFacts } from "../facts.js";

/* A run is its exit `code`, and an observation of each array `before` and `after` it. */

/** `apply` never exits 0 while an array fails the test of a server that the document declares and wants tested. */
export function successIsTrue({ code, after }, access) {
  const tested = Object.entries(access.directoryServers ?? {}).filter(([, server]) => server.testConnection !== false);
  return (code === 0 ? after : []).flatMap(({ passesTest }, index) =>
    tested
      .filter(([id]) => passesTest[id.toLowerCase()] === false)
      .map(([id]) => `apply exited 0, and array ${index + 1} fails the test of ${id}`),
  );
}

/** The numbers of the arrays on which a run's change of trust made an LDAPS server stop working. */
export function arraysCutOff({ before, after }) {
  return before.flatMap((was, index) => {
    const changed = changedFacts(was.configuration, after[index].configuration);
    const isCutOff = (id) =>
      after[index].passesTest[id] === false &&
      !changed.some(({ resource, entry, role }) => resource === "directoryServers" && entry === id && !role);
    return Object.entries(was.passesTest).some(([id, passed]) => passed && isCutOff(id)) ? index + 1 : [];
  });
}

/** No array is cut off from a server that stays, unless `lost-trust` was lifted. */
export function trustWasKept(run, { allow = [] }) {
  if (allow.includes("lost-trust")) return [];
  return arraysCutOff(run).map((number) => `Array ${number} was cut off from its directory`);
}

/** A run that is meant to stop at a failure does not get further by being repeated. */
export function faultDidNotSpread(first, second, { flags = [] }) {
  const stopsAtFailure = flags.includes("--canary") || flags.includes("--fail-fast");
  if (!stopsAtFailure || arraysCutOff(first).length === 0) return [];
  return arraysCutOff(second).map((number) => `The second run cut off array ${number} as well`);
}

/** If a run failed with no passing fault and changed nothing, its cause is still there. */
export function failureRemained(first, second, { fault, controllerDown }) {
  const mustFail = !hasChanged(first) && !fault && !controllerDown;
  return mustFail && second.code === 0 ? ["A run failed, nothing changed, and the same run then exited 0"] : [];
}

export function hasChanged({ before, after }) {
  return before.some(({ configuration }, index) => changedFacts(configuration, after[index].configuration).length > 0);
}
