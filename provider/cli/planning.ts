import type { DesiredArray } from "../../schema/desired.js";
import {
  applyFleet,
  budgetFor,
  closeFleet,
  isReady,
  planFleet,
  type FleetOptions,
  type Rollout,
} from "../plan/fleet.js";
import { addImpact } from "../plan/impact/impact.js";
import type { Plan, PlanOptions } from "../plan/plan.js";
import { reportOf } from "../plan/summary.js";
import { createDirectories } from "../who/directories.js";
import { messagesBesidePlan } from "../report/messages.js";
import { renderText } from "../report/text.js";
import { counted } from "../report/words.js";
import { loadArrays } from "./document.js";
import { CommandError } from "./errors.js";
import { fleetOptions } from "./fleet.js";
import type { PlanFlags } from "./options.js";
import { checkOutputs, deliver } from "./output.js";
import { confirm, hasColour, progressBar, tell } from "./terminal.js";

export interface DriftFlags extends PlanFlags {
  passwordCheck: boolean;
}

export interface ApplyFlags extends PlanFlags, Rollout {
  yes?: boolean;
  expectPlan?: string;
}

export async function runPlan(flags: PlanFlags): Promise<void> {
  const plans = await makePlans(await prepare(flags), flags, fleetOptions(flags));
  deliver(reportOf("plan", resultsOf(plans)), flags);
}

export async function runDrift(flags: DriftFlags): Promise<void> {
  const options = { ...fleetOptions(flags), drift: true, checkPasswords: flags.passwordCheck };
  deliver(reportOf("drift", resultsOf(await makePlans(await prepare(flags), flags, options))), flags);
}

export async function runApply(flags: ApplyFlags): Promise<void> {
  const arrays = await prepare(flags);
  if (!flags.yes && !process.stdin.isTTY) {
    throw new CommandError("There is no terminal to ask on. Review `plan`, then run apply with --yes.");
  }
  const fleet = fleetOptions(flags);
  const plans = await makePlans(arrays, flags, { ...fleet, keepLogins: true });
  try {
    const planned = reportOf("plan", resultsOf(plans));
    if (flags.expectPlan !== undefined && flags.expectPlan.trim() !== planned.digest) {
      deliver(planned, flags);
      throw new CommandError(
        "This is no longer the plan that was reviewed, so nothing was changed. Review the new one.",
      );
    }
    const ready = plans.filter(isReady).length;
    if (ready > 0 && !flags.yes && !fleet.stop.aborted) {
      process.stderr.write(renderText(planned, { colour: hasColour(process.stderr) }));
      for (const message of planned.arrays.flatMap(messagesBesidePlan)) tell(message);
      const agreed = await confirm(`Change ${counted(ready, "array")}?`);
      if (!agreed) throw new CommandError("Declined. Nothing was changed.");
    }
    await applyFleet(plans, {
      ...fleet,
      canary: flags.canary,
      failFast: flags.failFast,
      progress: progressBar("Applying", ready),
    });
    deliver(reportOf("apply", resultsOf(plans), planned.digest), flags);
  } finally {
    await closeFleet(plans, fleet);
  }
}

function prepare(flags: PlanFlags): Promise<DesiredArray[]> {
  checkOutputs(flags);
  return loadArrays(flags);
}

async function makePlans(
  arrays: DesiredArray[],
  { allow, resendSecrets, impact }: PlanFlags,
  options: FleetOptions & PlanOptions & { keepLogins?: boolean },
): Promise<Plan[]> {
  const binds = budgetFor(options);
  const directories = createDirectories(binds);
  const progress = progressBar("Reading", arrays.length);
  const plans = await planFleet(arrays, { ...options, allow, resendSecrets, impact, binds, directories, progress });
  if (impact && !options.stop?.aborted) await addImpact(plans, arrays, directories, options);
  return plans;
}

function resultsOf(plans: Plan[]): Plan["result"][] {
  return plans.map(({ result }) => result);
}
