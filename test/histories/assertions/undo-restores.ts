import { changedFacts, describeChange } from "../facts.js";

/**
 * After an undo, everyone has the roles that they had `before`, and the settings are as they were. Both are observations.
 * `unrestored` names the resources that the run said it cannot restore, such as `localUsers.monitor`.
 */
export function undoRestored({ before, after, unrestored }) {
  // Of a directory server, only the bind password can be lost.
  const wasNamed = ({ resource, entry = undefined, field = undefined, secret = false }) =>
    (resource !== "directoryServers" || secret) &&
    [resource, `${resource}.${entry ?? field}`, `${resource} ${entry}`].some((address) => unrestored.includes(address));
  const names = new Set([before, after].flatMap(({ roles }) => Object.keys(roles)));
  const roles = [...names]
    .filter((name) => !wasNamed({ resource: "localUsers", entry: name }))
    .map((name) => [name, ...[before, after].map(({ roles }) => roles[name]?.join() ?? "no login")])
    .filter(([, had, has]) => had !== has)
    .map(([name, had, has]) => `${name} had ${had}, and after the undo has ${has}`);
  const settings = changedFacts(before.configuration, after.configuration)
    .filter((fact) => !wasNamed(fact))
    .map((fact) => `The undo left ${describeChange(fact)}`);
  return [...roles, ...settings];
}
