import type { Desired } from "../../../schema/desired.js";
import type { Unchecked } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { addressOf } from "../../plan/change.js";
import { planArray, type Plan } from "../../plan/plan.js";
import { uncheckedByEmptyValues } from "../../plan/unchecked.js";
import { oneLine } from "../../report/escape.js";
import { describeUnchecked } from "../../report/lines.js";
import { mapOf, valueAt, without, withValueAt, type Properties } from "../model/properties.js";
import { accessOf, entriesIn, fieldsSchema, identifyingFields } from "../model/sections.js";
import { standIn, standInPaths } from "../model/stand-in.js";
import { declaredOf, fieldsOf, headerOf, stateOf, typeOf, type State } from "../model/state.js";
import { identify } from "./clients.js";
import { readSecret, requireConnection } from "./declaration.js";
import { applyIgnoreChanges, lastDeclared } from "./ignore-changes.js";
import { isWithin, leaveAlone, placesOf, placesOfStep } from "./ignored-places.js";
import { withLiveValues } from "./live-values.js";
import { describeChanges, failuresOf, logWarnings, type Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { clientOf, rethrowWithArrayName, type Run } from "./run.js";
import { adviceOnStrangers } from "./trust-store.js";

/**
 * The outputs with the array's values where it differs from what was declared, or undefined if the entry is gone.
 * It throws if the array cannot tell.
 */
export async function refresh(run: Run, outputs: Properties, log: Log): Promise<Properties | undefined> {
  const array = await requireConnection(outputs);
  const client = await clientOf(run, array, { olds: outputs });
  const wwn = await identify(client).catch(rethrowWithArrayName(array));
  if (isOtherArray(outputs, wwn)) {
    log("warning", oneLine(`${array.name} has drifted: another array, with WWN ${wwn}, answers at its addresses.`));
    return { ...withoutDrift(outputs), drift: [`another array, with WWN ${wwn}`] };
  }
  const { ignored } = applyIgnoreChanges(lastDeclared(outputs), declaredOf(outputs));
  const places = placesOf(declaredOf(outputs), ignored);
  const { access: applied, unchecked } = await withPasswords(outputs);

  const refreshInTurn = async (): Promise<Properties | undefined> => {
    const { access, isLeftAlone } = await leaveAlone(client, applied, places);
    const exposed = await standInsThatLogIn(client, array.name, applied);
    const plan = await planArray(client, array.name, access, {
      isLeftAlone,
      drift: true,
      // Only what a refresh reports as drift is repaired by the update that follows.
      rewriteUntested: true,
      partial: typeOf(outputs).section !== undefined,
    });
    const { result } = plan;
    result.unchecked.push(
      ...exposed,
      ...unchecked.filter(({ resource = "" }) => !isWithin(resource.split("."), places)),
    );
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
    return refreshed(outputs, plan, client);
  };
  return run.clients.use(client, { rank: 0, waitsForPassword: true }, refreshInTurn).catch(rethrowWithArrayName(array));
}

/** The counterpart of `drift --strict`. It is no input, since the update that repairs drift refreshes too, and must not fail. */
function isStrict(): boolean {
  return !/^(0|false|)$/i.test(process.env.SANTRICITY_STRICT ?? "");
}

/** Under `ignoreChanges`, release 0.1.0 could write the stand-in as a user's password. Its state then holds that text. */
async function standInsThatLogIn(
  client: ArrayClient,
  name: string,
  { localUsers = {} }: Desired,
): Promise<Unchecked[]> {
  const found: Unchecked[] = [];
  for (const [user, entry] of Object.entries(localUsers).filter(([, { password }]) => password === standIn)) {
    const { result } = await planArray(client, name, { localUsers: { [user]: entry } }, { partial: true, drift: true });
    if (result.status !== "in-sync" || result.unchecked.some(({ resource }) => resource === "localUsers")) continue;
    const reason = `Anyone can log in as ${user} with the password "${standIn}", which release 0.1.0 wrote. Take the password out of ignoreChanges, and run \`pulumi up\`.`;
    found.push({ resource: `localUsers.${user}`, reason });
  }
  return found;
}

/** The outputs as the last write left them. */
function withoutDrift(outputs: Properties): Properties {
  const others = without(outputs, ...Object.keys(fieldsOf(outputs)), "drift");
  return { ...others, ...declaredOf(outputs), __state: without({ ...stateOf(outputs) }, "drifted") };
}

async function refreshed(
  outputs: Properties,
  { steps, result }: Plan,
  client: ArrayClient,
): Promise<Properties | undefined> {
  const type = typeOf(outputs);
  const { discreet } = headerOf(outputs);
  const restored = withoutDrift(outputs);
  if (result.changes.length === 0) return restored;

  const isEntry = identifyingFields(type).length > 0;
  const missing = steps.filter(({ change }) => change.action === "add");
  const isGone = isEntry && missing.length === steps[0]?.all.wanted.size;
  if (isGone && stateOf(outputs).formerly.length === 0) return undefined;

  const declared = fieldsOf(restored);
  // The other entries of a list are no concern of a single resource. And a field that one refresh took out would no longer
  // be marked as secret when the next one put it back.
  const live = type.item || discreet ? undefined : await withLiveValues(accessOf(type, declared), steps, client);
  const [shown = isEntry ? declared : {}] = live ? entriesIn(type, live) : [declared];
  const secrets = standInPaths(shown, fieldsSchema(type));
  const fields = secrets.reduce((each, path) => withValueAt(each, path, valueAt(declared, path)), shown);
  const state: State = { ...stateOf(restored), drifted: { places: steps.flatMap(placesOfStep), secrets } };
  // Not every difference has a property to show in, and this list makes each one a change.
  const drift = result.changes.map((change) => (discreet ? change.resource : addressOf(change)));
  return { ...without(restored, ...Object.keys(declared)), ...fields, drift, __state: state };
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
