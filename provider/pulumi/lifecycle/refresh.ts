// Compares the array with what a resource last wrote, and shows the differences in the resource's outputs.
import type { Desired } from "../../../schema/desired.js";
import type { Plan } from "../../../schema/plan.js";
import type { ArrayResult, Unchecked } from "../../../schema/report.js";
import { addressOf, isWithin, uncheckedByEmptyValues } from "../../engine/plan-effects.js";
import { standInPaths } from "../../engine/references.js";
import type { Turn } from "../../engine/turn.js";
import { asMap, valueAt, withValueAt, type Properties } from "../../formats/properties.js";
import { standIn } from "../../formats/secrets.js";
import { listUnwaived, withWaivers } from "../../formats/waivers.js";
import { oneLine } from "../../report/escape.js";
import { describeUnchecked } from "../../report/lines.js";
import { emptyValuesOf } from "../model/empty-values.js";
import { sectionsOf, type Inputs } from "../model/inputs.js";
import { outputProperties, parseOutputs, type Outputs, type State } from "../model/outputs.js";
import { entriesIn, fieldsSchema, identifyingFields } from "../model/section-resources.js";
import { readSecret } from "./declaration.js";
import { applyIgnoreChanges, lastDeclared, toPlaces } from "./ignore-changes.js";
import { adviceOnUnlistedCas } from "./intent.js";
import { describeChanges, logWarnings, withWarnings, type Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import type { Run } from "./run.js";
import { openStoredArray } from "./stored-connection.js";

/** What the array should hold, and the passwords that had to be left out of that. */
interface Expectation {
  access: Desired;
  unreadablePasswords: Unchecked[];
}

/** Gives undefined if the resource's entry is gone. It throws if the array cannot tell. */
export async function refresh(run: Run, outputs: Properties, log: Log): Promise<Properties | undefined> {
  const stored = parseOutputs(outputs);
  run.notes.recordWwn(stored);
  const { array, wwn, inTurn, failureOf } = await openStoredArray(run, stored, "refresh");
  if (isOtherArray(stored, wwn)) {
    log("warning", oneLine(`${array.name} has drifted: another array, with WWN ${wwn}, answers at its addresses.`));
    const restored = withoutDrift(stored);
    return outputProperties({ ...restored, shown: { ...restored.shown, drift: [`another array, with WWN ${wwn}`] } });
  }

  const expected = await readExpectation(stored.state);
  return inTurn({ rank: 0, waitsForPassword: true }, async (turn) => {
    const plan = await findDrift(turn, array.name, stored, expected);
    logWarnings(log, plan.result);
    if (plan.result.errors.length > 0) throw failureOf(plan.result);
    reportDrift(log, { ...plan.result, changes: turn.knownDifferences(plan) }, stored.shown);
    const refreshed = await withDrift(stored, plan, turn);
    return refreshed && outputProperties(refreshed);
  });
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
      unreadablePasswords.push({ code: "password-unreadable", resource: `localUsers.${name}`, reason });
    }
  }
  return { access: { ...applied, localUsers }, unreadablePasswords };
}

async function findDrift(turn: Turn, name: string, stored: Outputs, expected: Expectation): Promise<Plan> {
  const { shown, state } = stored;
  const { ignored } = applyIgnoreChanges(lastDeclared(stored), state.declared);
  const ignoredPlaces = toPlaces(state.declared, ignored);
  const { access, places } = await turn.leaveAlone(expected.access, ignoredPlaces);
  const exposedUsers = await usersWithStandInPassword(turn, name, expected.access);
  const scope = { ignored: places, partial: shown.type.section !== undefined };
  // The update that follows repairs only what a refresh has reported as drift, so untested secrets count as drift too.
  const plan = await turn.plan({ name, access, scope }, { drift: true, rewriteUntested: true });

  const isManaged = ({ resource = "" }: Unchecked): boolean => !isWithin(resource.split("."), ignoredPlaces);
  const unchecked = [...plan.result.unchecked, ...exposedUsers, ...expected.unreadablePasswords.filter(isManaged)];
  // The plugin's state may hold empty values that were only guessed from missing keys, so only a document's are reported.
  if (shown.header.document) unchecked.push(...uncheckedByEmptyValues(emptyValuesOf(shown)));
  const warnings = shown.type.onlyWatches ? adviceOnUnlistedCas(plan.result.changes) : [];
  const waived = withWaivers(unchecked, name, shown.header.waivers);
  return { ...plan, result: withWarnings({ ...plan.result, unchecked: waived }, warnings) };
}

