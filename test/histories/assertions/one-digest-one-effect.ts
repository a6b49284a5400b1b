import { changedFacts, describeChange } from "../facts.js";

/** Two plans with one digest have one effect. Each run is the configuration `before` and `after` it. */
export function oneDigestHadOneEffect(reviewed, applied) {
  const [expected, actual] = [reviewed, applied].map(effectOf);
  return [
    ...expected.filter((line) => !actual.includes(line)).map((line) => `Only the reviewed plan does ${line}`),
    ...actual
      .filter((line) => !expected.includes(line))
      .map((line) => `With the same digest, only the applied plan does ${line}`),
  ];
}

/**
 * A digest gives no secret away, so it cannot tell one from another. And a reload puts the whole trust store into
 * effect, with whatever entries the document does not manage.
 */
function effectOf({ before, after }) {
  return changedFacts(before, after)
    .filter(({ secret, resource }) => !secret && resource !== "certificates in effect")
    .map(describeChange);
}
