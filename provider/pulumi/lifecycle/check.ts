// Pulumi's first call for each resource of a program. It validates the inputs, and previews a create, so that guards stop it
// before any write. An update is previewed by `diff` instead, because only that call is given the stored outputs.
import { isAbsolute, parse, relative, resolve, sep } from "node:path";
import { schemas } from "../../engine/document.js";
import { asMap, isSameValue, valueAt } from "../../formats/properties.js";
import { replacementErrors, withNullsAsEmptyValues } from "../model/empty-values.js";
import { comparableProperties, controllersOf, mapInputContents, type Inputs } from "../model/inputs.js";
import { unknownText } from "../model/wire-values.js";
import { emptyApproval, type Risk } from "./approvals.js";
import { ignoreChangesWarnings } from "./ignore-changes.js";
import { declare, readIntent, type Intent, type IntentReading } from "./intent.js";
import type { Log } from "./messages.js";
import { warnIfNotPinned } from "./other-array.js";
import { ifReachable, preview } from "./preview.js";
import { resourceKey, type Run } from "./run.js";
import { checkRisks, forSavedPlan, usesSavedPlan } from "./saved-plan.js";
import { describeUnknownConnection, readKnownPart, unknownSections } from "./unknowns.js";

export async function checkResource(
  run: Run,
  olds: Inputs | undefined,
  news: Inputs,
  log: Log,
): Promise<{ inputs: Inputs; failures: string[] }> {
  run.waves.join(news.header);
  const given = normalised(news);
  const reading = await readIntent(olds, given);
  logInputWarnings(log, given, reading);
  const { errors } = reading;
  run.checked.set(resourceKey(reading.inputs), { isValid: errors.length === 0 });

  const inputs = { ...reading.inputs, wwn: wwnFromBefore(olds, reading.inputs) };
  // In an update, an error may lie in a value that `ignoreChanges` copied from the array. Only `diff` can tell, so it reports them.
  const failures = olds ? replacementErrors(olds, news) : errors;
  if (errors.length > 0 || failures.length > 0) return { inputs, failures };

  const stored = run.replaced.get(resourceKey(inputs));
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
  const intent: Intent = { ...known, inputs, stored };
  const { desired } = intent;
  const handle = await declare(run, intent, { olds });
  const isUnchanged = olds && isSameValue(comparableProperties(olds), comparableProperties(inputs));
  const wwn = isUnchanged ? undefined : await ifReachable(run, handle, desired.name, log, () => handle.identify());
  const checked = { ...inputs, wwn: wwn ?? inputs.wwn };
  if (!olds) run.successors.noteCreate(checked, { isWritten: false });

  run.declared.noteWwn(desired.connection.controllers, checked.wwn);
  await warnIfNotPinned(run.declared, desired, checked.wwn, log);
  const conflicts = await run.declared.conflictErrors(desired, intent);
  if (conflicts.length > 0) return { inputs: checked, failures: conflicts };

  const approval = emptyApproval(olds, inputs, unknownSections(inputs));
  run.approvals.begin(inputs, approval);
  const readRisks = (): Promise<Risk[]> => checkRisks(run, handle, intent, { olds, wwn, approval });
  const risks = usesSavedPlan(run) && !isUnchanged ? await ifReachable(run, handle, desired.name, log, readRisks) : [];
  return {
    inputs: usesSavedPlan(run) ? await forSavedPlan(checked, { ...reading, desired, olds, approval, risks }) : checked,
    failures: olds ? [] : await preview(run, handle, intent, log),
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
