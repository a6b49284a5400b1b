// Pulumi's first call for each resource of a program. It validates the inputs, and previews a create, so that guards stop it
// before any write. An update is previewed by `diff` instead, because only that call is given the stored outputs.
import { isAbsolute, parse, relative, resolve, sep } from "node:path";
import { schemas } from "../../engine/document.js";
import { asMap, isSameValue, valueAt, type Properties } from "../../formats/properties.js";
import { oneLine } from "../../report/escape.js";
import { replacementErrors, withNullsAsEmptyValues } from "../model/empty-values.js";
import {
  comparableProperties,
  controllersOf,
  inputProperties,
  mapInputContents,
  parseInputs,
  type Inputs,
} from "../model/inputs.js";
import { isUnknown, unknownText } from "../model/wire-values.js";
import { emptyApproval, type Risk } from "./approvals.js";
import { ignoreChangesWarnings } from "./ignore-changes.js";
import { declare, readIntent, type IntentReading, type Job } from "./intent.js";
import type { Log } from "./messages.js";
import { ifReachable, preview } from "./preview.js";
import { memoOf, withKnownPart, type Run } from "./run.js";
import { checkRisks, forSavedPlan, usesSavedPlan } from "./saved-plan.js";
import { describeUnknownConnection, readKnownPart, unknownSections } from "./unknowns.js";

export interface Checked<Form = Properties> {
  inputs: Form;
  failures: string[];
}

/** `olds` are the stored inputs, or undefined for a create. */
export async function check(run: Run, olds: Properties | undefined, news: Properties, log: Log): Promise<Checked> {
  const given = withKnownPart(run, news);
  const errors = askForImpact(run, parseInputs(given), news.impact);
  const { inputs, failures } = await checkResource(run, olds && parseInputs(olds), parseInputs(given), log);
  // What Pulumi sent as unknown goes back as unknown, since a saved plan is held against the checked inputs.
  const asSent = given === news ? {} : { array: news.array, access: news.access };
  return { inputs: { ...inputProperties(inputs), ...asSent }, failures: [...errors, ...failures] };
}

async function checkResource(run: Run, olds: Inputs | undefined, news: Inputs, log: Log): Promise<Checked<Inputs>> {
  run.waves.join(news.header);
  const given = normalised(news);
  const reading = await readIntent(olds, given);
  logInputWarnings(log, given, reading);
  const { errors } = reading;
  const memo = memoOf(run, reading.inputs);
  memo.isValid = errors.length === 0;

  const inputs = { ...reading.inputs, wwn: wwnFromBefore(olds, reading.inputs) };
  // In an update, an error may lie in a value that `ignoreChanges` copied from the array. Only `diff` can tell, so it reports them.
  const failures = olds ? replacementErrors(olds, news) : errors;
  if (errors.length > 0 || failures.length > 0) return { inputs, failures };

  const stored = memo.replaces;
  const known = await readKnownPart(reading, olds, (olds ?? stored?.shown)?.connection);
  if (!known) {
    log("warning", describeUnknownConnection(reading));
    const approval = emptyApproval(olds, inputs, Object.keys(schemas.access.properties ?? {}));
    run.approvals.begin(inputs, approval);
    const unread = { ...inputs, wwn: inputs.wwn ?? unknownText };
    return {
      inputs: usesSavedPlan(run) ? await forSavedPlan(unread, { ...reading, olds, approval }) : inputs,
      failures,
    };
  }
  const job = await declare(run, { ...known, inputs, stored }, { olds }, log);
  const { desired, handle } = job;
  const isUnchanged = olds && isSameValue(comparableProperties(olds), comparableProperties(inputs));
  const wwn = isUnchanged ? undefined : await ifReachable(job, () => handle.identify());
  const checked = { ...inputs, wwn: wwn ?? inputs.wwn };
  if (!olds) run.created.set(inputs.header.urn, { inputs: checked, isWritten: false });

  run.declared.noteWwn(desired.connection.controllers, checked.wwn);
  await warnIfNotPinned(job, checked.wwn);
  const conflicts = await run.declared.conflictErrors(desired, job);
  if (conflicts.length > 0) return { inputs: checked, failures: conflicts };

  const approval = emptyApproval(olds, inputs, unknownSections(inputs));
  run.approvals.begin(inputs, approval);
  const readRisks = (): Promise<Risk[]> => checkRisks(job, { olds, wwn, approval });
  const risks = usesSavedPlan(run) && !isUnchanged ? await ifReachable(job, readRisks) : [];
  return {
    inputs: usesSavedPlan(run) ? await forSavedPlan(checked, { ...reading, desired, olds, approval, risks }) : checked,
    failures: olds ? [] : await preview(job),
  };
}

