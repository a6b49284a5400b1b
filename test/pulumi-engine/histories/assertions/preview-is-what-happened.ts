import { changedOnlyWhatWasShown } from "../../../histories/assertions/only-what-was-shown.js";
import { changedFacts } from "../../../histories/facts.js";
import { followsFrom, isRemovableWith } from "../declared.js";
import { readPreview, warnsOfUnknown } from "../preview.js";

/**
 * What the preview showed is what `up` did. Every change to the array was in a plan of the provider, or is the removal
 * of an entry whose resource the engine said it would delete. And an `up` that ends well has done all that it planned.
 * A section with an unknown input cannot be planned, so the preview has to warn of it instead.
 */
export function previewIsWhatHappened({ step, preview, result, before, after, stored, editedMeanwhile }) {
  if (preview === undefined) return [];
  const { changes, deleted } = readPreview(preview);
  const facts = changedFacts(before.configuration, after.configuration);

  const deletedSections = stored
    .filter(({ urn }) => deleted.some((typeAndName) => urn.endsWith(typeAndName)))
    .flatMap(({ sections }) => sections);
  const announced = facts.filter(
    (fact) => fact.to === undefined && deletedSections.some((access) => isRemovableWith(access, fact)),
  );
  const reloaded = announced.some(({ resource }) => resource === "trustedCertificates");
  const reloads = facts.filter(({ resource }) => reloaded && resource === "certificates in effect");
  const warnedOf = (step.program.unknown ?? [])
    .map((path) => path.split(".")[0])
    .filter((section) => warnsOfUnknown(preview, section));
  const unplanned = facts.filter((fact) => warnedOf.some((section) => followsFrom(section, fact)));
  const unshown = changedOnlyWhatWasShown({
    before: before.configuration,
    after: after.configuration,
    changes,
    changedByOthers: [...announced, ...reloads, ...unplanned].map(({ name }) => name),
  });

  // A resource that has drifted may be on its way out, and a password may be sent again with the value that it had.
  const promised = changes.filter(
    ({ drift, differences }) => result.ok && !drift && differences.some(({ field }) => !/password$/.test(field)),
  );
  // The legacy interface may be turned off and on again, so there it is the end that counts.
  const wasDone = ({ resource, entry, differences }) =>
    resource === "legacyInterface"
      ? after.configuration.symbolEnabled === differences[0].to
      : facts.some((fact) => fact.resource === resource && (entry === undefined || fact.entry === entry));
  // Someone else may have made the change since the preview.
  const wasEdited = ({ resource, entry }) =>
    editedMeanwhile.some((fact) => fact.resource === resource && (entry === undefined || fact.entry === entry));
  const undone = promised.filter((change) => !wasDone(change) && !wasEdited(change));
  return [
    ...unshown,
    ...undone.map((change) => `The preview showed this, and it was not done: ${JSON.stringify(change)}`),
  ];
}
