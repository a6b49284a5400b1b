// Compares the array with what a resource last wrote, and shows the differences in the resource's outputs.
import type { Desired } from "../../../schema/desired.js";
import type { ArrayResult, Unchecked } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { addressOf } from "../../plan/change.js";
import { isWithin, placesOfStep } from "../../plan/places.js";
import { planArray, type Plan } from "./planning.js";
import { uncheckedByEmptyValues } from "../../plan/unchecked.js";
import { oneLine } from "../../report/escape.js";
import { describeUnchecked } from "../../report/lines.js";
import type { Step } from "../../resources/step.js";
import { emptyValuesOf } from "../model/empty-values.js";
import { sectionsOf, type Inputs } from "../model/inputs.js";
import type { Outputs, State } from "../model/outputs.js";
import { asMap, valueAt, withValueAt, type Properties } from "../model/properties.js";
import { entriesIn, fieldsSchema, identifyingFields } from "../model/sections.js";
import { standIn, standInPaths } from "../model/stand-in.js";
import { identify } from "./clients.js";
import { readSecret, requireConnection } from "./declaration.js";
import { applyIgnoreChanges, lastDeclared } from "./ignore-changes.js";
import { leaveAlone, toPlaces } from "./ignored-places.js";
import { adviceOnUnlistedCas } from "./intent.js";
import { withLiveValues } from "./live-values.js";
import { describeChanges, describeFailures, logWarnings, type Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { prepareClient, rethrowWithArrayName, type Run } from "./run.js";

/** What the array should hold, and the passwords that had to be left out of that. */
interface Expectation {
  access: Desired;
  unreadablePasswords: Unchecked[];
}

/** Gives undefined if the resource's entry is gone. It throws if the array cannot tell. */
export async function refreshResource(run: Run, stored: Outputs, log: Log): Promise<Outputs | undefined> {
  run.notes.recordWwn(stored);
  const array = await requireConnection(stored.shown);
  const client = await prepareClient(run, array, { stored });
  const wwn = await identify(client).catch(rethrowWithArrayName(array));
  if (isOtherArray(stored, wwn)) {
    log("warning", oneLine(`${array.name} has drifted: another array, with WWN ${wwn}, answers at its addresses.`));
    const restored = withoutDrift(stored);
    return { ...restored, shown: { ...restored.shown, drift: [`another array, with WWN ${wwn}`] } };
  }

  const expected = await readExpectation(stored.state);
  const compare = async (): Promise<Outputs | undefined> => {
    const plan = await findDrift(client, array.name, stored, expected);
    reportOrThrow(log, plan.result, stored.shown);
    return withDrift(stored, plan, client);
  };
  return run.clients.use(client, { rank: 0, waitsForPassword: true }, compare).catch(rethrowWithArrayName(array));
}

/** What was applied, with the local passwords read again from their sources. The array tests its other secrets by itself. */
async function readExpectation({ declared, applied }: State): Promise<Expectation> {
  const localUsers: Record<string, { password: string }> = {};
  const unreadablePasswords: Unchecked[] = [];
  for (const [name, user] of Object.entries(asMap(sectionsOf(declared).localUsers))) {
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
  const ignoredPlaces = toPlaces(state.declared, ignored);
  const { access, places } = await leaveAlone(client, expected.access, ignoredPlaces);
  const exposedUsers = await usersWithStandInPassword(client, name, expected.access);
  const plan = await planArray(client, name, access, {
    ignored: places,
    drift: true,
    // The update that follows repairs only what a refresh has reported as drift.
    rewriteUntested: true,
    partial: shown.type.section !== undefined,
  });

  const { unchecked, warnings, changes } = plan.result;
  const isManaged = ({ resource = "" }: Unchecked): boolean => !isWithin(resource.split("."), ignoredPlaces);
  unchecked.push(...exposedUsers, ...expected.unreadablePasswords.filter(isManaged));
  // The plugin's state may hold empty values that were only guessed from missing keys, so only a document's are reported.
  if (shown.header.document) unchecked.push(...uncheckedByEmptyValues(emptyValuesOf(shown)));
  if (shown.type.onlyWatches) warnings.push(...adviceOnUnlistedCas(changes));
  return plan;
}

function reportOrThrow(log: Log, result: ArrayResult, { header }: Inputs): void {
  const { name, errors, changes, unchecked } = result;
  logWarnings(log, result);
  if (errors.length > 0) throw new Error(describeFailures(result).join("\n"));
  if (changes.length > 0) log("warning", describeChanges(`${name} has drifted`, changes, header, { drift: true }));
  if (isStrict() && unchecked.length > 0) {
    const reasons = unchecked.map(describeUnchecked).join(" ");
    throw new Error(oneLine(`${name} could not be checked fully, and SANTRICITY_STRICT is set. ${reasons}`));
  }
}

/** The counterpart of `drift --strict`. It is a variable, since a stored input would also fail the run that repairs the drift. */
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

/** The outputs as the last write left them, without what an earlier refresh found. */
function withoutDrift(stored: Outputs): Outputs {
  const { shown, state } = stored;
  return {
    ...stored,
    shown: { ...state.declared, providerCode: shown.providerCode },
    state: { ...state, drifted: undefined },
  };
}

/** The outputs with the array's values wherever the plan found a difference, or undefined if the resource's entry is gone. */
async function withDrift(stored: Outputs, { steps, result }: Plan, client: ArrayClient): Promise<Outputs | undefined> {
  const restored = withoutDrift(stored);
  const { shown: declared, state } = restored;
  if (result.changes.length === 0) return restored;
  // After a failed update the resource has to stay, because older entries of it may still be on the array.
  if (isEntryGone(declared, steps) && state.appliedEarlier.length === 0) return undefined;

  const live = await liveFields(declared, steps, client);
  // Other resources may be given these outputs, so a drifted secret keeps its declared value, and the state notes its path.
  const secrets = standInPaths(live, fieldsSchema(declared.type));
  const fields = secrets.reduce((each, path) => withValueAt(each, path, valueAt(declared.fields, path)), live);
  // Not every difference has a field to show in. This list makes sure that each one is a change to Pulumi.
  const drift = result.changes.map((change) => (declared.header.discreet ? change.resource : addressOf(change)));
  return {
    ...restored,
    shown: { ...declared, fields, drift },
    state: { ...state, drifted: { places: steps.flatMap(placesOfStep), secrets } },
  };
}

/** Whether the resource is one entry of a section, such as a directory server, and not a whole section. */
function isEntry({ type }: Inputs): boolean {
  return identifyingFields(type).length > 0;
}

/** One resource can be several entries on the array, as a bundle of certificates is. It is gone only if all of them are. */
function isEntryGone(declared: Inputs, steps: Step[]): boolean {
  const missing = steps.filter(({ change }) => change.action === "add");
  return isEntry(declared) && missing.length === steps[0]?.all.wanted.size;
}

async function liveFields(declared: Inputs, steps: Step[], client: ArrayClient): Promise<Properties> {
  // The live value of a list would include entries that are not this resource's.
  if (declared.type.item) return declared.fields;
  // A secret field that one refresh took out would no longer be marked as secret when the next one put it back.
  if (declared.header.discreet) return declared.fields;
  const [live] = entriesIn(declared.type, await withLiveValues(sectionsOf(declared), steps, client));
  return live ?? (isEntry(declared) ? declared.fields : {});
}
