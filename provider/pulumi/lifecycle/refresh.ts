import type { Desired } from "../../../schema/desired.js";
import type { Unchecked } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { addressOf } from "../../plan/change.js";
import { planArray, type Plan } from "../../plan/plan.js";
import { uncheckedByEmptyValues } from "../../plan/unchecked.js";
import { oneLine } from "../../report/escape.js";
import { describeUnchecked } from "../../report/lines.js";
import { mapOf, valueAt, without, type Properties } from "../model/properties.js";
import { accessOf, entriesIn, identifyingFields } from "../model/sections.js";
import { declaredOf, fieldsOf, headerOf, stateOf, typeOf, wwnOf } from "../model/state.js";
import { readSecret, requireConnection } from "./declaration.js";
import { withLiveValues } from "./live-values.js";
import { describeChanges, failuresOf, logWarnings, type Log } from "./messages.js";
import { clientOf, naming, type Run } from "./run.js";
import { adviceOnStrangers } from "./watch.js";

/**
 * The outputs with the array's values where it differs from what was declared, or undefined if the entry is gone.
 * It throws if the array cannot tell.
 */
export async function refresh(run: Run, outputs: Properties, log: Log): Promise<Properties | undefined> {
  const array = await requireConnection(outputs);
  const client = await clientOf(run, array, { olds: outputs });
  const { access, unchecked } = await withPasswords(outputs);

  const refreshInTurn = async (wwn: string | undefined): Promise<Properties | undefined> => {
    const plan = await planArray(client, array.name, access, {
      drift: true,
      // Only what a refresh reports as drift is repaired by the update that follows.
      rewriteUntested: true,
      partial: typeOf(outputs).section !== undefined,
    });
    const { result } = plan;
    result.unchecked.push(...unchecked);
    // In the plugin, an empty value is only a guess at why a field has gone.
    if (headerOf(outputs).document) result.unchecked.push(...uncheckedByEmptyValues(headerOf(outputs).emptyValues));
    if (typeOf(outputs).onlyWatches) result.warnings.push(...adviceOnStrangers(result.changes));
    logWarnings(log, result);
    if (result.errors.length > 0) throw new Error(failuresOf(result).join("\n"));
    if (result.changes.length > 0)
      log("warning", describeChanges(`${array.name} has drifted`, result.changes, headerOf(outputs), true));
    if (isStrict() && result.unchecked.length > 0) {
      const reasons = result.unchecked.map(describeUnchecked).join(" ");
      throw new Error(oneLine(`${array.name} could not be checked fully, and SANTRICITY_STRICT is set. ${reasons}`));
    }
    const moved = (wwnOf(outputs) ?? wwn) !== wwn;
    return refreshed(outputs, plan, client, moved ? [`another array, with WWN ${wwn}`] : []);
  };
  return run.clients.use(client, { rank: 0, waitsForPassword: true }, refreshInTurn).catch(naming(array));
}

/** The counterpart of `drift --strict`. It is no input, since the update that repairs drift refreshes too, and must not fail. */
function isStrict(): boolean {
  return !/^(0|false|)$/i.test(process.env.SANTRICITY_STRICT ?? "");
}

async function refreshed(
  outputs: Properties,
  { steps, result }: Plan,
  client: ArrayClient,
  notes: string[],
): Promise<Properties | undefined> {
  const type = typeOf(outputs);
  const declared = declaredOf(outputs);
  const restored = { ...without(outputs, ...Object.keys(fieldsOf(outputs)), "drift"), ...declared };
  // Not every difference has a property to show in, and this list makes each one a change.
  const drift = [...notes, ...result.changes.map(addressOf)];
  if (drift.length === 0) return restored;

  const isEntry = identifyingFields(type).length > 0;
  const missing = steps.filter(({ change }) => change.action === "add");
  const isGone = isEntry && notes.length === 0 && missing.length === steps[0]?.all.wanted.size;
  if (isGone && stateOf(outputs).formerly.length === 0) return undefined;
  // The other entries of a list are no concern of a single resource.
  if (type.item) return { ...restored, drift };
  // A field that one refresh took out would no longer be marked as secret when the next one put it back.
  if (headerOf(outputs).discreet) return { ...restored, drift };

  const live = await withLiveValues(accessOf(type, fieldsOf(declared)), steps, client);
  const [fields = isEntry ? fieldsOf(declared) : {}] = entriesIn(type, live);
  return { ...without(restored, ...Object.keys(fieldsOf(declared))), ...fields, drift };
}

/** What was applied, with the local passwords as they are now. The array tests its other secrets by itself. */
async function withPasswords(outputs: Properties): Promise<{ access: Desired; unchecked: Unchecked[] }> {
  const declared = accessOf(typeOf(outputs), fieldsOf(declaredOf(outputs)));
  const localUsers: Record<string, { password: string }> = {};
  const unchecked: Unchecked[] = [];
  for (const [name, user] of Object.entries(mapOf(declared.localUsers))) {
    const secret = valueAt(user, ["password"]);
    const password = await readSecret(secret);
    if (password !== undefined) localUsers[name] = { password };
    // The program may have dropped this user along with the variable. If it has not, its own check fails.
    else if (secret !== undefined)
      unchecked.push({
        resource: `localUsers.${name}`,
        reason: `The password of ${name} was not checked, since its variable or file cannot be read.`,
      });
  }
  return { access: { ...stateOf(outputs).applied, localUsers }, unchecked };
}
