import { createRandom } from "../../../histories/generate/random.js";
import { accessOf, isWhole, type Program } from "../program.js";
import { changes, forms, resourcesIn } from "./changes.js";
import { openings } from "./openings.js";
import { ignorablePaths, outsideEdits, sections, unknowablePaths } from "./sections.js";

/** A history is plain data, so that it can be printed and played again. */
export interface History {
  title: string;
  /** The simulator's switches that are not at their default. */
  assumptions: object;
  /** Dynamic resources get their passwords as `{ env }`, and not as text. */
  byReference: boolean;
  /** Each command gets a new, empty `PULUMI_HOME`, as on a CI runner. */
  freshHome: boolean;
  steps: Step[];
}

/** What others do, and then one `pulumi up`. */
interface Step {
  outside?: object[];
  /** What others do between the preview and the update. */
  meanwhile?: object[];
  /** The preview is a command of its own, which saves a plan for `up --plan`. */
  savedPlan?: boolean;
  program: Program;
  /** The URNs for `--target`. */
  targets?: string[];
  refresh?: boolean;
  skipPreview?: boolean;
  /** The drift gate is run afterwards. */
  gate?: boolean;
  /** The program is a mistake, and the next change starts from the one before it. */
  undone?: boolean;
}

/** Each seed below this is one of the openings. From here on, a history is a random program with random changes. */
const firstRandomSeed = openings.length;

const changesInHistory = 4;
const likelyChanges = ["edit", "edit", "remove", "rename", "moveToOtherFrontEnd", "ignoreChanges"];
const switches = { keepsOrder: true, errorBodies: true, updateKeepsBindPassword: true, importKeepsSamlMappings: true };

export function generateHistory(seed: number): History {
  if (seed < firstRandomSeed) {
    // Without its notes in the home folder, the provider cannot protect a resource that is handed over with `--target`.
    const freshHome = !openings[seed].steps.some(({ targets }) => targets);
    return { ...openings[seed], assumptions: {}, byReference: true, freshHome };
  }

  const random = createRandom(seed);
  let program = firstProgram(random);
  const freshHome = random.chance(0.5);
  const steps: Step[] = [{ ...withCircumstances(random, { program }), gate: false }];
  const done = [];
  while (done.length < changesInHistory) {
    const name = random.pick(...Object.keys(changes), ...likelyChanges);
    const more = changes[name](random, program, { freshHome });
    if (!more) continue;
    done.push(name);
    steps.push(...more.map((step) => withCircumstances(random, step)));
    program = more.findLast(({ undone }) => !undone)?.program ?? program;
  }
  steps.at(-1).gate = true;
  return {
    title: done.join(", "),
    assumptions: random.someFields(switches, 0.3),
    byReference: random.chance(0.5),
    freshHome,
    steps,
  };
}

function firstProgram(random) {
  const names = [
    "directoryServers",
    ...random.some(["localUsers", "syslogTargets"], 0.6),
    ...random.some(Object.keys(sections), 0.25),
  ];
  const access = Object.fromEntries(names.map((name) => [name, sections[name](random)]));
  const form = random.pick(...forms);
  return { resources: resourcesIn(form, access, random.some(ignorablePaths(access, isWhole(form)), 0.2)) };
}

/** Adds flags to a step, and unknown values and outside edits to the sections that its program declares. */
function withCircumstances(random, step): Step {
  const edits = outsideEdits(random);
  const access = accessOf(step.program.resources);
  const possible = Object.keys(access).flatMap((section) => edits[section] ?? []);
  const skipPreview = random.chance(0.25);
  const unknown = random.chance(0.25) ? random.some(unknowablePaths(access), 0.3) : [];
  return {
    outside: random.some(possible, 0.2),
    refresh: random.chance(0.5),
    skipPreview,
    savedPlan: !skipPreview && random.chance(0.3),
    meanwhile: !skipPreview && random.chance(0.3) ? random.some(possible, 0.3) : undefined,
    gate: random.chance(0.3),
    ...step,
    program: { ...step.program, unknown },
  };
}
