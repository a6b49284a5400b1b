import { createRandom } from "../../../histories/generate/random.js";
import { accessOf, isWhole, type Program } from "../program.js";
import { changes, forms, resourcesIn } from "./changes.js";
import { openings } from "./openings.js";
import { ignorablePaths, outsideEdits, sections } from "./sections.js";

/** A history is plain data, so that it can be printed and played again. */
export interface History {
  title: string;
  /** The simulator's switches that are not at their default. */
  assumptions: object;
  /** Dynamic resources get their passwords as `{ env }`, and not as text. */
  byReference: boolean;
  steps: Step[];
}

/** What others do, and then one `pulumi up`. */
interface Step {
  outside?: object[];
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
  if (seed < firstRandomSeed) return { ...openings[seed], assumptions: {}, byReference: true };

  const random = createRandom(seed);
  let program = firstProgram(random);
  const steps: Step[] = [{ program, skipPreview: random.chance(0.5) }];
  const done = [];
  while (done.length < changesInHistory) {
    const name = random.pick(...Object.keys(changes), ...likelyChanges);
    const more = changes[name](random, program);
    if (!more) continue;
    done.push(name);
    steps.push(...more.map((step) => withCircumstances(random, step)));
    program = steps.findLast(({ undone }) => !undone).program;
  }
  steps.at(-1).gate = true;
  return {
    title: done.join(", "),
    assumptions: random.someFields(switches, 0.3),
    byReference: random.chance(0.5),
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

/** Adds flags to a step, and outside edits to the sections that its program declares. */
function withCircumstances(random, step): Step {
  const edits = outsideEdits(random);
  const possible = Object.keys(accessOf(step.program.resources)).flatMap((section) => edits[section] ?? []);
  return {
    outside: random.some(possible, 0.2),
    refresh: random.chance(0.5),
    skipPreview: random.chance(0.25),
    gate: random.chance(0.3),
    ...step,
  };
}
