import { changedFacts } from "../../../histories/facts.js";
import { isRemovableWith } from "../declared.js";
import { namesRemoval, readPreview } from "../preview.js";
import { isWhole } from "../program.js";

/**
 * Each entry that an update removed was named in its preview. Pulumi does not call a provider to preview a delete, so
 * there the resource's name has to do, and the update names the entry. That is no excuse if the same run creates a
 * resource for the whole array, since its preview can see what the array holds.
 */
export function removalsWereNamed({ preview, update, before, after, stored, aimedAt, existing }) {
  const { deleted } = readPreview(preview ?? "");
  const deletedSections = stored
    .filter(({ urn }) => deleted.some((typeAndName) => urn.endsWith(typeAndName)))
    .flatMap(({ sections }) => sections);
  const createsWhole = aimedAt.some((resource) => isWhole(resource) && !existing.includes(resource));

  return removedEntries(before.configuration, after.configuration).flatMap((removed) => {
    if (preview === undefined || namesRemoval(preview, removed)) return [];
    const address = [removed.resource, removed.entry].filter(Boolean).join(" ");
    const goesWithResource = deletedSections.some((access) => isRemovableWith(access, removed));
    if (!goesWithResource || createsWhole) return [`It removed ${address}, which the preview did not name`];
    return namesRemoval(update, removed) ? [] : [`A delete removed ${address}, and did not say so`];
  });
}

/** For each kind of entry, a field that the entry has for as long as it exists. */
const signsOfLife = {
  directoryServers: "url",
  syslogTargets: "components",
  trustedCertificates: "sha256",
  "saml.identityProvider": "entityId",
};

function removedEntries(before, after) {
  const facts = changedFacts(before, after).filter(({ resource, field }) => signsOfLife[resource] === field);
  // A certificate that is replaced loses one fingerprint and gains another.
  const remains = ({ resource, entry }) =>
    facts.some((other) => other.resource === resource && other.entry === entry && other.to !== undefined);
  return facts.filter((fact) => !remains(fact));
}
