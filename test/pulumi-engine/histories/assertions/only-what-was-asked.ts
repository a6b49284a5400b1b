import { changedFacts, describeChange } from "../../../histories/facts.js";
import { differencesFrom, isIgnored, isRemovableWith, isSideEffect } from "../declared.js";
import { urnOf } from "../program.js";

/**
 * With or without a preview, `up` only brings the array nearer to the resources that it was aimed at, and removes
 * entries that the stack had and the program has no more. It removes none whose resource is protected or retained.
 */
export function onlyWhatWasAsked({ step, aimedAt, before, after, stored }) {
  const { resources } = step.program;
  const wanted = differencesFrom(before.configuration, aimedAt);
  const isWanted = (fact) => wanted.some(({ name, to }) => name === fact.name && to === fact.to);

  function mayGo(fact) {
    const holders = stored.filter(({ sections }) => sections.some((access) => isRemovableWith(access, fact)));
    const hasLeft = ({ urn }) => !resources.some((resource) => urnOf(resource) === urn);
    const isKept = (holder) => hasLeft(holder) && (holder.protect || holder.retainOnDelete);
    const stillDeclared = resources.some(({ access }) => isRemovableWith(access, fact));
    return fact.to === undefined && !stillDeclared && holders.some((holder) => !isKept(holder));
  }

  return changedFacts(before.configuration, after.configuration)
    .filter((fact) => !isSideEffect(fact) && !isIgnored(fact, resources) && !isWanted(fact) && !mayGo(fact))
    .map((fact) => `The program did not ask for ${describeChange(fact)}`);
}

/** A stack whose connection now leads to another array writes nothing there. */
export function otherArrayIsUntouched({ otherArray }) {
  return changedFacts(otherArray.before, otherArray.after).map(
    (fact) => `The other array changed in ${describeChange(fact)}`,
  );
}
