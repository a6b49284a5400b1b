import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { lockedNobodyOut, locksOf } from "../../histories/assertions/nobody-locked-out.js";
import { stillManageable } from "../../histories/assertions/still-manageable.js";
import { configurationWith } from "../../histories/declared.js";
import { changedFacts, describeChange } from "../../histories/facts.js";
import { observe } from "../../histories/observe.js";
import { editOutside } from "../../histories/outside.js";
import { bindUser, firstBindPassword } from "../../histories/people.js";
import { canStillManage } from "../../histories/runner.js";
import { startWorld } from "../../histories/world.js";
import { useProject } from "../../helpers/pulumi.js";
import { whileUpWaits } from "./approval.js";
import { declaredIsThere } from "./assertions/declared-is-there.js";
import { gateIsTrue } from "./assertions/gate-is-true.js";
import { ignoredIsNotWritten } from "./assertions/ignored-is-not-written.js";
import { standInIsNoPassword } from "./assertions/no-stand-in.js";
import { onlyWhatWasAsked, otherArrayIsUntouched } from "./assertions/only-what-was-asked.js";
import { previewIsWhatHappened } from "./assertions/preview-is-what-happened.js";
import { removalsWereNamed } from "./assertions/removals-were-named.js";
import { upEndsAsDocumented } from "./assertions/up-ends-as-documented.js";
import { isSideEffect } from "./declared.js";
import { otherArraysOwn, passwordMark } from "./generate/sections.js";
import { providerUrnOf, urnOf } from "./program.js";
import { sourceOf } from "./source.js";

/**
 * Plays a history on the real engine. If the assertions find `faults` in a step, it stops there, and gives them with the
 * number of that `step` and what Pulumi `printed` during it.
 */
export async function play(shared, history) {
  // 11.9 is the release on which every section applies.
  const world = await startWorld(shared, {
    assumptions: history.assumptions,
    firmware: "11.9",
    start: {},
    arrays: 2,
  });
  try {
    const [sim, otherSim] = world.arrays;
    otherSim.restore(configurationWith(otherSim.snapshot(), world.fillIn(otherArraysOwn)));
    const stack = {
      world,
      sim,
      otherSim,
      history,
      project: await useProject(),
      /** By URN, the sections that a resource may have put on the array. */
      sectionsOf: new Map(),
      /** By the name of a fact, the value that an outside edit gave it. */
      leftByOthers: new Map(),
    };
    for (const [index, step] of history.steps.entries()) {
      Object.assign(stack, { faults: [], printed: [] });
      await playStep(stack, world.fillIn(step));
      if (stack.faults.length > 0) return { step: index + 1, faults: stack.faults, printed: stack.printed.join("\n") };
    }
    return { faults: [] };
  } finally {
    await world.close();
  }
}

async function playStep(stack, step) {
  const { world, sim, otherSim, project, history } = stack;
  await editAsAnotherAdmin(stack, step.outside ?? []);

  const options = { byReference: history.byReference, waits: step.meanwhile && !step.savedPlan };
  const { files, env } = sourceOf(step.program, step.program.pointsAtOtherArray ? otherSim : sim, options);
  project.write(files);
  Object.assign(project.env, env);

  const up = await runUp(stack, step);
  await judgeUp(stack, up);
  // Under --target or after a failure, a new server turns the legacy interface off unseen, as docs/pulumi.md says.
  if (step.targets || !up.result.ok) {
    for (const fact of changedFacts(up.before.configuration, up.after.configuration).filter(isSideEffect))
      stack.leftByOthers.set(fact.name, fact.to);
  }
  rememberSections(stack, up);

  if (step.gate && up.result.ok && !step.targets && stack.faults.length === 0) {
    const gate = await runPulumi(stack, ["preview", "--refresh", "--expect-no-changes"]);
    const written = changedFacts(up.after.configuration, sim.snapshot());
    note(stack, "a preview writes nothing", written.map(describeChange));
    const { resources } = step.program;
    note(stack, "the gate is true", await gateIsTrue(world, { gate, resources, actual: up.after }));
  }
  note(stack, "no secret is in clear", project.leaked([passwordMark, firstBindPassword, "sim-admin-password"]));
}

/** Makes the edits, and gives the facts that they changed. */
async function editAsAnotherAdmin({ world, sim, leftByOthers }, edits) {
  const before = sim.snapshot();
  for (const edit of edits) {
    // This waits for the web servers, if the last edit or run restarted them.
    await observe(world, sim);
    await editOutside(world, sim, edit, { password: sim.adminPassword });
  }
  const edited = changedFacts(before, sim.snapshot());
  for (const { name, to } of edited) leftByOthers.set(name, to);
  return edited;
}

