// The steps that `plan`, `drift` and `apply` share.
import type { DesiredArray } from "../../schema/desired.js";
import { budgetFor, planFleet, type FleetOptions } from "../plan/fleet.js";
import { createImpactFinder } from "../plan/impact/impact.js";
import type { Plan, PlanOptions } from "../plan/plan.js";
import { createDirectories } from "../who/directories.js";
import { checkDocument, requireValid } from "./document.js";
import type { PlanFlags } from "./options.js";
import { checkOutputs } from "./output.js";
import { progressBar } from "./terminal.js";

/** Also checks the files of `--output`, so that a mistyped path ends the run before any login. */
export async function loadArraysToPlan(flags: PlanFlags): Promise<DesiredArray[]> {
  const loaded = await checkDocument(flags);
  requireValid(loaded, flags);
  checkOutputs(flags, [flags.file, ...(flags.envFile ?? []), ...(loaded.files ?? [])]);
  return loaded.arrays;
}

export async function makePlans(
  arrays: DesiredArray[],
  { allow, resendSecrets, impact }: PlanFlags,
  options: FleetOptions & PlanOptions & { keepLogins?: boolean },
): Promise<Plan[]> {
  const binds = budgetFor(options);
  const directories = createDirectories(binds);
  const progress = progressBar("Reading", arrays.length);
  const impacts = impact ? createImpactFinder(arrays, directories, options) : undefined;
  const beforeLogout = impacts?.readBeforeLogout;
  const plans = await planFleet(arrays, {
    ...options,
    allow,
    resendSecrets,
    impact,
    binds,
    directories,
    progress,
    beforeLogout,
  });
  if (!options.stop?.aborted) await impacts?.addTo(plans);
  return plans;
}

export function resultsOf(plans: Plan[]): Plan["result"][] {
  return plans.map(({ result }) => result);
}
