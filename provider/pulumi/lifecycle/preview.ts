import type { Desired } from "../../../schema/desired.js";
import type { ArrayResult } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";
import { planArray } from "../../plan/plan.js";
import { indented } from "../../report/escape.js";
import { headerOf, typeOf } from "../model/state.js";
import { identify } from "./clients.js";
import { planIntent, type Intent } from "./intent.js";
import { describeChanges, failuresOf, logWarnings, type Log } from "./messages.js";
import { isOtherArray, otherArrayRefusal, otherArrayWarning } from "./other-array.js";
import type { Run } from "./run.js";
import { twinError } from "./write.js";

/** Plans a create or an update on the array and shows the plan. It gives the reasons for which the run has to stop. */
export async function preview(run: Run, client: ArrayClient, intent: Intent, log: Log): Promise<string[]> {
  const { desired, inputs, olds } = intent;
  const failures = await ifReachable(run, client, desired.name, log, async () => {
    const wwn = await identify(client);
    const refusal = otherArrayRefusal(intent, wwn);
    if (refusal) return [refusal];
    if (isOtherArray(olds, wwn)) log("warning", otherArrayWarning(intent));

    const result = await run.clients.use(client, { rank: -Infinity }, () => {
      run.claims.locate(desired.connection.controllers, wwn);
      return planBesideOthers(run, client, intent, wwn);
    });
    logWarnings(log, result);
    if (result.changes.length > 0) log("info", describeChanges(result.name, result.changes, headerOf(inputs)));
    // A failure that may pass must not keep the other arrays from their turn.
    for (const text of failuresOf({ ...result, refusals: [] })) log("warning", text);
    return [...twinError(run, desired, headerOf(inputs)), ...failuresOf({ ...result, errors: [] })];
  });
  return failures ?? [];
}

/** A preview does not fail for want of the array, which may come with another resource of this run. The write will tell. */
export async function ifReachable<Answer>(
  run: Run,
  client: ArrayClient,
  name: string,
  log: Log,
  ask: () => Promise<Answer>,
): Promise<Answer | undefined> {
  if (run.silent.has(client)) return undefined;
  try {
    return await ask();
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    if (error.code === "unreachable") run.silent.add(client);
    log("warning", indented(`${name}: the changes could not be checked on the array. ${error.message}`));
    return undefined;
  }
}

/** A password is judged by the policy that this run is about to set, and so on. */
async function planBesideOthers(
  run: Run,
  client: ArrayClient,
  intent: Intent,
  wwn: string | undefined,
): Promise<ArrayResult> {
  const { needs } = typeOf(intent.inputs);
  const needed = needs && run.claims.on(intent.desired).findLast((access) => access[needs])?.[needs];
  const besides: Desired = needs && needed ? { [needs]: needed } : {};
  const { result } = await planIntent(run, client, intent, wwn, besides);
  if (!needed) return result;
  // The other resource answers for its own changes and refusals, under its own `allow`.
  const theirs = result.refusals.length > 0 ? (await planArray(client, result.name, besides)).result.refusals : [];
  const refusals = result.refusals.filter(({ message }) => theirs.every((other) => other.message !== message));
  return { ...result, refusals, changes: result.changes.filter(({ resource }) => !resource.startsWith(needs)) };
}
