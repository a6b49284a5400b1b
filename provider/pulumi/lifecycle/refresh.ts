// Compares the array with what a resource last wrote, and shows the differences in the resource's outputs.
import type { Desired } from "../../../schema/desired.js";
import type { ArrayResult, Unchecked } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { planArray, type Plan } from "../../plan/plan.js";
import { uncheckedByEmptyValues } from "../../plan/unchecked.js";
import { oneLine } from "../../report/escape.js";
import { describeUnchecked } from "../../report/lines.js";
import { emptyValuesOf } from "../model/empty-values.js";
import { sectionsOf, type Inputs } from "../model/inputs.js";
import type { Outputs, State } from "../model/outputs.js";
import { mapOf, valueAt } from "../model/properties.js";
import { standIn } from "../model/stand-in.js";
import { identify } from "./clients.js";
import { readSecret, requireConnection } from "./declaration.js";
import { withDrift, withoutDrift } from "./drifted-outputs.js";
import { applyIgnoreChanges, lastDeclared } from "./ignore-changes.js";
import { isWithin, leaveAlone, placesOf } from "./ignored-places.js";
import { refreshOrder } from "./job-order.js";
import { describeChanges, failuresOf, logWarnings, type Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { clientOf, rethrowWithArrayName, type Run } from "./run.js";
import { adviceOnUnlistedCas } from "./trust-store.js";

/** What the array should hold, and the passwords that had to be left out of that. */
interface Expectation {
  access: Desired;
  unreadablePasswords: Unchecked[];
}

/** Gives undefined if the resource's entry is gone. It throws if the array cannot tell. */
export async function refreshResource(run: Run, stored: Outputs, log: Log): Promise<Outputs | undefined> {
  run.notes.recordWwn(stored);
  const array = await requireConnection(stored.shown);
  const client = await clientOf(run, array, { stored });
  const wwn = await identify(client).catch(rethrowWithArrayName(array));
  if (isOtherArray(stored, wwn)) {
    log("warning", oneLine(`${array.name} has drifted: another array, with WWN ${wwn}, answers at its addresses.`));
    const restored = withoutDrift(stored);
    return { ...restored, shown: { ...restored.shown, drift: [`another array, with WWN ${wwn}`] } };
  }

  const expected = await expectationOf(stored.state);
  const compare = async (): Promise<Outputs | undefined> => {
    const plan = await findDrift(client, array.name, stored, expected);
    reportOrThrow(log, plan.result, stored.shown);
    return withDrift(stored, plan, client);
  };
  return run.clients.use(client, refreshOrder, compare).catch(rethrowWithArrayName(array));
}

/** What was applied, with the local passwords read again from their sources. The array tests its other secrets by itself. */
async function expectationOf({ declared, applied }: State): Promise<Expectation> {
  const localUsers: Record<string, { password: string }> = {};
  const unreadablePasswords: Unchecked[] = [];
  for (const [name, user] of Object.entries(mapOf(sectionsOf(declared).localUsers))) {
    const secret = valueAt(user, ["password"]);
    const password = await readSecret(secret);
    if (password !== undefined) {
      localUsers[name] = { password };
    } else if (secret !== undefined) {
      // This is no error, since the program may have dropped the user along with the variable. If it has not, `check` fails.
      const reason = `The password of ${name} was not checked, since its variable or file cannot be read.`;
      unreadablePasswords.push({ resource: `localUsers.${name}`, reason });
    }
  }
  return { access: { ...applied, localUsers }, unreadablePasswords };
}

async function findDrift(client: ArrayClient, name: string, stored: Outputs, expected: Expectation): Promise<Plan> {
  const { shown, state } = stored;
  const { ignored } = applyIgnoreChanges(lastDeclared(stored), state.declared);
  const ignoredPlaces = placesOf(state.declared, ignored);
  const { access, isLeftAlone } = await leaveAlone(client, expected.access, ignoredPlaces);
  const exposedUsers = await usersWithStandInPassword(client, name, expected.access);
  const plan = await planArray(client, name, access, {
    isLeftAlone,
    drift: true,
    // The update that follows repairs only what a refresh has reported as drift.
    rewriteUntested: true,
    partial: shown.type.section !== undefined,
  });

  const { unchecked, warnings, changes } = plan.result;
  const isManaged = ({ resource = "" }: Unchecked): boolean => !isWithin(resource.split("."), ignoredPlaces);
  unchecked.push(...exposedUsers, ...expected.unreadablePasswords.filter(isManaged));
  // Only a document's empty values are certain. A state of the plugin may hold some that were only a guess.
  if (shown.header.document) unchecked.push(...uncheckedByEmptyValues(emptyValuesOf(shown)));
  if (shown.type.onlyWatches) warnings.push(...adviceOnUnlistedCas(changes));
  return plan;
}

function reportOrThrow(log: Log, result: ArrayResult, { header }: Inputs): void {
  const { name, errors, changes, unchecked } = result;
  logWarnings(log, result);
  if (errors.length > 0) throw new Error(failuresOf(result).join("\n"));
  if (changes.length > 0) log("warning", describeChanges(`${name} has drifted`, changes, header, { drift: true }));
  if (isStrict() && unchecked.length > 0) {
    const reasons = unchecked.map(describeUnchecked).join(" ");
    throw new Error(oneLine(`${name} could not be checked fully, and SANTRICITY_STRICT is set. ${reasons}`));
  }
}

/** The counterpart of `drift --strict`. As an input it would also fail the refresh of the update that repairs the drift. */
function isStrict(): boolean {
  return !/^(0|false|)$/i.test(process.env.SANTRICITY_STRICT ?? "");
}

/** Under `ignoreChanges`, release 0.1.0 could write the stand-in as a user's password. This finds those for whom it still works. */
async function usersWithStandInPassword(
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
