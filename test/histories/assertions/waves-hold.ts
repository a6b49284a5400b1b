import { configurationWith } from "../declared.js";
import { changedFacts, describeChange } from "../facts.js";
import { matters } from "./in-sync-is-true.js";

/* `waves` are lists of arrays in their order, each with its `atOnce`. They leave out the arrays that a run skips. */

/** Logins, tests and the export of a certificate are POSTs that change no setting. */
export function isWrite({ method, path }) {
  return method !== "GET" && !/\/(utils\/login|ldap\/test|testOcspUrl|export)$/.test(path);
}

/** The ways in which an array is not yet as the document declares it. */
export function stillToDo(world, sim, access) {
  const actual = sim.snapshot();
  const declared = configurationWith(actual, access);
  declared.symbolEnabled &&= world.hasLegacyInterface;
  return changedFacts(actual, declared)
    .filter((fact) => matters(fact, actual))
    .map(describeChange);
}

/** Gives a list that grows by each write that an array is sent, with what was wrong with the earlier waves at that moment. */
export function watchWrites(world, waves, access, isUnusable) {
  const writes = [];
  for (const sim of world.arrays) {
    const earlier = arraysBefore(waves, sim);
    sim.faults.onRequest((request) => {
      if (!isWrite(request)) return;
      const obstacles = earlier.flatMap((other) => [
        ...(isUnusable(other) ? [`${other.name} could not be used`] : []),
        ...stillToDo(world, other, access)
          .slice(0, 1)
          .map((change) => `${other.name} differed in ${change}`),
      ]);
      writes.push({ sim, request: `${request.method} ${request.path}`, obstacles });
    });
  }
  return writes;
}

function arraysBefore(waves, sim) {
  const index = waves.findIndex(({ arrays }) => arrays.includes(sim));
  return waves.slice(0, Math.max(index, 0)).flatMap(({ arrays }) => arrays);
}

/** No array is written while one of an earlier wave differs, cannot be used, or fails the test of a directory server. */
export function earlierWavesWereSound(waves, writes, failsTest) {
  return writes.flatMap(({ sim, request, obstacles }) =>
    [
      ...obstacles,
      ...arraysBefore(waves, sim)
        .filter(failsTest)
        .map(({ name }) => `${name} did not reach its directory`),
    ].map((obstacle) => `${sim.name} was sent ${request} while ${obstacle}`),
  );
}

/** The most arrays of a wave that were between their first and their last write at one moment. */
export function mostAtOnce({ arrays }, writes) {
  const order = writes.map(({ sim }) => sim);
  const isBusy = (sim, moment) => order.indexOf(sim) <= moment && moment <= order.lastIndexOf(sim);
  return Math.max(0, ...order.map((_, moment) => arrays.filter((sim) => isBusy(sim, moment)).length));
}
