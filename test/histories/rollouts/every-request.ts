import { observeAll } from "../game.js";
import { judgeLastRun, judgeRun, judgeUndo, readSaved, savePlan } from "./play.js";

/**
 * Stops a run on one array at each of its requests in turn. Every state that this leaves is undone, and is also resumed
 * with the same saved plan and undo file, as a pipeline's retry would.
 */
export async function playEveryRequest(game) {
  const { world, faults, reached } = game;
  const [sim] = world.arrays;
  await savePlan(game);
  const before = await observeAll(world);
  const states = new Set();

  /** Tells whether the run got as far as that request. */
  async function stopAfter(requests) {
    const undo = `undo-${requests}.yaml`;
    game.undos.clear();
    sim.requests.clear();
    await judgeRun(game, { undo, trouble: { is: "stopping", array: 0, requests } });
    const wasReached = sim.requests.length > requests;

    const stopped = sim.snapshot();
    if (stopped.certificates.length > stopped.inEffect.a.certificates.length) reached.add("stopped before the reload");
    if (!stopped.symbolEnabled) reached.add("stopped with SYMbol off");
    // Only the array and the undo file remember how far a run got, so no state of the two needs to be tried twice.
    const state = JSON.stringify([stopped, readSaved(game, undo)?.replace(/^# The way back.*/, "")]);
    if (!states.has(state)) {
      states.add(state);
      await sim.rehearse(() => judgeUndo(game, before));
      await judgeLastRun(game, { undo });
    }
    for (const fault of faults) fault.message = `After ${requests} requests: ${fault.message}`;
    return wasReached && faults.length === 0;
  }

  let requests = 0;
  while (await sim.rehearse(() => stopAfter(requests))) requests++;
}
