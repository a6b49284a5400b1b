import { differencesFrom, isIgnored } from "../declared.js";
import { urnOf } from "../program.js";

/**
 * `up` fails only for a reason that docs/pulumi.md gives, and names it. Otherwise a provider that refused everything
 * would pass every other assertion.
 */
export function upEndsAsDocumented({ step, result, existing, before, stored, editedMeanwhile }) {
  const { resources, pointsAtOtherArray } = step.program;
  const failsWith = (words) => !result.ok && words.test(result.output);
  if (pointsAtOtherArray) return failsWith(/other-array/) ? [] : ["The guard other-array did not stop it"];
  if (result.ok) return [];

  const dropsProtected = stored.some(({ urn, protect }) => protect && !resources.map(urnOf).includes(urn));
  // The array needs the bind password with every write to a server, so an ignored one stops the server's other changes.
  const needsIgnoredPassword = differencesFrom(before.configuration, resources).some(
    (fact) => !isIgnored(fact, existing) && isIgnored({ ...fact, field: "bind.password" }, existing),
  );
  // The plugin cannot tell a section that was taken out from one that was left without a value.
  const dropsSection = existing.some(
    (resource) =>
      resource.frontEnd === "plugin" &&
      stored
        .find(({ urn }) => urn === urnOf(resource))
        .sections.flatMap(Object.keys)
        .some((name) => !(name in resource.access)),
  );
  const isExplained =
    (editedMeanwhile.length > 0 && failsWith(/violates plan|its preview did not show|the saved plan does not cover/)) ||
    (dropsSection && failsWith(/has no value, and nothing is removed/)) ||
    (dropsProtected && failsWith(/protect/)) ||
    (needsIgnoredPassword && failsWith(/bind password.*ignoreChanges/));
  return isExplained ? [] : ["It failed, and nothing in the history should make it fail"];
}
