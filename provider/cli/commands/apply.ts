import type { Command } from "commander";
import type { ArrayResult, Report } from "../../../schema/report.js";
import { isPlanThatWasReviewed } from "../../engine/plan.js";
import { listPlansToWrite, type Rollout } from "../../engine/rollout.js";
import { currentIo } from "../../formats/io.js";
import { messagesBesidePlan } from "../../report/messages.js";
import { renderText } from "../../report/formats.js";
import { counted } from "../../formats/words.js";
import { CommandError } from "../errors.js";
import { examples, withPlanning, type PlanFlags } from "../options.js";
import { makePlans, outputReport, reportOnRun } from "../planning.js";
import { loadRun } from "../run.js";
import { readSavedPlan, requireAdmitted } from "../saved-plan.js";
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
    const otherWaves = run.waves?.filter(({ name }) => flags.wave !== undefined && name !== flags.wave);
    const onlyRead = new Set(otherWaves?.flatMap(({ arrays }) => arrays));
    const plans = await makePlans(session, run, { ...flags, resendSecrets }, { onlyRead });
    if (saved) requireAdmitted(saved, plans, run, flags);
    const rollout = { waves: run.waves, wave: flags.wave, canary: flags.canary, failFast: flags.failFast };
    const toWrite = listPlansToWrite(plans, rollout);
    const canary = flags.canary ? toWrite[0]?.result.name : undefined;
    const planned = {
      ...reportOnRun(
        "plan",
        plans.map(({ result }) => result),
        run,
      ),
      canary,
    };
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
  const agreed = await confirm(`Change ${counted(readyCount, "array")}?`, stop);
  if (!agreed) throw new CommandError("Declined. Nothing was changed.");
}
