import { lockedNobodyOut, locksOf } from "./assertions/nobody-locked-out.js";
import { changedOnlyWhatWasShown } from "./assertions/only-what-was-shown.js";
import { runCommand } from "./driver.js";
import { observe } from "./observe.js";
import { editOutside } from "./outside.js";
import { bindUser } from "./people.js";
import { chooseRunner } from "./runner.js";

/* A game is a history being played: its `world`, who runs the tool on each array, the `faults` found and the cases `reached`.
 * In a roll-out it also has the document's `rollout`, and the `variables` of the pipeline. */

export function note(game, assertion, messages) {
  game.faults.push(...messages.map((message) => ({ assertion, message })));
}

export async function observeAll(world) {
  const observations = [];
  for (const sim of world.arrays) observations.push(await observe(world, sim));
  return observations;
}

/** Tells whether someone can still run the tool on every array. */
export async function chooseRunners({ world, history, runners }) {
  for (const [index, sim] of world.arrays.entries())
    runners[index] = await chooseRunner(world, sim, history.runsAs, runners[index]);
  return runners.every(Boolean);
}

/** An edit goes to every array, unless it names the index of one as `array`. */
export async function editArrays({ world, runners }, edit) {
  for (const [index, sim] of world.arrays.entries()) {
    if ((edit.array ?? index) !== index) continue;
    const runner = await chooseRunner(world, sim, undefined, runners[index]);
    if (runner) await editOutside(world, sim, edit, runner.callers[0]);
  }
}

/** Runs a command, and holds it to what is true of all of them: it locks nobody out, and only `apply` writes. */
export async function run(game, access, args) {
  const { world, history, runners, rollout, variables } = game;
  const entries = world.arrays.map((sim, index) => [
    sim.name,
    { controllers: sim.controllers, auth: runners[index].auth, tls: { ca: sim.ca }, access },
  ]);
  const isApply = args[0] === "apply";
  const options = {
    workstationCa: isApply && history.workstationTrustsDirectory ? world.directory.ca : undefined,
    variables,
  };

  // The limit on failed binds holds for one run. A directory forgets them before the next.
  world.directory.unlock();
  const configurations = world.arrays.map((sim) => sim.snapshot());
  const locks = locksOf(world, bindUser);
  const { code, report, stderr } = await runCommand(
    world.folder,
    { version: 1, arrays: Object.fromEntries(entries), ...(rollout && { rollout }) },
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
  if (!report)
    note(game, "the command answers", [
      `${args.join(" ")} printed no JSON: ${stderr.replace(/.*: warning: .*\n/g, "")}`,
    ]);
  return { code, report, stderr };
}
