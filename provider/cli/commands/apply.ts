import type { Command } from "commander";
import type { Plan } from "../../../schema/plan.js";
import type { ArrayResult, Change, Refusal, Report } from "../../../schema/report.js";
import type { SavedPlan } from "../../../schema/saved-plan.js";
import { decodeText, megabyte, readBytes } from "../../engine/document.js";
import { isPlanThatWasReviewed } from "../../engine/plan.js";
import { listPlansToWrite, type Rollout } from "../../engine/rollout.js";
import { describeFleetChanges, findDepartures, parseSavedPlan, type Departure } from "../../engine/saved-plan.js";
import { InputError } from "../../formats/input-error.js";
import { currentIo } from "../../formats/io.js";
import { counted } from "../../formats/words.js";
import { renderText } from "../../report/formats.js";
import { changeLines, plain } from "../../report/lines.js";
import { messagesBesidePlan } from "../../report/messages.js";
import { CommandError } from "../errors.js";
import { examples, withPlanning, type PlanFlags } from "../options.js";
import { loadRun, makePlans, outputReport, reportOnRun, type Run } from "../run.js";
import { openSession } from "../session.js";
import { confirm, hasColour, progressBar, tell } from "../terminal.js";

interface ApplyFlags extends PlanFlags, Rollout {
  yes?: boolean;
  expectPlan?: string;
}

export function define(command: Command): void {
  withPlanning(command)
    .option("-y, --yes", "do not ask; needed without a terminal")
    .option("--plan <FILE>", "do what is left of this saved plan, and nothing else")
    .option("--save-undo <FILE>", "first save a document that puts back what this run changes")
    .option("--wave <NAME>", "change only this wave, if all earlier ones are in sync and healthy")
    .option("--expect-plan <DIGEST>", "refuse unless the plan is still the one with this digest")
    .option("--canary", "change one array first, and the others only if that succeeds")
    .option("--fail-fast", "begin no further array once one has failed or been refused")
    .addHelpText(
      "after",
      examples("apply", "apply --yes --canary --fail-fast", "apply --yes --plan plan.json --wave lab"),
    )
    .action(runApply);
}

export async function runApply(flags: ApplyFlags): Promise<void> {
  const saved = flags.plan === undefined ? undefined : await readSavedPlan(flags.plan);
  const run = await loadRun(flags, { asksGuards: true, leftOut: saved?.leftOut });
  if (!flags.yes && !currentIo().stdin.isTTY) {
    throw new CommandError("There is no terminal to ask on. Review `plan`, then run apply with --yes.");
  }
  const session = openSession("apply", flags);
  try {
    const resendSecrets = flags.resendSecrets ?? saved?.resendSecrets;
    const otherWaves = run.loaded.waves?.filter(({ name }) => flags.wave !== undefined && name !== flags.wave);
    const onlyRead = new Set(otherWaves?.flatMap(({ arrays }) => arrays));
    const plans = await makePlans(session, run, { ...flags, resendSecrets }, { onlyRead });
    if (saved) requireAdmitted(saved, plans, run, flags);
    const rollout = { waves: run.loaded.waves, wave: flags.wave, canary: flags.canary, failFast: flags.failFast };
    const toWrite = listPlansToWrite(plans, rollout);
    const canary = flags.canary ? toWrite[0]?.result.name : undefined;
    const plannedResults = plans.map(({ result }) => result);
    const planned = { ...reportOnRun("plan", plannedResults, run), canary };
    if (flags.expectPlan !== undefined && !isPlanThatWasReviewed(planned, flags.expectPlan)) {
      outputReport(planned, flags);
      throw new CommandError(
        "This is no longer the plan that was reviewed, so nothing was changed. Review the new one.",
      );
    }
    const stop = session.fleet.signal;
    if (toWrite.length > 0 && !flags.yes && !stop.aborted) await askToApply(planned, toWrite.length, stop);
    if (flags.saveUndo !== undefined && !stop.aborted) {
      const { saveUndo } = await import("../undo-file.js");
      await saveUndo(flags.saveUndo, session, toWrite, run, flags);
    }
    const results = await session.apply(plans, run.arrays, {
      ...rollout,
      onDone: progressBar("Applying", toWrite.length),
    });
    outputReport({ ...reportOnRun("apply", results, run, planned.digest), canary }, flags);
    if (!stop.aborted) explainHold(results);
  } finally {
    await session.close();
  }
}

function explainHold(results: ArrayResult[]): void {
  const named = (...statuses: string[]): string[] =>
    results.filter(({ status }) => statuses.includes(status)).map(({ name }) => name);
  const held = named("skipped").length;
  if (held === 0) return;
  const causes = named("failed", "refused", "differs").join(", ");
  const text = `Held back ${counted(held, "array")}, while these are not in sync and healthy: ${causes}. Mend or apply those first, or leave one out with --skip.`;
  tell({ level: "error", text });
}

/** Shows the plan on standard error, since standard output is for the result. Throws unless the answer is yes. */
async function askToApply(planned: Report, readyCount: number, stop: AbortSignal): Promise<void> {
  currentIo().stderr.write(renderText(planned, { colour: hasColour(currentIo().stderr) }));
  for (const message of planned.arrays.flatMap(messagesBesidePlan)) tell(message);
  await confirm(`Change ${counted(readyCount, "array")}?`, { stop });
}

async function readSavedPlan(file: string): Promise<SavedPlan> {
  try {
    return await parseSavedPlan(decodeText(readBytes(file, 256 * megabyte)));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new CommandError(`--plan ${file}: ${error.message} Nothing was changed.`);
  }
}

/** Reports the difference and throws, unless the saved plan admits all that the fresh plans would do. */
function requireAdmitted(saved: SavedPlan, plans: Plan[], run: Run, flags: PlanFlags): void {
  const ofFleet = describeFleetChanges(saved, plans, run.loaded.names, run.loaded.waves);
  const departures = findDepartures(saved, plans, run.arrays, run.skippedSections);
  if (ofFleet.length + departures.length === 0) return;

  const refusals = new Map(departures.map((departure) => [departure.name, toRefusal(departure)]));
  const results = plans.map(({ result }) => {
    const refusal = refusals.get(result.name);
    return refusal ? { ...result, status: "refused" as const, refusals: [...result.refusals, refusal] } : result;
  });
  outputReport(reportOnRun("plan", results, run), flags);
  const advice = "Review a new plan, or leave out an array that has moved on with --skip.";
  throw new CommandError([...ofFleet, "The saved plan no longer fits, so nothing was changed.", advice].join(" "));
}

function toRefusal({ reason, unlisted, outdated }: Departure): Refusal {
  const list = (heading: string, changes: Change[]): string[] =>
    changes.length === 0
      ? []
      : [heading, ...changes.flatMap((change) => changeLines({ ...change, effects: [] }, { drift: false })).map(plain)];
  const lines = [
    reason ?? "The array or the document has moved on since the plan was saved.",
    ...list("Needed now, and not in the saved plan:", unlisted),
    ...list("In the saved plan, and no longer needed:", outdated),
  ];
  return { message: lines.join("\n") };
}
