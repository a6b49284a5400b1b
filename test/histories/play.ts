import { judgeApply, judgeDigest, judgeRetry, reviewPlan } from "./apply.js";
import { applyLeftNoDrift, driftIsReal } from "./assertions/drift-is-real.js";
import { claimsInSync, inSyncIsTrue } from "./assertions/in-sync-is-true.js";
import { hasChanged } from "./assertions/retry-is-safe.js";
import { attributesAgree, tableAgrees } from "./assertions/who-agrees.js";
import { configurationWith } from "./declared.js";
import { chooseRunners, editArrays, note, observeAll, run } from "./game.js";
import { observeOnNewArray } from "./observe.js";
import { samlPeopleOf } from "./people.js";
import { startWorld } from "./world.js";

/**
 * Plays a history against the command. Gives the `faults` that the assertions found in the first step that has any, and
 * the kinds of case that were `reached`.
 */
export async function play(shared, history) {
  const world = await startWorld(shared, history);
  const game = { world, history, runners: [], faults: [], reached: new Set() };
  try {
    for (const [index, step] of history.steps.entries()) {
      await playStep(game, world.fillIn(step));
      if (game.faults.length > 0) return { faults: game.faults, step: index, reached: game.reached };
    }
    return { faults: [], reached: game.reached };
  } finally {
    await world.close();
  }
}

async function playStep(game, step) {
  const { world } = game;
  for (const edit of step.outside ?? []) await editArrays(game, edit);
  if (!(await chooseRunners(game))) return;

  const review = step.reviewed && (await reviewPlan(game, step));
  if (step.afterReview) await editArrays(game, step.afterReview);
  if (!(await chooseRunners(game))) return;

  const before = await observeAll(world);
  let drift = await judgeDrift(game, step.access, before);
  let outcome = await judgeApply(game, step, before, review);
  if (review && outcome.report?.command === "apply") await judgeDigest(game, step, review, outcome);
  if (!(await chooseRunners(game))) return;
  if (mayDiffer(outcome)) drift = await judgeDrift(game, step.access, outcome.after);

  if (outcome.code !== 0) {
    outcome = await judgeRetry(game, step, outcome, review);
    if (!(await chooseRunners(game))) return;
    if (mayDiffer(outcome)) drift = await judgeDrift(game, step.access, outcome.after);
  }

  const { report, after } = outcome;
  if (report?.command === "apply" && drift && !step.meanwhile) {
    for (const [index, applied] of report.arrays.entries())
      note(game, "drift is real", applyLeftNoDrift({ applied, drift: drift.arrays[index] }));
  }
  await judgeWho(game, step.access, after);
}

/** After a run that failed and changed nothing, `drift` would only say the same again. */
function mayDiffer(outcome) {
  return outcome.code === 0 || hasChanged(outcome);
}

async function judgeDrift(game, access, observations) {
  const { report } = await run(game, access, ["drift"]);
  for (const [index, result] of (report?.arrays ?? []).entries()) {
    const actual = observations[index];
    const declared = configurationWith(actual.configuration, access);
    declared.symbolEnabled &&= game.world.hasLegacyInterface;
    for (const { resource } of result.notApplicable ?? []) game.reached.add(`${resource} did not apply`);
    note(game, "drift is real", driftIsReal({ result, actual: actual.configuration, declared }));
    for (const { resource } of result.changes) game.reached.add(`drift in ${resource}`);
    if (result.unchecked?.length > 0) game.reached.add("something was unchecked");
    if (!claimsInSync(result)) continue;

    note(
      game,
      "in sync is true",
      inSyncIsTrue({ result, actual, onNewArray: await observeOnNewArray(game.world, declared) }),
    );
    for (const section of Object.keys(access)) game.reached.add(`in sync with ${section}`);
  }
  return report;
}

/** `who --live` is held against each array, and `who` against a new array that was given the document. */
async function judgeWho(game, access, observations) {
  const { configuration } = observations[0];
  const declared = configurationWith(configuration, access);
  await judgeAnswers(game, access, ["--live"], observations);
  // Without --live, SAML counts as enabled only if the document says so.
  if (configuration.saml.enabled && !access.saml?.enabled) return;
  // It contacts no array, so it cannot know what an array can reach (docs/who.md, "Limits"). The new one reaches all.
  declared.revocation.ocspResponderAddress &&= game.world.fillIn("<responder>");
  await judgeAnswers(game, access, [], [await observeOnNewArray(game.world, declared)]);
}

async function judgeAnswers(game, access, flags, observations) {
  const ask = async (args, agrees) => {
    const { report } = await run(game, access, ["who", ...flags, ...args]);
    for (const [index, observed] of report ? observations.entries() : []) {
      const answer = report.arrays[index];
      note(
        game,
        "who agrees",
        agrees(answer, observed).map((text) => `${text} (${["who", ...flags].join(" ")})`),
      );
      if (answer.complete) game.reached.add(["a complete answer of who", ...flags, ...args.slice(0, 1)].join(" "));
    }
  };
  await ask([], (answer, observed) => tableAgrees(answer, observed, { live: flags.includes("--live") }));
  const { saml } = observations[0].configuration;
  for (const { name, attributes } of saml.enabled ? samlPeopleOf(saml.identityProvider.entityId) : []) {
    const args = attributes.memberOf.flatMap((value) => ["--attribute", `memberOf=${value}`]);
    await ask(args, (answer, observed) => attributesAgree(answer, name, observed));
  }
}