/** The inputs in the form in which they are stored, without what an earlier check or refresh added to them. */
function normalised(news: Inputs): Inputs {
  const header = { ...news.header, wave: undefined };
  return withPortablePaths(withNullsAsEmptyValues({ ...news, header, drift: undefined, wwn: undefined }));
}

function logInputWarnings(log: Log, inputs: Inputs, { desired, warnings }: IntentReading): void {
  const { header } = inputs;
  const subject = desired?.name ?? header.name ?? header.type;
  for (const warning of [...(header.warned ? [] : warnings), ...ignoreChangesWarnings(inputs)])
    log("warning", `${subject}: ${warning}`);
}

/** The WWN that an earlier check found still holds, as long as the addresses are the same. */
function wwnFromBefore(olds: Inputs | undefined, news: Inputs): string | undefined {
  const addressesOf = (inputs: Inputs): unknown => inputs.header.controllers ?? controllersOf(inputs);
  return olds && isSameValue(addressesOf(olds), addressesOf(news)) ? olds.wwn : undefined;
}

/**
 * A document's `{ file }` paths start at the document's own folder. They are stored as paths from the Pulumi project's folder,
 * so that the state is still right when the project is checked out on another machine.
 */
function withPortablePaths(inputs: Inputs): Inputs {
  const { folder, ...header } = inputs.header;
  if (folder === undefined) return inputs;
  return mapInputContents({ ...inputs, header }, (value) => {
    const file = valueAt(value, ["file"]);
    const isRelative = typeof file === "string" && !isAbsolute(file);
    return isRelative ? { ...asMap(value), file: fromProjectFolder(resolve(folder, file)) } : value;
  });
}

/** A file that shares no folder with the project would not move with it, so its path stays absolute. */
function fromProjectFolder(path: string): string {
  const topFolder = (of: string): string => of.slice(0, of.indexOf(sep, parse(of).root.length) + 1);
  return topFolder(path) === topFolder(process.cwd() + sep) ? relative(".", path).replaceAll(sep, "/") : path;
}

/** Only a pin protects a new resource, or one on a machine without notes. One warning stands for all the arrays of a run. */
async function warnIfNotPinned(
  { run, desired: { name, connection }, log }: Job,
  wwn: string | undefined,
): Promise<void> {
  if (connection.wwn !== undefined || !(await run.declared.isFirstToWarn("not-pinned"))) return;
  const advice = `Add ${wwn ? `wwn: "${wwn}"` : "it"} to its connection, and pin the other arrays too.`;
  log("warning", oneLine(`${name} has no pinned \`wwn\`, so a wrong address could configure another array. ${advice}`));
}

/** Notes whether the program asks for the impact, and gives what is wrong with the value. It is never stored, so it is no change. */
function askForImpact(run: Run, inputs: Inputs, impact: unknown): string[] {
  if (impact === undefined || impact === null || isUnknown(impact)) return [];
  if (inputs.type.section) return ["impact: Only an ArrayAccess or an AccessDocument takes this. Take it out."];
  if (typeof impact !== "boolean") return ["impact: This must be true or false."];
  if (impact) memoOf(run, inputs).impact = {};
  return [];
}
