import { applyPlan } from "../../plan/apply.js";
import { planArray } from "../../plan/plan.js";
import { abandonedKeys } from "../../plan/steps.js";
import { oneLine } from "../../report/escape.js";
import { kinds } from "../../resources/kinds.js";
import type { Properties } from "../model/properties.js";
import { typeNames } from "../model/resource-types.js";
import { headerOf, stateOf, wwnOf } from "../model/state.js";
import { allowedBy, requireConnection } from "./declaration.js";
import { failuresOf, logWarnings, type Log } from "./messages.js";
import { clientOf, naming, type Run } from "./run.js";

/** Removes a resource's entries, except those that would weaken the array and those that another resource took over. */
export async function remove(run: Run, outputs: Properties, log: Log): Promise<void> {
  const state = stateOf(outputs);
  const formerly = [state.applied, ...state.formerly];
  const removable = await Promise.all(kinds.map((kind) => abandonedKeys(kind, { formerly })));
  if (removable.every((keys) => keys.size === 0)) {
    // The array is not needed, but a resource beside this one may need the password that this one set.
    await requireConnection(outputs).then(
      (array) => clientOf(run, array, { olds: outputs }),
      () => undefined,
    );
    return;
  }

  const array = await requireConnection(outputs);
  const client = await clientOf(run, array, { olds: outputs });
  // In the reverse order of writing, so that a certificate goes after what needs it.
  const place = {
    rank: 2 * typeNames.length - typeNames.indexOf(headerOf(outputs).type),
    patient: true,
    waitsForPassword: true,
  };
  const removeInTurn = async (wwn: string | undefined): Promise<void> => {
    if ((wwnOf(outputs) ?? wwn) !== wwn) {
      const advice = "Nothing was removed. To forget the resource, use `pulumi state delete`.";
      throw new Error(oneLine(`${array.name} is no longer the array with WWN ${wwnOf(outputs)}. ${advice}`));
    }
    run.claims.locate(array.connection.controllers, wwn);
    const options = { partial: true, formerly, elsewhere: run.claims.on(array), allow: allowedBy(outputs) };
    const plan = await planArray(client, array.name, {}, options);
    await applyPlan(plan, { stop: run.stop.signal });
    logWarnings(log, plan.result);
    const failures = failuresOf(plan.result);
    if (failures.length > 0) throw new Error(failures.join("\n"));
  };
  await run.clients.use(client, place, removeInTurn).catch(naming(array));
}
