import { applyLeftNoDrift, driftIsReal } from "./assertions/drift-is-real.js";
import { claimsInSync, inSyncIsTrue } from "./assertions/in-sync-is-true.js";
import { lockedNobodyOut, locksOf } from "./assertions/nobody-locked-out.js";
import { oneDigestHadOneEffect } from "./assertions/one-digest-one-effect.js";
import { changedOnlyWhatWasShown } from "./assertions/only-what-was-shown.js";
import { stillManageable } from "./assertions/still-manageable.js";
import { attributesAgree, impactAgrees, tableAgrees } from "./assertions/who-agrees.js";
import { configurationWith } from "./declared.js";
import { runCommand } from "./driver.js";
import { changedFacts } from "./facts.js";
import { observe, observeOnNewArray } from "./observe.js";
import { editOutside } from "./outside.js";
import { bindUser, samlPeopleOf } from "./people.js";
import { canStillManage, chooseRunner } from "./runner.js";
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
  for (const edit of step.outside ?? []) await editEveryArray(game, edit);
  if (!(await chooseRunners(game))) return;

  const review = step.reviewed && (await reviewPlan(game, step));
  if (step.afterReview) await editEveryArray(game, step.afterReview);
  if (!(await chooseRunners(game))) return;

  const before = await observeAll(world);
  await judgeDrift(game, step.access, before);
  const { report, after } = await judgeApply(game, step, before, review);
  if (review && report?.command === "apply") await judgeDigest(game, step, review, { report, before, after });
  if (!(await chooseRunners(game))) return;

  const drift = await judgeDrift(game, step.access, after);
  if (report?.command === "apply" && drift && !step.meanwhile) {
    for (const [index, applied] of report.arrays.entries())
      note(game, "drift is real", applyLeftNoDrift({ applied, drift: drift.arrays[index] }));
  }
  await judgeWho(game, step.access, after);
}

function note(game, assertion, messages) {
  game.faults.push(...messages.map((message) => ({ assertion, message })));
}

async function observeAll(world) {
  const observations = [];
  for (const sim of world.arrays) observations.push(await observe(world, sim));
  return observations;
}

/** Tells whether someone can still run the tool on every array. */
async function chooseRunners({ world, history, runners }) {
  for (const [index, sim] of world.arrays.entries())
    runners[index] = await chooseRunner(world, sim, history.runsAs, runners[index]);
  return runners.every(Boolean);
}

async function editEveryArray({ world, runners }, edit) {
  for (const [index, sim] of world.arrays.entries()) {
    const runner = await chooseRunner(world, sim, undefined, runners[index]);
    if (runner) await editOutside(world, sim, edit, runner.callers[0]);
  }
}

/** Runs a command, and holds it to what is true of all of them: it locks nobody out, and only `apply` writes. */
async function run(game, access, args) {
  const { world, history, runners } = game;
  const entries = world.arrays.map((sim, index) => [
    sim.name,
    { controllers: sim.controllers, auth: runners[index].auth, tls: { ca: sim.ca }, access },
  ]);
  const isApply = args[0] === "apply";
  const options = { workstationCa: isApply && history.workstationTrustsDirectory ? world.directory.ca : undefined };

  // The limit on failed binds holds for one run. A directory forgets them before the next.
  world.directory.unlock();
  const configurations = world.arrays.map((sim) => sim.snapshot());
  const locks = locksOf(world, bindUser);
  const { report, stderr } = await runCommand(
    world.folder,
    { version: 1, arrays: Object.fromEntries(entries) },
    args,
    options,
  );
  note(
    game,
    "nobody is locked out",
    lockedNobodyOut(locks, locksOf(world, bindUser)).map((text) => `${args[0]}: ${text}`),
  );
  if (world.directory.failedBinds(bindUser) > locks.failedBinds && world.arrays.length > 1)
    game.reached.add("a fleet's bind failed");

  for (const [index, sim] of world.arrays.entries()) {
    const before = configurations[index];
    if (!isApply)
      note(game, "only what was shown", changedOnlyWhatWasShown({ before, after: sim.snapshot(), changes: [] }));
    // The tool's own login tries a declared admin password first. docs/safety.md says that those failures add up.
    const declared = access.localUsers?.admin?.password;
    if (declared !== undefined && declared !== before.passwords.admin) sim.unlock();
  }
  if (!report) note(game, "the command answers", [`${args.join(" ")} printed no JSON: ${stderr}`]);
  return report;
}

async function judgeDrift(game, access, observations) {
  const report = await run(game, access, ["drift"]);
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

function flagsOf({ allow = [], flags = [] }) {
  return [...allow.flatMap((guard) => ["--allow", guard]), ...flags];
}

async function reviewPlan(game, step) {
  const report = await run(game, step.reviewed, ["plan", ...flagsOf(step)]);
  return (
    report && { digest: report.digest, configuration: game.world.arrays[0].snapshot(), runners: [...game.runners] }
  );
}

async function judgeApply(game, step, before, review) {
  const { world, runners, reached } = game;
  const [first] = world.arrays;
  const changedByOthers = step.meanwhile ? editAfterFirstWrite(game, step.meanwhile) : [];
  if (step.fault) first.faults.inject(step.fault);
  if (step.controllerDown) first.faults.down(step.controllerDown);
  const expectation = review ? ["--expect-plan", review.digest] : [];
  const report = await run(game, step.access, ["apply", "--yes", "--impact", ...flagsOf(step), ...expectation]);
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
  return { report, after };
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
async function judgeDigest(game, step, review, { report, before, after }) {
  const { world } = game;
  const [sim] = world.arrays;
  if (report.arrays[0].status !== "applied") return;
  const reviewed = await sim.rehearse(async () => {
    sim.restore(review.configuration);
    const args = ["apply", "--yes", ...flagsOf(step), "--expect-plan", review.digest];
    const rehearsed = await run({ ...game, runners: review.runners }, step.reviewed, args);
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
    const report = await run(game, access, ["who", ...flags, ...args]);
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
