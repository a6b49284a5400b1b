import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { changedOnlyWhatWasShown } from "../assertions/only-what-was-shown.js";
import { undoRestored } from "../assertions/undo-restores.js";
import { earlierWavesWereSound, mostAtOnce, stillToDo, watchWrites } from "../assertions/waves-hold.js";
import { chooseRunners, editArrays, note, observeAll, run } from "../game.js";
import { startWorld } from "../world.js";
import { reconnect, startTrouble } from "./troubles.js";

/** Sets up the arrays of a history, lets `work` play on them, and gives the `faults` found and the cases `reached`. */
export async function withGame(shared, history, work) {
  const world = await startWorld(shared, history);
  const rollout = history.waves.map((wave) => ({ ...wave, arrays: wave.arrays.map((at) => world.arrays[at].name) }));
  const game = {
    world,
    history,
    access: world.fillIn(history.access),
    rollout: rollout.length > 0 ? rollout : undefined,
    variables: {},
    /** The undo files that the runs were told to save, oldest first. */
    undos: new Set(),
    runners: [],
    faults: [],
    reached: new Set(),
  };
  try {
    await work(game);
    return { faults: game.faults, reached: game.reached };
  } finally {
    await world.close();
  }
}

export async function playRollout(game) {
  const { world, history } = game;
  for (const edit of history.outside ?? []) await editArrays(game, world.fillIn(edit));
  await savePlan(game);
  if (game.saved && history.afterPlan) await editArrays(game, world.fillIn(history.afterPlan));
  const before = await observeAll(world);
  for (const [index, each] of game.saved ? history.runs.entries() : []) {
    const { report } = await judgeRun(game, each);
    // The first run has met the outside edit. As its refusal advises, the others get a new plan.
    if (index === 0 && history.afterPlan) await savePlan(game);
    if (report?.command === "plan") game.reached.add("a saved plan no longer fitted");
  }
  if (game.saved) await judgeLastRun(game);
  await judgeUndo(game, before);
}

export async function savePlan(game) {
  await chooseRunners(game);
  await run(game, game.access, ["plan", "--out", "plan.json"]);
  game.saved = JSON.parse(readSaved(game, "plan.json") ?? "null");
}

/** The text of a file that a run has saved, if it has. */
export function readSaved({ world }, name) {
  const file = join(world.folder, name);
  return existsSync(file) ? readFileSync(file, "utf8") : undefined;
}

function wavesOf({ world, history }, skip) {
  const named = history.waves.flatMap(({ arrays }) => arrays);
  const rest = { name: "rest", arrays: [...world.arrays.keys()].filter((at) => !named.includes(at)) };
  return [...history.waves, rest].map((wave) => ({
    ...wave,
    arrays: wave.arrays.filter((at) => at !== skip).map((at) => world.arrays[at]),
  }));
}

/** Applies the saved plan, and judges the order of the writes and what they changed. */
export async function judgeRun(game, step) {
  const { world, access, reached, undos } = game;
  const { wave, skip, flags = [], trouble, undo = `undo-${undos.size}.yaml` } = step;
  await chooseRunners(game);
  const before = world.arrays.map((sim) => sim.snapshot());
  const waves = wavesOf(game, skip);
  const writes = watchWrites(world, waves, access, startTrouble(world, trouble));
  undos.add(undo);
  const outcome = await run(game, access, [
    ...["apply", "--yes", "--plan", "plan.json", "--save-undo", undo, ...flags],
    ...(wave === undefined ? [] : ["--wave", wave]),
    ...(skip === undefined ? [] : ["--skip", world.arrays[skip].name]),
  ]);
  for (const sim of world.arrays) await sim.faults.clear();

  if (world.arrays.length > 1) await judgeWaves(game, waves, writes, step);
  reconnect(world);
  for (const [index, sim] of world.arrays.entries()) {
    const { changes = [] } = game.saved.arrays.find(({ wwn }) => wwn === sim.wwn) ?? {};
    const unlisted = changedOnlyWhatWasShown({ before: before[index], after: sim.snapshot(), changes });
    note(
      game,
      "only what was saved",
      unlisted.map((text) => `${sim.name}: ${text}`),
    );
  }
  if (outcome.report?.command === "plan" && writes.length > 0)
    note(game, "only what was saved", ["The saved plan was refused, and an array was written"]);
  if (outcome.report?.arrays.some(({ status }) => status === "skipped"))
    reached.add(`held by an array that ${trouble ? `is ${trouble.is}` : "differs"}`);
  return outcome;
}

