// Reads the file of `apply --plan`, and puts into words how a fresh plan departs from it.
import type { Plan } from "../../schema/plan.js";
import type { Change, Refusal } from "../../schema/report.js";
import type { SavedPlan } from "../../schema/saved-plan.js";
import { decodeText, megabyte, readBytes } from "../engine/document.js";
import { describeFleetChanges, findDepartures, parseSavedPlan, type Departure } from "../engine/saved-plan.js";
import { InputError } from "../formats/input-error.js";
import { changeLines, plain } from "../report/lines.js";
import { CommandError } from "./errors.js";
import type { PlanFlags } from "./options.js";
import { outputReport, reportOnRun } from "./planning.js";
import type { Run } from "./run.js";

const maxBytes = 256 * megabyte;

export async function readSavedPlan(file: string): Promise<SavedPlan> {
  try {
    return await parseSavedPlan(decodeText(readBytes(file, maxBytes)));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new CommandError(`--plan ${file}: ${error.message} Nothing was changed.`);
  }
}

/** Reports the difference and throws, unless the saved plan admits all that the fresh plans would do. */
export function requireAdmitted(saved: SavedPlan, plans: Plan[], run: Run, flags: PlanFlags): void {
  const ofFleet = describeFleetChanges(saved, plans, run.names, run.waves);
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
