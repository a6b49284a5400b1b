// Compares a resource's new inputs with what is stored. If the program has changed them, it previews the update on the array,
// and throws if that is refused. Pulumi also calls this after a refresh, without a check, and then the array is not asked.
import type { DesiredArray } from "../../../schema/desired.js";
import { isWithin } from "../../engine/plan-effects.js";
import { loadArrayEntry } from "../../engine/program-documents.js";
import { differingPaths, isSameId, startsWith, valueAt, type Path } from "../../formats/properties.js";
import { comparableMetadata } from "../../formats/metadata.js";
import { comparableProperties, entryIdOf, type Inputs } from "../model/inputs.js";
import { refreshedInputs, type Outputs } from "../model/outputs.js";
import { identifyingFields } from "../model/sections.js";
import { isUnknown } from "../model/wire-values.js";
import { applyIgnoreChanges, ignoresLess, lastDeclared, toPlaces, type InputsWithIgnored } from "./ignore-changes.js";
import { declare, mayLoseLegacyInterface, readIntent, type Intent, type IntentReading } from "./intent.js";
import type { Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { ifReachable, preview } from "./preview.js";
import { resourceKey, type Run } from "./run.js";
import { readKnownPart } from "./unknowns.js";

export interface Diff {
  changed: Path[];
  /** The fields whose change makes this another entry of the array. */
  replaces: string[];
  /** The resource needs an update even if Pulumi sees no change in the inputs, as after a failed write. */
  unfinished: boolean;
}

type Update = Intent & { stored: Outputs };

export async function diffResource(run: Run, stored: Outputs, news: Inputs, log: Log): Promise<Diff> {
  const before = lastDeclared(stored);
  const checked = run.checked.get(resourceKey(news));
  run.notes.recordWwn(stored);
  run.notes.recordRename(stored, news);
  if (checked) run.successors.noteDiff(stored);
  const revalidated = checked?.isValid === false ? await revalidate(before, news) : undefined;

  const given = revalidated ?? applyIgnoreChanges(before, news);
  const changed = await findChangedPaths(stored, given);
  // Pulumi's copy of the inputs is from the check that failed. It may lack this change, so force an update.
  const mayBeMissed = revalidated !== undefined && changed.length > 0;
  const unfinished = stored.state.unfinished !== undefined || ignoresLess(stored.shown, news) || mayBeMissed;
  const diff = { changed, replaces: replacedFields(stored.shown, news), unfinished };

  const isUnchanged = changed.length === 0 && !unfinished;
  if (isUnchanged) {
    const array = await noteUnchanged(run, stored, revalidated);
    if (!checked || !array || !mayLoseLegacyInterface(run, array, given)) return diff;
  } else if (!checked) return diff;

  const known = await readKnownPart(revalidated ?? (await readIntent(before, news)), before, stored.shown.connection);
  if (!known) return diff;
  const update = { ...known, stored };
  return isUnchanged ? previewLegacyInterfaceUpdate(run, update, diff, log) : previewUpdate(run, update, diff, log);
}

/**
 * Under `ignoreChanges`, `check` validates values that a refresh read from the array, and those may be invalid. This validates
 * again with the values that the program last declared there. An error that remains is the program's, so it is thrown.
 */
async function revalidate(before: Inputs | undefined, news: Inputs): Promise<IntentReading> {
  const reading = await readIntent(before, news);
  if (reading.errors.length > 0) throw new Error(reading.errors.join("\n"));
  return reading;
}

/** Tells the run about a resource that needs no write, so that no other resource removes its entries. Gives its array. */
async function noteUnchanged(
  run: Run,
  stored: Outputs,
  revalidated: IntentReading | undefined,
): Promise<DesiredArray | undefined> {
  if (revalidated?.desired) await declare(run, { ...revalidated, desired: revalidated.desired }, { stored });
  // An unchanged resource never contacts its array, so the run learns from the state which array is at these addresses.
  const { desired } = await loadArrayEntry(stored.shown.connection, {}, isUnknown);
  if (desired) run.declared.noteWwn(desired.connection.controllers, stored.wwn);
  return desired;
}

/** A new directory server turns the legacy interface off. If the firmware has one, force an update that turns it on again. */
async function previewLegacyInterfaceUpdate(run: Run, intent: Update, diff: Diff, log: Log): Promise<Diff> {
  const handle = await declare(run, intent, { stored: intent.stored });
  const hasInterface = await ifReachable(run, handle, intent.desired.name, log, () => handle.hasLegacyInterface());
  return hasInterface ? previewUpdate(run, intent, { ...diff, unfinished: true }, log) : diff;
}

async function previewUpdate(run: Run, intent: Update, diff: Diff, log: Log): Promise<Diff> {
  const { desired, inputs, stored } = intent;
  const handle = await declare(run, intent, { stored });
  const hasMoved = async (): Promise<boolean> => isOtherArray(stored, await handle.identify());
  // A resource that has moved to another array is updated instead. A replacement would end by deleting the old entry, and fail.
  const isReplacement = diff.replaces.length > 0 && !(await ifReachable(run, handle, desired.name, log, hasMoved));
  if (isReplacement) {
    // Pulumi checks a replacement once more, as a create. Leaving the preview to that check shows the plan only once.
    run.replaced.set(resourceKey(inputs), stored);
    return diff;
  }
  const failures = await preview(run, handle, intent, log);
  if (failures.length > 0) throw new Error(failures.join("\n"));
  return { ...diff, replaces: [] };
}

async function findChangedPaths(stored: Outputs, { inputs, ignored }: InputsWithIgnored): Promise<Path[]> {
  const ignoredPlaces = toPlaces(inputs, ignored);
  const isAllDriftIgnored = stored.state.drifted?.places.every((place) => isWithin(place, ignoredPlaces));
  const before = comparableProperties(isAllDriftIgnored ? stored.state.declared : refreshedInputs(stored));
  const after = comparableProperties(inputs);

  const changed: Path[] = [];
  for (const path of differingPaths(before, after)) {
    if (ignored.some((start) => startsWith(path, start))) continue;
    if (!(await isSameMetadata(path, valueAt(before, path), valueAt(after, path)))) changed.push(path);
  }
  return changed;
}

function replacedFields(olds: Inputs, news: Inputs): string[] {
  if (isSameId(entryIdOf(olds), entryIdOf(news))) return [];
  return identifyingFields(olds.type).filter((field) => olds.fields[field] !== news.fields[field]);
}

/** Two downloads of one identity provider's metadata differ as text. Metadata that cannot be read counts as changed. */
async function isSameMetadata(path: Path, ...texts: [unknown, unknown]): Promise<boolean> {
  if (path.at(-2) !== "identityProvider" || path.at(-1) !== "metadata") return false;
  const [old, next] = await Promise.allSettled(texts.map((text) => comparableMetadata(String(text))));
  return old?.status === "fulfilled" && next?.status === "fulfilled" && old.value === next.value;
}
