import type { Command } from "commander";
import type { Report } from "../../../schema/report.js";
import { isPlanThatWasReviewed, isReady, reportOf } from "../../engine/plan.js";
import type { Rollout } from "../../engine/rollout.js";
import { currentIo } from "../../formats/io.js";
import { messagesBesidePlan } from "../../report/messages.js";
import { renderText } from "../../report/formats.js";
import { counted } from "../../formats/words.js";
import { CommandError } from "../errors.js";
import { examples, withPlanning, type PlanFlags } from "../options.js";
import { loadArraysToPlan, makePlans, outputReport, reportOnPlans } from "../planning.js";
import { openSession } from "../session.js";
import { confirm, hasColour, progressBar, tell } from "../terminal.js";

interface ApplyFlags extends PlanFlags, Rollout {
  yes?: boolean;
  expectPlan?: string;
}

export function define(command: Command): void {
  withPlanning(command)
    .option("-y, --yes", "do not ask; needed without a terminal")
    .option("--expect-plan <DIGEST>", "refuse unless the plan is still the one with this digest")
    .option("--canary", "change one array first, and the others only if that succeeds")
    .option("--fail-fast", "begin no further array once one has failed or been refused")
    .addHelpText("after", examples("apply", 'apply --yes --expect-plan "$DIGEST" --canary --fail-fast'))
    .action(runApply);
}

export async function runApply(flags: ApplyFlags): Promise<void> {
  const arrays = await loadArraysToPlan(flags);
  if (!flags.yes && !currentIo().stdin.isTTY) {
    throw new CommandError("There is no terminal to ask on. Review `plan`, then run apply with --yes.");
  }
  const session = openSession("apply", flags);
  try {
    const plans = await makePlans(session, arrays, flags);
    const planned = reportOnPlans("plan", plans);
    if (flags.expectPlan !== undefined && !isPlanThatWasReviewed(planned, flags.expectPlan)) {
      outputReport(planned, flags);
      throw new CommandError(
        "This is no longer the plan that was reviewed, so nothing was changed. Review the new one.",
      );
    }
    const ready = plans.filter(isReady).length;
    if (ready > 0 && !flags.yes && !session.fleet.signal.aborted)
      await askToApply(planned, ready, session.fleet.signal);
    const { canary, failFast } = flags;
    const results = await session.apply(plans, arrays, { canary, failFast, onDone: progressBar("Applying", ready) });
    outputReport(reportOf("apply", results, planned.digest), flags);
  } finally {
    await session.close();
  }
}

/** Shows the plan on standard error, since standard output is for the result. Throws unless the answer is yes. */
async function askToApply(planned: Report, readyCount: number, stop: AbortSignal): Promise<void> {
  currentIo().stderr.write(renderText(planned, { colour: hasColour(currentIo().stderr) }));
  for (const message of planned.arrays.flatMap(messagesBesidePlan)) tell(message);
  const agreed = await confirm(`Change ${counted(readyCount, "array")}?`, stop);
  if (!agreed) throw new CommandError("Declined. Nothing was changed.");
}
