import type { DesiredArray } from "../../../schema/desired.js";
import { ArrayError } from "../../api/errors.js";
import { applyPlan } from "../../plan/apply.js";
import { planArray } from "../../plan/plan.js";
import { abandonedKeys } from "../../plan/steps.js";
import { indented, oneLine } from "../../report/escape.js";
import { kinds } from "../../resources/kinds.js";
import { differingPaths, valueAt, type Properties } from "../model/properties.js";
import { typeNames } from "../model/resource-types.js";
import { headerOf, stateOf, wwnOf } from "../model/state.js";
import { adoptedSince, recordAdoptions } from "./adoptions.js";
import { identify } from "./clients.js";
import { allowedBy, requireConnection } from "./declaration.js";
import { failuresOf, logWarnings, type Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { clientOf, rethrowWithArrayName, type Run } from "./run.js";

const howToForget =
  "drop the resource from the state with `pulumi state delete URN`. `pulumi stack --show-urns` lists the URNs.";

/** Removes a resource's entries, except those that would weaken the array and those that another resource took over. */
export async function remove(run: Run, outputs: Properties, log: Log): Promise<void> {
  const state = stateOf(outputs);
  const previouslyManaged = [state.applied, ...state.formerly];
  const removable = await Promise.all(kinds.map((kind) => abandonedKeys(kind, { previouslyManaged })));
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
  const wwn = await identify(client).catch(notFound(array));
  if (isOtherArray(outputs, wwn)) return leaveOtherArray(array, outputs, log);

  // In the reverse order of writing, so that a certificate goes after what needs it.
  const place = {
    rank: 2 * typeNames.length - typeNames.indexOf(headerOf(outputs).type),
    patient: true,
    waitsForPassword: true,
  };
  const removeInTurn = async (): Promise<void> => {
    run.claims.locate(array.connection.controllers, wwn);
    const { isAdopted, warnings } = adoptedSince(run, wwn, state);
    const scope = { partial: true, previouslyManaged, declaredByOthers: run.claims.on(array), isAdopted };
    const plan = await planArray(client, array.name, {}, { ...scope, allow: allowedBy(outputs), howToLift });
    await applyPlan(plan, { stop: run.stop.signal });
    plan.result.warnings.push(...warnings());
    logWarnings(log, plan.result);
    const failures = failuresOf(plan.result);
    if (failures.length > 0) throw new Error(failures.join("\n"));
    await recordAdoptions(run, wwn, state, undefined);
  };
  await run.clients.use(client, place, removeInTurn).catch(rethrowWithArrayName(array));
}

/** A delete sees only the `allow` that is in the state. */
function howToLift(guard: string): string {
  return `To go ahead, first run \`pulumi up\` with the resource in the program and allow: ["${guard}"], and delete it then.`;
}

function notFound({ name }: DesiredArray): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof ArrayError)) throw error;
    throw new Error(indented(`${name}: ${error.message}\nIf the array is gone for good, ${howToForget}`));
  };
}

/** A plugin's provider that was pointed elsewhere can never reach the old array again, so failing would block every run. */
function leaveOtherArray({ name }: DesiredArray, outputs: Properties, log: Log): void {
  const cause = `${name} is no longer the array with WWN ${wwnOf(outputs)}. Nothing was removed from either array.`;
  const { controllers } = headerOf(outputs);
  const wasPointedElsewhere =
    controllers !== undefined && differingPaths(controllers, valueAt(outputs, ["array", "controllers"])).length > 0;
  if (!wasPointedElsewhere) throw new Error(oneLine(`${cause} If that array is gone for good, ${howToForget}`));
  log("warning", oneLine(`${cause} The old one keeps this resource's entries.`));
}
