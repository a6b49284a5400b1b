import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startSimArray } from "../../../sim-array/index.js";
import { makeCa } from "../../helpers/certificates.js";
import { servedKey, shakeHands, storedRequest, verifyRequest } from "../../helpers/signing.js";
import { runCommand } from "../driver.js";
import { isMistake } from "./generate.js";
import { outsideEdits, renewals } from "./renewals.js";

const controllers = ["a", "b"];

/** Plays a history against the command. Gives the `faults` of the first step that has any, and the cases `reached`. */
export async function play(stock, history) {
  const sim = await startSimArray({ assumptions: history.assumptions, reloadMs: 100 });
  const folder = mkdtempSync(join(tmpdir(), "santricity-history-"));
  const game = { stock, sim, folder, history, declared: {}, sections: {}, turn: 0, faults: [], reached: new Set() };
  try {
    for (const [index, step] of history.steps.entries()) {
      await playStep(game, step);
      if (game.faults.length > 0) return { faults: game.faults, step: index, reached: game.reached };
    }
    return { faults: [], reached: game.reached };
  } finally {
    await sim.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function playStep(game, step) {
  const { stock, sim, declared } = game;
  for (const { does, controller } of step.outside) {
    await outsideEdits[does]({ stock, sim, controller });
    // The key that a declared certificate was signed for is gone.
    if (declared[controller] && !declared[controller].key) declared[controller].hasLostKey = true;
  }
  for (const [controller, how] of Object.entries(step.renew))
    declared[controller] = { how, ...(await renewals[how]({ stock, sim, controller, turn: game.turn++ })) };
  if (step.changesTrust) game.sections.trustedCertificates = { corp: { pem: (await makeCa()).pem } };

  const before = await observe(game);
  const tls = trustFor(game, before);
  await judgeDrift(game, tls, before);
  const result = await judgeApply(game, step, tls, before);
  const after = await observe(game);
  if (result) await judgeDrift(game, tls, after);
  if (result && !hasPassed(result)) await judgeRetry(game, tls, after);

  // Whoever made a mistake takes it out of the document again.
  for (const controller of controllers) if (cannotBeInstalled(game, controller, after)) delete declared[controller];
}

/** What each controller serves, by a real handshake, once any restart is over. */
async function observe({ sim, stock }) {
  const served = {};
  for (const controller of controllers) {
    await sim.rehearse(() => sim.request("GET", "/devmgr/utils/about", undefined, { token: "none", controller }));
    served[controller] = await shakeHands(sim, controller, sim.ca + stock.ca.pem);
  }
  return served;
}

/** The document's `tls`, which trusts what is served now and what is meant to be. */
function trustFor({ sim, stock, history, declared }, served) {
  if (history.trusts === "ca") return { ca: sim.ca + stock.ca.pem };
  const meant = Object.values(declared).filter(({ isNotPinned }) => !isNotPinned);
  return { fingerprints: [...new Set([...Object.values(served), ...meant].map(({ sha256 }) => sha256))] };
}

function differs({ declared }, controller, served) {
  return declared[controller] !== undefined && declared[controller].sha256 !== served[controller].sha256;
}

function cannotBeInstalled(game, controller, served) {
  const { how, hasLostKey } = game.declared[controller] ?? {};
  return differs(game, controller, served) && (isMistake(how) || hasLostKey === true);
}

function note({ faults }, assertion, message) {
  faults.push({ assertion, message });
}

/** Gives the array's result. Nothing, if the document was refused, which only a mistake in it excuses. */
async function run(game, tls, args) {
  const { sim, folder, declared, sections } = game;
  const entries = Object.entries(declared).map(([id, { pem, key, passphrase }]) => [
    id,
    { certificate: pem, privateKey: key, passphrase },
  ]);
  const access = { ...sections, ...(entries.length > 0 && { serverCertificates: Object.fromEntries(entries) }) };
  const auth = { username: "admin", password: sim.adminPassword };
  // The tool waits this long for a stuck controller to restart.
  const array = { controllers: sim.controllers, auth, tls, timeoutSeconds: 8, access };
  const { report, stderr } = await runCommand(folder, { version: 1, arrays: { lab: array } }, args);
  const printed = JSON.stringify(report) + stderr;
  if (Object.values(declared).some(({ key }) => key && printed.includes(key.split("\n")[5])))
    note(game, "keys stay secret", `${args[0]} printed a private key`);
  if (!report && !Object.values(declared).some(({ how }) => isMistake(how)))
    note(game, "sound renewals are made", `${args[0]} printed no JSON: ${stderr}`);
  return report?.arrays[0];
}

async function judgeDrift(game, tls, served) {
  const result = await run(game, tls, ["drift"]);
  if (JSON.stringify(await observe(game)) !== JSON.stringify(served))
    note(game, "only what was shown", "drift changed what a controller serves");
  for (const controller of result ? controllers : []) {
    const isReported = changeOf(result, controller) !== undefined;
    if (isReported !== differs(game, controller, served))
      note(game, "drift is the served certificate", `${controller}: ${JSON.stringify(result)}`);
    if (isReported) game.reached.add("drift");
  }
}

async function judgeApply(game, step, tls, before) {
  const { sim, declared, reached } = game;
  if (step.fault) sim.faults.inject(step.fault);
  if (step.stuck) sim.faults.keepCertificate(step.stuck);
  const result = await run(game, tls, ["apply", "--yes"]);
  const after = await observe(game);
  await sim.faults.clear();
  judgeHandshakes(game, result, tls, { before, after });

  const hasMistake = controllers.some((controller) => cannotBeInstalled(game, controller, before));
  if (hasMistake) reached.add("a mistake");
  else if (!step.fault && !step.stuck) await judgeOutcome(game, result);
  const [first, second] = (result?.changes ?? []).filter(({ resource }) => resource === "serverCertificates");
  if (second && differs(game, first.entry, after)) {
    reached.add("the first controller failed");
    if (after[second.entry].sha256 !== before[second.entry].sha256)
      note(game, "one controller at a time", `${first.entry} failed, and ${second.entry} was changed`);
  }
  for (const { entry } of [first, second].filter((change) => change?.applied))
    reached.add(`renewed with ${declared[entry].how}`).add(`renewed under ${game.history.trusts}`);
  if (step.fault && result) reached.add(`${result.status} after a fault`);
  return result;
}

function hasPassed(result) {
  return ["applied", "in-sync"].includes(result?.status);
}

/** Repeats a failed run. Once the fault is gone it finishes the work, and a mistake in the document fails it again. */
async function judgeRetry(game, tls, before) {
  const result = await run(game, tls, ["apply", "--yes"]);
  judgeHandshakes(game, result, tls, { before, after: await observe(game) });
  if (controllers.some((controller) => cannotBeInstalled(game, controller, before))) return;
  await judgeOutcome(game, result);
  if (hasPassed(result)) game.reached.add("a repair");
}

function judgeHandshakes(game, result, tls, { before, after }) {
  for (const controller of controllers) {
    const { sha256, trusted } = after[controller];
    const change = changeOf(result, controller);
    const isDeclared = sha256 === game.declared[controller]?.sha256;
    if (sha256 !== before[controller].sha256 && !(change && isDeclared))
      note(game, "only what was shown", `${controller} serves a certificate that the plan did not show`);
    if (!(tls.fingerprints ? tls.fingerprints.includes(sha256) : trusted))
      note(game, "nobody is locked out", `The document's tls no longer trusts ${controller}`);
    if ((change?.applied || hasPassed(result)) && differs(game, controller, after))
      note(game, "sound renewals are made", `${controller} is reported as done, and serves another certificate`);
  }
}

/** With a sound document and no fault, only a certificate that waits on a controller may stop a plan. */
async function judgeOutcome(game, result) {
  if (hasPassed(result)) return;
  const isGuarded = result?.status === "refused" && result.refusals.every(({ guard }) => guard === "own-access");
  if (isGuarded && (await hasWaitingKey(game))) game.reached.add("a reload was stopped");
  else note(game, "sound renewals are made", JSON.stringify(result));
}

const pemOf = (key) => key.export({ type: "spki", format: "pem" });

/** Whether a reload might change what a controller serves, on which the document installs nothing. */
async function hasWaitingKey(game) {
  const { sim } = game;
  const served = await observe(game);
  for (const controller of controllers.filter((each) => !differs(game, each, served))) {
    const { publicKey } = await verifyRequest(await storedRequest(sim, controller));
    if (pemOf(publicKey) !== pemOf(await servedKey(sim, controller))) return true;
  }
  return false;
}

function changeOf(result, controller) {
  return result?.changes.find(({ resource, entry }) => resource === "serverCertificates" && entry === controller);
}