function reportDrift(log: Log, { name, changes, unchecked }: ArrayResult, { header }: Inputs): void {
  if (changes.length > 0) log("warning", describeChanges(`${name} has drifted`, changes, header, { drift: true }));
  const gaps = listUnwaived(unchecked);
  if (isStrict() && gaps.length > 0) {
    const reasons = gaps.map(describeUnchecked).join(" ");
    throw new Error(oneLine(`${name} could not be checked fully, and SANTRICITY_STRICT is set. ${reasons}`));
  }
}

/** The counterpart of `drift --strict`. It is a variable, since a stored input would also fail the run that repairs the drift. */
function isStrict(): boolean {
  return !/^(0|false|)$/i.test(process.env.SANTRICITY_STRICT ?? "");
}

/** Under `ignoreChanges`, release 0.1.0 could write the stand-in as a user's password. This finds those for whom it still works. */
async function usersWithStandInPassword(turn: Turn, name: string, { localUsers = {} }: Desired): Promise<Unchecked[]> {
  const found: Unchecked[] = [];
  for (const [user, entry] of Object.entries(localUsers).filter(([, { password }]) => password === standIn)) {
    const { result } = await turn.plan(
      { name, access: { localUsers: { [user]: entry } }, scope: { partial: true } },
      { drift: true },
    );
    if (result.status !== "in-sync" || result.unchecked.some(({ resource }) => resource === "localUsers")) continue;
    const reason = `Anyone can log in as ${user} with the password "${standIn}", which release 0.1.0 wrote. Take the password out of ignoreChanges, and run \`pulumi up\`.`;
    found.push({ code: "placeholder-password", resource: `localUsers.${user}`, reason });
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
async function withDrift(stored: Outputs, plan: Plan, turn: Turn): Promise<Outputs | undefined> {
  const restored = withoutDrift(stored);
  const { shown: declared, state } = restored;
  const { changes } = plan.result;
  if (changes.length === 0) return restored;
  const { places, isAllMissing } = turn.locateDrift(plan);
  // One resource can be several entries on the array, as a bundle of certificates is. It is gone only if all of them are.
  const isGone = isEntry(declared) && isAllMissing;
  // After a failed update the resource has to stay, because older entries of it may still be on the array.
  if (isGone && state.appliedEarlier.length === 0) return undefined;

  const live = await readLiveFields(declared, plan, turn);
  // Other resources may be given these outputs, so a drifted secret keeps its declared value, and the state notes its path.
  const secrets = standInPaths(live, fieldsSchema(declared.type));
  const fields = secrets.reduce((each, path) => withValueAt(each, path, valueAt(declared.fields, path)), live);
  // Not every difference has a field to show in. This list makes sure that each one is a change to Pulumi. So it is there,
  // though empty, even if the update has only to set a password that could not be checked.
  const drift = turn
    .knownDifferences(plan)
    .map((change) => (declared.header.discreet ? change.resource : addressOf(change)));
  return {
    ...restored,
    shown: { ...declared, fields, drift },
    state: { ...state, drifted: { places, secrets } },
  };
}

/** Whether the resource is one entry of a section, such as a directory server, and not a whole section. */
function isEntry({ type }: Inputs): boolean {
  return identifyingFields(type).length > 0;
}

async function readLiveFields(declared: Inputs, plan: Plan, turn: Turn): Promise<Properties> {
  // The live value of a list would include entries that are not this resource's.
  if (declared.type.item) return declared.fields;
  // A secret field that one refresh took out would no longer be marked as secret when the next one put it back.
  if (declared.header.discreet) return declared.fields;
  const [live] = entriesIn(declared.type, await turn.readLiveValues(plan, sectionsOf(declared)));
  return live ?? (isEntry(declared) ? declared.fields : {});
}
