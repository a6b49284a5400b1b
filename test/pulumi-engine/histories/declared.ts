import { configurationWith } from "../../histories/declared.js";
import { changedFacts } from "../../histories/facts.js";
import { accessOf, isWhole } from "./program.js";

/* What a program means, in the simulator's terms. It follows docs/pulumi.md, and uses none of the provider's code. */

/** The configuration of an array that has what these resources declare, and keeps `current` where they are silent. */
export function configurationFor(current, resources) {
  const next = configurationWith(current, accessOf(resources));
  if (resources.some(isWhole)) return next;

  // A single resource manages only itself, so the other entries of its list stay.
  const withOthers = (list, keyOf) => [
    ...current[list].filter((entry) => !next[list].map(keyOf).includes(keyOf(entry))),
    ...next[list],
  ];
  return {
    ...next,
    directoryServers: withOthers("directoryServers", ({ id }) => id),
    syslogTargets: withOthers("syslogTargets", ({ protocol, serverAddress, port }) =>
      [protocol, serverAddress, port].join(),
    ),
  };
}

/** The facts in which an array is not as the resources declare. `from` is the array's value. */
export function differencesFrom(configuration, resources) {
  return changedFacts(configuration, configurationFor(configuration, resources));
}

/** Whether the `ignoreChanges` of one of these resources covers the fact. */
export function isIgnored({ resource, entry, field }, resources) {
  // A mapping's field may have a remark after its name.
  const address = `${[resource, entry, field.split(" ")[0]].filter(Boolean).join(".")}.`;
  return resources.some(({ ignored = [] }) => ignored.some((path) => address.startsWith(`${path}.`)));
}

/** Whether the fact belongs to an entry of these sections that a delete removes. Settings and passwords stay. */
export function isRemovableWith(access, { resource, entry }) {
  if (resource === "syslogTargets")
    return (access.syslogTargets ?? []).some(
      ({ protocol, address, port }) => entry === `${protocol}://${address}:${port}`,
    );
  if (resource === "directoryServers" || resource === "trustedCertificates") return entry in (access[resource] ?? {});
  return ["saml.identityProvider", "saml.roleMappings"].includes(resource) && access.saml !== undefined;
}

/** The array changes these by itself, when a certificate or a directory server is written. */
export function isSideEffect({ resource, to }) {
  return resource === "certificates in effect" || (resource === "legacyInterface" && to === false);
}

/** Whether a write to this section can change the fact. */
export function followsFrom(section, fact) {
  const alsoChanges = { trustedCertificates: "certificates in effect", directoryServers: "legacyInterface" };
  return fact.resource.split(".")[0] === section || (fact.resource === alsoChanges[section] && isSideEffect(fact));
}
