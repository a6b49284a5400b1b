// What `plan`, `drift` and `apply` share: choosing the arrays, the sections and the wave, making the plans, and reporting.
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { memoize, union } from "es-toolkit";
import type { DesiredArray, SectionName } from "../../schema/desired.js";
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult, Report } from "../../schema/report.js";
import type { Wave } from "../../schema/rollout.js";
import { schemas, suggest, type Loaded } from "../engine/document.js";
import { exitCodeOf, reportOf } from "../engine/plan.js";
import type { PlanOptions } from "../engine/planning.js";
import type { Session } from "../engine/session.js";
import { currentIo, locate } from "../formats/io.js";
import { listUnwaived, withWaivers } from "../formats/waivers.js";
import { counted } from "../formats/words.js";
import { renderers } from "../report/formats.js";
import { listMessages, messagesBesidePlan } from "../report/messages.js";
import { checkDocument, requireValid } from "./document.js";
import { CommandError } from "./errors.js";
import type { PlanFlags, ReportFlags } from "./options.js";
import { writeWholeFile } from "./output-file.js";
import { keepHeapSmall } from "./session.js";
import { hasColour, print, progressBar, tell } from "./terminal.js";

/** The part of a document that the flags choose. */
export interface Run {
  arrays: DesiredArray[];
  /** The names of the arrays that get no request, and among them of those that were left out by name. */
  unselected: string[];
  skipped: string[];
  skippedSections: string[];
  loaded: Loaded;
}

/** These are read even if they are skipped. A guard may need them, and an exclusive trust store spares the declared CAs. */
const sectionsForGuards = ["trustedCertificates", "directoryServers", "legacyInterface"];

/**
 * Also checks the files to write, so that a mistyped path ends the run before any login. `leftOut` is what a saved plan left
 * out.
 */
export async function loadRun(
  flags: PlanFlags,
  { asksGuards, leftOut, leastSecrets }: { asksGuards: boolean; leastSecrets?: boolean; leftOut?: Report["leftOut"] },
): Promise<Run> {
  const all = Object.keys(schemas.access.properties ?? {}) as SectionName[];
  const skippedSections = chooseSkippedSections(all, flags, leftOut?.sections);
  const needed = asksGuards ? sectionsForGuards : ["trustedCertificates"];
  const sections = all.filter((name) => !skippedSections.includes(name) || needed.includes(name));
  const notPlanned = new Set(leftOut?.arrays);
  const listLater = memoize((waves: Wave[] = []) => {
    const index = waves.findIndex(({ name }) => name === flags.wave);
    return new Set(index < 0 ? [] : waves.slice(index + 1).flatMap(({ arrays }) => arrays));
  });
  const loaded = await checkDocument(flags, {
    select: (name, waves) => !notPlanned.has(name) && !listLater(waves).has(name),
    sections: skippedSections.length > 0 ? sections : undefined,
    namesSkipped: false,
    leastSecrets,
    asWritten: flags.saveUndo !== undefined,
  });
  requireValid(loaded, flags);
  const { names, waves } = loaded;
  // Earlier waves are planned first. A bind password that fails in a later one would otherwise leave them untested.
  const byName = new Map(loaded.arrays.map((array) => [array.name, array]));
  const arrays = waves?.flatMap((wave) => wave.arrays.flatMap((name) => byName.get(name) ?? [])) ?? loaded.arrays;
  requireWave(flags, waves, arrays);
  if (arrays.length === 0 && flags.wave === undefined)
    throw new CommandError("The saved plan left out all of these arrays. Save a new one.");

  const inputs = [flags.file, ...(flags.envFiles ?? []).map(({ path }) => path), ...(loaded.files ?? [])];
  checkOutputs(flags, [...inputs, ...[flags.plan, flags.saveUndo].filter((file) => file !== undefined)]);
  const selected = new Set(arrays.map(({ name }) => name));
  const unselected = names.filter((name) => !selected.has(name));
  const leftOutOfPlan = names.filter((name) => notPlanned.has(name));
  return { arrays, unselected, skipped: union(loaded.skipped, leftOutOfPlan), skippedSections, loaded };
}

function chooseSkippedSections(
  all: string[],
  { section, skipSection = [] }: PlanFlags,
  earlier: string[] = [],
): string[] {
  const unknown = [...(section ?? []), ...skipSection].find((name) => !all.includes(name));
  if (unknown !== undefined) throw new CommandError(`There is no section "${unknown}". ${suggest(unknown, all)}`);
  const skipped = all.filter(
    (name) => [...skipSection, ...earlier].includes(name) || section?.includes(name) === false,
  );
  if (skipped.length === all.length) throw new CommandError("That leaves no section. Skip fewer.");
  return skipped;
}