/** An array tests all its servers at once. If that many failed binds would lock their account, it must not be asked to. */
function cannotBeTested(sim, { directoryServers = {} }) {
  const thresholds = Object.values(directoryServers).map(({ bind }) => (bind?.lockoutThreshold ?? 3) || Infinity);
  return (
    sim.snapshot().directoryServers.filter(({ bindLookupUser }) => bindLookupUser).length >= Math.min(...thresholds)
  );
}

async function judgeWaves(game, waves, writes, { wave: chosen, trouble }) {
  const { world, access, reached } = game;
  const observed = writes.length > 0 ? await observeAll(world) : [];
  // The test that went with the write is then the last word, as docs/rollout.md says.
  const isCutOffUnseen = (sim) =>
    trouble?.onceWritten && sim === world.arrays[trouble.array] && cannotBeTested(sim, access);
  const failsTest = (sim) =>
    !isCutOffUnseen(sim) &&
    Object.entries(observed[world.arrays.indexOf(sim)].passesTest).some(
      ([id, passed]) => !passed && access.directoryServers?.[id]?.testConnection !== false,
    );
  note(game, "waves hold", earlierWavesWereSound(waves, writes, failsTest));

  const open = waves.filter(({ name }) => name === (chosen ?? name)).flatMap(({ arrays }) => arrays);
  for (const { sim } of writes)
    if (!open.includes(sim)) note(game, "waves hold", [`${sim.name} was not to be written`]);
  for (const wave of waves) {
    const most = mostAtOnce(wave, writes);
    if (most > wave.atOnce) note(game, "at most atOnce", [`${most} arrays of ${wave.name} were written at once`]);
    if (most > 1) reached.add("arrays were written side by side");
  }
}

/** With nothing in its way, the saved plan finishes the work, unless a run without it cannot either. */
export async function judgeLastRun(game, step = {}) {
  const { world, access } = game;
  const { code, report, stderr } = await judgeRun(game, step);
  if (code === 0) {
    note(
      game,
      "a saved plan resumes",
      world.arrays.flatMap((sim) =>
        stillToDo(world, sim, access).map((change) => `It exited 0, and ${sim.name} still needs ${change}`),
      ),
    );
    game.reached.add("a saved plan was finished");
  } else if (await passesWithoutPlan(game)) {
    note(game, "a saved plan resumes", [describeFailure(report, stderr)]);
  }
}

async function passesWithoutPlan(game) {
  await chooseRunners(game);
  const attempt = async () => (await run(game, game.access, ["apply", "--yes"])).code === 0;
  return game.world.arrays.reduce((work, sim) => () => sim.rehearse(work), attempt)();
}

/** Applies the undo files, the newest first, and compares each array with what it was `before` the first run. */
export async function judgeUndo(game, before) {
  const { world, reached } = game;
  const rolesOf = (observations) => JSON.stringify(observations.map(({ roles }) => roles));
  if (rolesOf(before) !== rolesOf(await observeAll(world))) reached.add("an undo had roles to restore");
  const losses = [];
  const failures = [];
  for (const file of [...game.undos].reverse()) {
    const text = readSaved(game, file);
    if (text === undefined) continue;
    losses.push(...text.matchAll(/^# It cannot restore (.+?) \((.+?)\)\./gm));
    // The document refers to all other secrets, so only the bind password of a removed server can be missing.
    for (const [, name] of text.matchAll(/^# It needs the variable (\w+)/gm))
      game.variables[name] = world.directory.bindPassword;
    await chooseRunners(game);
    const { code, report, stderr } = await run(game, game.access, ["apply", "--yes", "--file", file]);
    if (code !== 0) failures.push(`${file} failed: ${describeFailure(report, stderr)}`);
  }
  for (const [index, after] of (await observeAll(world)).entries()) {
    const { name } = world.arrays[index];
    const unrestored = losses.filter(([, , arrays]) => arrays.split(", ").includes(name)).map(([, address]) => address);
    if (unrestored.length > 0) reached.add("something could not be restored");
    const left = undoRestored({ before: before[index], after, unrestored }).map((text) => `${name}: ${text}`);
    if (left.length > 0) note(game, "an undo restores", [...left, ...failures]);
  }
}

function describeFailure(report, stderr) {
  const causes = report?.arrays.flatMap(({ refusals, errors }) => [...refusals, ...errors]) ?? [];
  return causes.map(({ message }) => message).join("\n") || stderr;
}
