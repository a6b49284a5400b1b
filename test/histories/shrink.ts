/** Drops parts of a history, one at a time, wherever `stillFails` says that they are not needed, while there is time. */
export async function shrink(history, stillFails, limitMs) {
  const deadline = Date.now() + limitMs;
  let smallest = history;
  for (const partsOf of [steps, partsOfSteps, settings]) {
    for (const path of partsOf(smallest)) {
      if (Date.now() > deadline) return smallest;
      const candidate = without(smallest, path);
      if (await stillFails(candidate)) smallest = candidate;
    }
  }
  return smallest;
}

/** The last comes first, so that dropping an item of a list does not move those that are still to be tried. */
function pathsIn(object, ...path) {
  return Object.keys(object ?? {})
    .reverse()
    .map((key) => [...path, key]);
}

function steps(history) {
  return pathsIn(history.steps, "steps");
}

function partsOfSteps(history) {
  return history.steps.flatMap((step, index) => [
    ...pathsIn(step.outside, "steps", index, "outside"),
    ...pathsIn(step, "steps", index).filter((path) => !["access", "outside"].includes(path.at(-1))),
    ...pathsIn(step.access, "steps", index, "access"),
  ]);
}

function settings({ start, assumptions }) {
  return [...pathsIn(start, "start"), ...pathsIn(assumptions, "assumptions"), ["runsAs"]];
}

function without(history, path) {
  const copy = JSON.parse(JSON.stringify(history));
  const parent = path.slice(0, -1).reduce((object, key) => object[key], copy);
  if (Array.isArray(parent)) parent.splice(Number(path.at(-1)), 1);
  else delete parent[path.at(-1)];
  return copy;
}