function requireWave({ wave, file }: PlanFlags, waves: Wave[] | undefined, arrays: DesiredArray[]): void {
  if (wave === undefined) return;
  if (!waves) throw new CommandError(`--wave needs waves, and ${file} has none. Add \`rollout\`.`);
  const members = waves.find(({ name }) => name === wave)?.arrays;
  const known = waves.map(({ name }) => name);
  if (!members) throw new CommandError(`There is no wave "${wave}". ${suggest(wave, known)}`);
  // A pipeline runs every wave with the same flags, so this is no error.
  if (!arrays.some(({ name }) => members.includes(name)))
    tell({ level: "warning", text: `Every array of the wave ${wave} is left out.` });
}

/** Called before the work, so that neither a result nor one of the `inputs` is lost to a mistyped path. */
export function checkOutputs({ output = [], out }: PlanFlags, inputs: string[]): void {
  const outputs = [
    ...output.map(({ file }) => ["--output", file] as const),
    ...(out === undefined ? [] : [["--out", out] as const]),
  ];
  const taken = new Map<string, string>();
  for (const [flag, file] of outputs) {
    const identity = identifyFile(file);
    if (identity !== undefined && inputs.some((input) => identifyFile(input) === identity))
      throw new CommandError(`${flag} would overwrite ${file}, which is an input. Choose another file.`);
    if (!isWritable(locate(file)))
      throw new CommandError(`${flag} cannot write ${file}. Name a file in a folder that exists.`);
    // A terminal or a pipe can take several outputs.
    const place = existsSync(locate(file)) ? identity : resolve(locate(file));
    if (place === undefined) continue;
    const other = taken.get(place);
    if (other)
      throw new CommandError(`${flag} would overwrite ${file}, which ${other} writes too. Give each its own file.`);
    taken.set(place, flag);
  }
}

/** The same for all names of one regular file, links included. Undefined for anything else, such as a terminal. */
function identifyFile(path: string): string | undefined {
  try {
    const found = statSync(locate(path), { bigint: true });
    return found.isFile() ? `${found.dev}:${found.ino}` : undefined;
  } catch {
    return undefined;
  }
}

function isWritable(file: string): boolean {
  try {
    accessSync(existsSync(file) ? file : dirname(file), constants.W_OK);
    return !statSync(file, { throwIfNoEntry: false })?.isDirectory();
  } catch {
    return false;
  }
}

const largeFleet = 200;

export function makePlans(
  session: Session,
  { arrays, skippedSections }: Run,
  { allow, resendSecrets, impact }: PlanFlags,
  more: PlanOptions = {},
): Promise<Plan[]> {
  if (arrays.length > largeFleet) keepHeapSmall();
  const onDone = progressBar("Reading", arrays.length);
  return session.plan(arrays, { allow, resendSecrets, impact, skippedSections, ...more, onDone });
}

/** The report, with the waivers, the waves of the arrays that it covers, and what the run left out. */
export function reportOnRun(command: Report["command"], results: ArrayResult[], run: Run, digest?: string): Report {
  const covered = new Set(results.map(({ name }) => name));
  const waves = run.loaded.waves
    ?.map((wave) => ({ ...wave, arrays: wave.arrays.filter((name) => covered.has(name)) }))
    .filter(({ arrays }) => arrays.length > 0);
  const waived = results.map((result) => ({
    ...result,
    unchecked: withWaivers(result.unchecked, result.name, run.loaded.waivers),
  }));
  const leftOut = { arrays: run.skipped, sections: run.skippedSections };
  return {
    ...reportOf(command, waived, digest),
    ...(waves && command !== "drift" && { waves }),
    ...(leftOut.arrays.length + leftOut.sections.length > 0 && { leftOut }),
  };
}

/** Prints a report, writes its other formats, and sets the exit code. */
export function outputReport(report: Report, { format, output = [], strict }: ReportFlags): void {
  for (const piece of renderers[format](report, { colour: hasColour(currentIo().stdout), strict })) print(piece);
  for (const message of report.arrays.flatMap(format === "text" ? messagesBesidePlan : listMessages)) tell(message);
  const partlyChecked = report.arrays.filter(({ unchecked }) => listUnwaived(unchecked).length > 0).length;
  if (strict && partlyChecked > 0) {
    const text = `--strict: ${counted(partlyChecked, "array")} could not be checked fully. Each "not checked" says why, and gives the [code] for a waiver.`;
    tell({ level: "error", text });
  }
  currentIo().exitCode = exitCodeOf(report, { strict });
  for (const { format, file } of output) {
    try {
      writeWholeFile(file, renderers[format](report, { colour: false, strict }), { flag: "--output", overwrite: true });
    } catch (error) {
      // The other files may be on another disk, and may be the only record of an apply.
      if (!(error instanceof CommandError)) throw error;
      tell({ level: "error", text: error.message });
      currentIo().exitCode = 1;
    }
  }
}
