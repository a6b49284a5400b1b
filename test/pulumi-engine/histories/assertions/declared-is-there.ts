import { describeChange } from "../../../histories/facts.js";
import { differencesFrom, isIgnored } from "../declared.js";

/**
 * After an `up` that ends well, the array has what the resources that it was aimed at declare. Without a refresh, it
 * need not have noticed what someone else did to a resource that it already had, nor what they did after the preview.
 */
export function declaredIsThere({ step, result, aimedAt, existing, after, leftByOthers, editedMeanwhile }) {
  if (!result.ok) return [];
  const created = aimedAt.filter((resource) => !existing.includes(resource));
  const ofCreated = differencesFrom(after.configuration, created).map(({ name }) => name);
  const mayBeUnnoticed = ({ name, from }) =>
    editedMeanwhile.some((edit) => edit.name === name && edit.to === from) ||
    (!step.refresh && !ofCreated.includes(name) && leftByOthers.has(name) && leftByOthers.get(name) === from);
  return differencesFrom(after.configuration, aimedAt)
    .filter((fact) => !isIgnored(fact, existing) && !mayBeUnnoticed(fact))
    .map((fact) => `It ended well, and the array still needs ${describeChange(fact)}`);
}