/** Runs the step's `up`, and gives all that the assertions need to know about it. */
async function runUp(stack, step) {
  const { otherSim, project, sectionsOf, leftByOthers } = stack;
  const { program, targets, refresh } = step;
  const stored = project
    .resources()
    .map(({ urn, protect, retainOnDelete }) => ({ urn, protect, retainOnDelete, sections: sectionsOf.get(urn) ?? [] }));
  const aimedAt = program.resources.filter((resource) => !targets || targets.includes(urnOf(resource)));
  const existing = program.resources.filter((resource) => stored.some(({ urn }) => urn === urnOf(resource)));

  // A new provider has to be a target too. One that exists must not be, or the engine wants all its resources as targets.
  const provider = providerUrnOf(program);
  const needsProvider =
    aimedAt.some(({ frontEnd }) => frontEnd === "plugin") && !stored.some(({ urn }) => urn === provider);
  const urns = targets ? [...targets, ...(needsProvider ? [provider] : [])] : [];

  const flags = [...(refresh ? ["--refresh"] : []), ...urns.flatMap((urn) => ["--target", urn])];
  const otherBefore = otherSim.snapshot();
  const outcome = await (step.savedPlan ? upWithSavedPlan : upAtOnce)(stack, step, flags);
  const after = await observe(stack.world, stack.sim);
  const otherArray = { before: otherBefore, after: otherSim.snapshot() };
  return { ...outcome, step, after, otherArray, stored, aimedAt, existing, leftByOthers };
}

/** Gives the texts of the `preview` and the `update`, how the command ended, and the array `before` the update. */
async function upAtOnce(stack, { skipPreview, meanwhile }, flags) {
  let start = await prepareUpdate(stack, []);
  const up = () => runPulumi(stack, ["up", "--yes", ...(skipPreview ? ["--skip-preview"] : []), ...flags]);
  const edit = async () => (start = await prepareUpdate(stack, meanwhile, start.before));
  const result = await (meanwhile ? whileUpWaits(stack.project.env, edit, up) : up());
  const [preview, update = ""] = result.output.split(/^Updating \(/m);
  return { ...start, result, preview: skipPreview ? undefined : preview, update };
}

/** Like `upAtOnce`, with the preview and the update as two commands. */
async function upWithSavedPlan(stack, { meanwhile = [] }, flags) {
  const atPreview = await prepareUpdate(stack, []);
  const planned = await runPulumi(stack, ["preview", "--save-plan", "plan.json", ...flags]);
  const preview = planned.output;
  if (!planned.ok) return { ...atPreview, result: planned, preview, update: "" };

  const start = await prepareUpdate(stack, meanwhile, atPreview.before);
  const result = await runPulumi(stack, ["up", "--yes", "--skip-preview", "--plan", "plan.json", ...flags]);
  return { ...start, result, preview, update: result.output };
}

/** Makes someone else's edits, and observes the array that the update will find. A preview must have left it as it was. */
async function prepareUpdate(stack, edits, beforePreview = undefined) {
  const written = beforePreview ? changedFacts(beforePreview.configuration, stack.sim.snapshot()) : [];
  note(stack, "a preview writes nothing", written.map(describeChange));
  const editedMeanwhile = await editAsAnotherAdmin(stack, edits);
  return { editedMeanwhile, before: await observe(stack.world, stack.sim) };
}

async function judgeUp(stack, up) {
  const { world, sim } = stack;
  const { step, before, after } = up;
  note(stack, "up ends as documented", upEndsAsDocumented(up));
  note(stack, "the preview is what happened", previewIsWhatHappened(up));
  note(stack, "removals were named", removalsWereNamed(up));
  note(stack, "only what was asked", [...onlyWhatWasAsked(up), ...otherArrayIsUntouched(up)]);
  note(stack, "what is declared is there", declaredIsThere(up));
  note(stack, "what is ignored is not written", ignoredIsNotWritten(up));
  note(stack, "a stand-in is no password", await standInIsNoPassword(world, sim));

  const declared = step.program.resources.flatMap(({ access }) => access.localUsers?.admin?.password ?? []);
  const known = [before.configuration.passwords.admin, ...declared];
  const runnerGetsIn =
    known.includes(sim.adminPassword) && (await canStillManage(world, sim, [{ password: sim.adminPassword }]));
  note(stack, "still manageable", stillManageable({ before, after, allow: [], runnerGetsIn }));
}

/** After an `up` that failed, a resource may hold entries of its earlier sections and of its new ones. */
function rememberSections({ sectionsOf }, { result, aimedAt }) {
  for (const resource of aimedAt) {
    const earlier = result.ok ? [] : (sectionsOf.get(urnOf(resource)) ?? []);
    sectionsOf.set(urnOf(resource), [...earlier, resource.access]);
  }
}

/** Runs a command, and holds it to what is true of all of them: it locks nobody out. */
async function runPulumi(stack, args) {
  const { world, project, printed, history } = stack;
  if (history.freshHome) project.env.PULUMI_HOME = mkdtempSync(join(world.folder, "home-"));
  // Failed logins of earlier commands count towards the same limit, as docs/safety.md says. Here each starts afresh.
  for (const server of [world.directory, ...world.arrays]) server.unlock();
  const locks = locksOf(world, bindUser);
  const result = await project.pulumi(...args, "--stack", "test");
  printed.push(`$ pulumi ${args.join(" ")}`, result.output);
  note(stack, "nobody is locked out", lockedNobodyOut(locks, locksOf(world, bindUser)));
  return result;
}

function note({ faults }, assertion, messages) {
  faults.push(...messages.map((message) => `${assertion}: ${message}`));
}
