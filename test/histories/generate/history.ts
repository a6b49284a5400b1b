import { fleetScenarios } from "./fleets.js";
import { outsideEdit } from "./outside-edits.js";
import { createRandom } from "./random.js";
import { scenarios as singleScenarios } from "./scenarios.js";
import { sections, withNewSections } from "./sections.js";

/** A history is plain data, so that it can be printed, made smaller and played again. */
export interface History {
  /** The scenario that it opens with. */
  scenario: string;
  /** The simulator's switches that are not at their default. */
  assumptions: object;
  /** The release that the arrays play, if it is not the newest. */
  firmware?: string;
  /** The sections that each array has at first. They are put there without the tool. */
  start: object;
  steps: Step[];
  /** How many arrays share the document and the directory. Default: 1. */
  arrays?: number;
  /** How many failed binds in a row lock an account in the directory. Default: 3. */
  lockAfter?: number;
  /** A directory user, who runs the tool while they can. Otherwise admin does, and under SAML a token. */
  runsAs?: string;
  /** The machine that runs the tool has the directory's CA among its own. */
  workstationTrustsDirectory?: boolean;
}

/** What others do, and then one `apply` with the checks around it. An `apply` that fails is run once more. */
interface Step {
  outside?: object[];
  access: object;
  /** The guards that are lifted. */
  allow?: string[];
  flags?: string[];
  /** This document is planned first, and `apply` is given its digest. */
  reviewed?: object;
  /** An outside edit between that plan and `apply`. */
  afterReview?: object;
  /** An outside edit just after the first write of `apply`. */
  meanwhile?: object;
  /** What the first array injects during `apply`. */
  fault?: object;
  controllerDown?: "a" | "b";
}

/** The side of each switch that is not the default. `patternsMatchWholeValue` is settled, so it is not here. */
export function otherSides(random) {
  return {
    keepsOrder: true,
    keepsCase: true,
    errorBodies: true,
    repliesAsDescribed: true,
    missingEndpointStatus: 501,
    pathsOfFirmware115: "new",
    lockedOutStatus: random.pick(403, 423, 429),
    lockoutPerController: true,
    lockoutTimeUnit: "seconds",
    loginResetsFailures: false,
    tokensPerController: false,
    caseFlagFoldsUnicode: true,
    caseFlagSpelling: random.pick("ignoreCase", "both", "neither"),
    apiNeedsMonitor: false,
    updateKeepsBindPassword: true,
    directoryTurnsOffSymbol: false,
    sshKeepsOmitted: true,
    sshKeysKeepLineEndings: true,
    certificateExportForm: "der",
    reloadEndsLogins: false,
    reloadDropsConnections: true,
    restartStatus: 404,
    importKeepsSamlMappings: true,
    samlAttributesIgnoreCase: true,
    samlEditClearsTest: true,
    samlEnableNeedsTest: true,
    tokensSurviveSamlEnable: true,
    auditOrder: random.pick("newestFirst", "newestFirstInPage"),
    auditTimeUnit: "milliseconds",
    shrinkingDropsAuditRecords: true,
    bannerKeepsFinalNewline: true,
  };
}

export const variedSwitches = Object.keys(otherSides(createRandom(0)));

const scenarios = { ...singleScenarios, ...fleetScenarios };

const openings = Object.entries(scenarios).flatMap(([scenario, make]) =>
  [make(createRandom(0))].flat().map((_, variant) => ({ scenario, variant })),
);

/** Each seed below this is one opening alone, with the default switches, so that none happens to make it harmless. */
export const firstRandomSeed = openings.length;

/** From `firstRandomSeed` on, a history has a random opening, random switches, and further random steps. */
export function generateHistory(seed: number): History {
  const random = createRandom(seed);
  const { scenario, variant } = openings[seed] ?? random.pick(...openings);
  const history = { scenario, assumptions: {}, ...[scenarios[scenario](random)].flat()[variant] };
  if (seed < firstRandomSeed) return history;

  // These are drawn apart from the steps, so that a new switch does not change what each history does.
  const ofArray = createRandom(`${seed} array`);
  history.assumptions = ofArray.someFields(otherSides(ofArray), 0.35);
  // Under SAML the tool needs a token, so on 11.5 such a history would have nothing to judge.
  const earliest = history.start.saml?.enabled ? "11.7" : "11.5";
  if (ofArray.chance(0.5)) history.firmware = ofArray.pick(earliest, earliest, "11.7", "11.9");
  // The effect of a reviewed plan is rehearsed on one array, so an opening with a review stays there.
  if (!history.steps.some(({ reviewed }) => reviewed) && ofArray.chance(0.15)) history.arrays ??= 3;

  if (random.chance(0.1)) history.steps.at(-1).allow ??= [random.pick("own-access", "suspect-password", "lost-trust")];
  if (!history.runsAs && history.start.directoryServers && random.chance(0.2)) history.runsAs = "jo";

  let access = random.pick(history.start, history.start, history.steps.at(-1).access);
  for (let more = history.arrays ? 1 : 1 + random.below(2); more > 0; more--) {
    const step = randomStep(random, access, history);
    history.steps.push(step);
    access = step.access;
  }
  return history;
}

function randomStep(random, previous, { runsAs, arrays }): Step {
  // Only admin may change the local passwords and their policy, so with them anyone else's plan is mostly refused.
  const needsAdmin = (name) => ["localUsers", "passwordPolicy"].includes(name);
  const isAdmin = !runsAs && !previous.saml?.enabled;
  const names = Object.keys(sections).filter((name) => isAdmin || !needsAdmin(name) || random.chance(0.2));
  const changed = [...random.some(names, 0.15), previous.saml?.enabled ? "saml" : "directoryServers"];
  const access = withNewSections(random, previous, changed);
  const step: Step = { outside: random.some([outsideEdit(random), outsideEdit(random)], 0.4), access };

  if (arrays) {
    step.flags = random.some(["--canary", "--fail-fast", "--resend-secrets"]);
    step.outside = step.outside.map((edit) => ({ ...edit, ...random.someFields({ array: random.below(arrays) }) }));
  } else if (random.chance(0.25)) {
    const rewritten = withNewSections(random, access, [random.pick(...changed)]);
    Object.assign(step, random.pick({ reviewed: rewritten }, { reviewed: access, afterReview: outsideEdit(random) }));
  }
  if (random.chance(0.3)) step.fault = randomFault(random);
  else if (random.chance(0.1)) step.controllerDown = random.pick("a", "b");
  return step;
}

/** Most faults pass, and the run gets over them. A 422 ends it half-way. */
function randomFault(random) {
  const fault = random.pick("refuse", "lostReply", "lostReply", "down", 500, 429, 422);
  const aim = random.pick({ skip: random.below(30) }, { method: "POST", path: "/devmgr/v2/", skip: random.below(4) });
  return { fault, ...aim };
}
