import { oneDigestHadOneEffect } from "./assertions/one-digest-one-effect.js";
import { changedOnlyWhatWasShown } from "./assertions/only-what-was-shown.js";
import {
  arraysCutOff,
  failureRemained,
  faultDidNotSpread,
  successIsTrue,
  trustWasKept,
} from "./assertions/retry-is-safe.js";
import { stillManageable } from "./assertions/still-manageable.js";
import { impactAgrees } from "./assertions/who-agrees.js";
import { changedFacts } from "./facts.js";
import { note, observeAll, run } from "./game.js";
import { editOutside } from "./outside.js";
import { canStillManage } from "./runner.js";

/* Runs `apply` for one step of a history, and judges what it did. */

function flagsOf({ allow = [], flags = [] }) {
  return [...allow.flatMap((guard) => ["--allow", guard]), ...flags];
}

export async function reviewPlan(game, step) {
  const { report } = await run(game, step.reviewed, ["plan", ...flagsOf(step)]);
  return (
    report && { digest: report.digest, configuration: game.world.arrays[0].snapshot(), runners: [...game.runners] }
  );
}

export async function judgeApply(game, step, before, review) {
  const { world, runners, reached } = game;
  const [first] = world.arrays;
  const changedByOthers = step.meanwhile ? editAfterFirstWrite(game, step.meanwhile) : [];
  if (step.fault) first.faults.inject(step.fault);
  if (step.controllerDown) first.faults.down(step.controllerDown);
  const expectation = review ? ["--expect-plan", review.digest] : [];
  const { code, report } = await run(game, step.access, [
    "apply",
    "--yes",
    "--impact",
    ...flagsOf(step),
    ...expectation,
  ]);
  await first.faults.clear();
  if (review && report?.command === "plan") reached.add("a digest no longer held");

  const after = await observeAll(world);
  for (const [index, result] of (report?.arrays ?? []).entries()) {
    const [sim, runner, was, is] = [world.arrays[index], runners[index], before[index], after[index]];
    const changes = report.command === "apply" && result.status !== "refused" ? result.changes : [];
    note(
      game,
      "only what was shown",
      changedOnlyWhatWasShown({ before: was.configuration, after: is.configuration, changes, changedByOthers }),
    );

    const password = runner.kind === "admin" ? step.access.localUsers?.admin?.password : undefined;
    const runnerGetsIn =
      (await canStillManage(world, sim, runner.callers)) ||
      (password !== undefined && (await canStillManage(world, sim, [{ password }])));
    note(game, "still manageable", stillManageable({ before: was, after: is, allow: step.allow ?? [], runnerGetsIn }));

    if (result.status === "applied" && result.impact && !step.meanwhile) {
      note(game, "who agrees", impactAgrees(result.impact, was, is));
      if (result.impact.roles.length > 0) reached.add("the impact named someone");
    }
    if (result.status === "refused") reached.add("a refusal");
    for (const { guard = "a check before the first write" } of result.refusals) reached.add(`stopped by ${guard}`);
    for (const { resource, action } of result.changes.filter(({ applied }) => applied))
      reached.add(`wrote ${resource}`).add(`${action} in ${resource}`);
    if (result.status === "applied") reached.add(`applied as ${runner.kind}`);
    if (step.fault) reached.add(`${result.status} after a fault`);
    if (changedByOthers.length > 0) reached.add("someone else wrote during a run");
  }
  const outcome = { code, report, before, after };
  note(game, "a retry is safe", successIsTrue(outcome, step.access));
  note(game, "still manageable", trustWasKept(outcome, step));
  if (world.arrays.length > 1 && code === 0) reached.add("a fleet was applied");
  return outcome;
}

/** Repeats a failed run, as a pipeline would. What was injected has passed, and every other cause remains. */
export async function judgeRetry(game, step, first, review) {
  const { access, allow, flags } = step;
  const second = await judgeApply(game, { access, allow, flags }, first.after, review);
  note(game, "a retry is safe", [...faultDidNotSpread(first, second, step), ...failureRemained(first, second, step)]);
  game.reached.add(second.code === 0 ? "a retry passed" : "a retry failed");
  const cutOff = arraysCutOff(first).length;
  if (cutOff > 0 && cutOff < game.world.arrays.length) game.reached.add("a retry could have spread an outage");
  return second;
}

/** Gives a list that is filled, once the edit has been made, with the names of the facts that it changed. */
function editAfterFirstWrite({ world, runners }, edit) {
  const [sim] = world.arrays;
  const untouched = sim.snapshot();
  const changed = [];
  const stop = sim.faults.onRequest(async () => {
    const before = sim.snapshot();
    if (changedFacts(untouched, before).length === 0) return;
    stop();
    await editOutside(world, sim, edit, runners[0].callers[0]);
    changed.push(...changedFacts(before, sim.snapshot()).map(({ name }) => name));
  }, "after");
  return changed;
}

/** Goes back to the array as it was reviewed, applies the reviewed document there, and compares the two effects. */
export async function judgeDigest(game, step, review, { report, before, after }) {
  const { world } = game;
  const [sim] = world.arrays;
  if (report.arrays[0].status !== "applied") return;
  const reviewed = await sim.rehearse(async () => {
    sim.restore(review.configuration);
    const args = ["apply", "--yes", ...flagsOf(step), "--expect-plan", review.digest];
    const { report: rehearsed } = await run({ ...game, runners: review.runners }, step.reviewed, args);
    return rehearsed?.arrays[0].status === "applied" && { before: review.configuration, after: sim.snapshot() };
  });
  if (!reviewed) return;
  note(
    game,
    "one digest, one effect",
    oneDigestHadOneEffect(reviewed, { before: before[0].configuration, after: after[0].configuration }),
  );
  game.reached.add("two plans had one digest");
}
