// Tells who gains or loses a role by a resource's plan, if the program says `impact: true`.
// That input is never stored, so turning it on or off is no change. The impact costs binds, and `check` and `diff` also run
// during an update. So they only keep their plan, and a front end asks for its impact when it knows that it previews.
import type { Impact } from "../../../schema/report.js";
import { ArrayError } from "../../engine/session.js";
import { oneLine } from "../../report/escape.js";
import { impactLines, plain } from "../../report/lines.js";
import { hasUnknowns, type Inputs } from "../model/inputs.js";
import { isUnknown } from "../model/wire-values.js";
import type { Log } from "./messages.js";
import { openArray, memoOf, type Run } from "./run.js";

/** Notes whether the program asks for the impact of this resource, and gives what is wrong with the value. */
export function askForImpact(run: Run, inputs: Inputs, impact: unknown): string[] {
  if (impact === undefined || impact === null || isUnknown(impact)) return [];
  if (inputs.type.section) return ["impact: Only an ArrayAccess or an AccessDocument takes this. Take it out."];
  if (typeof impact !== "boolean") return ["impact: This must be true or false."];
  if (impact) Object.assign(memoOf(run, inputs), { wantsImpact: true, planned: undefined });
  return [];
}

/** Shows the impact of the plan that was kept for this resource, if there is one. */
export async function showImpact(run: Run, inputs: Inputs, log: Log): Promise<void> {
  const memo = memoOf(run, inputs);
  const { planned } = memo;
  if (!planned || planned.plan.result.changes.length === 0) return;
  memo.planned = undefined;
  const { array, turn, plan } = planned;
  const handle = await openArray(run, array, {});
  // Failed binds can change a plan, so the plans that are waiting go first.
  const found = await handle
    .inTurn({ rank: 0 }, () => turn.findImpact(plan))
    .catch((error: unknown): Impact => {
      if (!(error instanceof ArrayError)) throw error;
      return { roles: [], unknown: [`the array could not be read: ${error.message}`] };
    });
  const partly = hasUnknowns(inputs) ? ["some inputs are not known yet, and what they change is left out"] : [];
  const { discreet } = inputs.header;
  const lines = impactLines({ ...found, unknown: [...found.unknown, ...partly] }, { discreet, hasJson: false });
  // The array is named, since a message that equals an earlier one is not shown.
  const heading = (): string => `Impact on ${oneLine(array.name)}`;
  log(
    "info",
    lines
      .map(plain)
      .join("\n")
      .replace(/^ *impact/, heading),
  );
}
