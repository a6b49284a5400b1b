// Turns a document's waves into dependencies among its arrays' resources, since Pulumi starts no resource after a failed
// dependency. An earlier array that Pulumi sees no reason to touch is checked by lifecycle/waves.ts.
import type { Wave } from "../../../schema/rollout.js";

interface PlaceInRollout {
  /** The index of the array's wave. */
  wave: number;
  /** The arrays that have to be finished first. Those wait for the ones before them. */
  after: string[];
}

/** A wave is split into `atOnce` queues. The first array of each queue waits for the last ones of the wave before. */
export function placeInWaves(waves: Wave[] = []): Map<string, PlaceInRollout> {
  const places = new Map<string, PlaceInRollout>();
  let lastOfWaveBefore: string[] = [];
  for (const [wave, { arrays, atOnce = arrays.length }] of waves.entries()) {
    for (const [index, name] of arrays.entries()) {
      const ahead = arrays[index - atOnce];
      places.set(name, { wave, after: ahead === undefined ? lastOfWaveBefore : [ahead] });
    }
    lastOfWaveBefore = arrays.slice(-atOnce);
  }
  return places;
}
