import { changedFacts, describeChange } from "../../../histories/facts.js";
import { isIgnored } from "../declared.js";

/** Once its resource exists, an ignored field is never written. A server that has gone is created anew, with all fields. */
export function ignoredIsNotWritten({ existing, before, after }) {
  const isOfNewServer = ({ resource, entry }) =>
    resource === "directoryServers" &&
    !before.configuration.directoryServers.some(({ id }) => id === entry) &&
    !existing.some(({ ignored }) => ignored?.includes("directoryServers"));
  return changedFacts(before.configuration, after.configuration)
    .filter((fact) => isIgnored(fact, existing) && !isOfNewServer(fact))
    .map((fact) => `It wrote the ignored ${describeChange(fact)}`);
}
