// Compares a resource's new inputs with what is stored. If the program has changed them, it previews the update on the array,
// and throws if that is refused. Pulumi also calls this after a refresh, without a check, and then the array is not asked.
import { isWithin } from "../../engine/plan-effects.js";
import { comparableMetadata } from "../../formats/metadata.js";
import {
  differingPaths,
  isSameId,
  isSameValue,
  startsWith,
  valueAt,
  type Path,
  type Properties,
} from "../../formats/properties.js";
import { comparableProperties, entryIdOf, parseInputs, type Inputs } from "../model/inputs.js";
import { parseOutputs, refreshedInputs, type Outputs } from "../model/outputs.js";
import { identifyingFields } from "../model/section-resources.js";
import { tryConnection } from "./declaration.js";
import { applyIgnoreChanges, ignoresLess, lastDeclared, toPlaces, type InputsWithIgnored } from "./ignore-changes.js";
import { declare, mayLoseLegacyInterface, readIntent, type Job } from "./intent.js";
import type { Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { ifReachable, preview } from "./preview.js";
import { memoOf, storedKey, withKnownPart, type Run } from "./run.js";
import { readKnownPart } from "./unknowns.js";

export interface Diff {
  changed: Path[];
  /** The fields whose change makes this another entry of the array. */
  replaces: string[];
  /** The resource needs an update even if Pulumi sees no change in the inputs, as after a failed write. */
  unfinished: boolean;
}

/**
 * A refresh is given only the state, so an AccessDocument's waivers have to be stored there, and only an update can store
 * them. So this asks for one if they have changed and there would be none otherwise.
 */
export async function diff(run: Run, outputs: Properties, properties: Properties, log: Log): Promise<Diff> {
  const [stored, news] = [parseOutputs(outputs), parseInputs(withKnownPart(run, properties))];
  const found = await diffSettings(run, stored, news, log);
  const hasNewWaivers = !isSameValue(stored.shown.header.waivers ?? [], news.header.waivers ?? []);
  const memo = memoOf(run, news);
  memo.hasOnlyNewWaivers = hasNewWaivers && found.changed.length === 0 && !found.unfinished;
  return memo.hasOnlyNewWaivers ? { ...found, changed: [["__santricity", "waivers"]] } : found;
}

async function diffSettings(run: Run, stored: Outputs, news: Inputs, log: Log): Promise<Diff> {
  const before = lastDeclared(stored);
  const { isValid } = memoOf(run, news);
  const wasChecked = isValid !== undefined;
  run.notes.recordWwn(stored);
  run.notes.recordRename(stored, news);
  if (wasChecked) run.diffed.add(storedKey(stored));
  // Under `ignoreChanges`, `check` validates values that a refresh read from the array, and those may be invalid. So validate
  // again with the values that the program last declared there. An error that remains is the program's.
  const revalidated = isValid === false ? await readIntent(before, news) : undefined;
  if (revalidated?.errors.length) throw new Error(revalidated.errors.join("\n"));

  const given = revalidated ?? applyIgnoreChanges(before, news);
  const changed = await findChangedPaths(stored, given);
  // Pulumi's copy of the inputs is from the check that failed. It may lack this change, so force an update.
  const mayBeMissed = revalidated !== undefined && changed.length > 0;
  const unfinished = stored.state.unfinished !== undefined || ignoresLess(stored.shown, news) || mayBeMissed;
  const found = { changed, replaces: replacedFields(stored.shown, news), unfinished };

  const isUnchanged = changed.length === 0 && !unfinished;
  if (isUnchanged) {
    // The run has to hear of a resource that needs no write, so that no other resource removes its entries.
    if (revalidated?.desired) await declare(run, { ...revalidated, desired: revalidated.desired }, { stored }, log);
    // An unchanged resource never contacts its array, so the run learns from the state which array is at these addresses.
    const array = await tryConnection(stored.shown);
    if (array) run.declared.noteWwn(array.connection.controllers, stored.wwn);
    if (!array || !mayLoseLegacyInterface(run, array, given)) return found;
  }
  if (!wasChecked) return found;

  const known = await readKnownPart(revalidated ?? (await readIntent(before, news)), before, stored.shown.connection);
  if (!known) return found;
  const job = await declare(run, { ...known, stored }, { stored }, log);
  if (!isUnchanged) return previewUpdate(job, stored, found);
  // A new directory server turns the legacy interface off. If the firmware has one, force an update that turns it on again.
  const hasInterface = await ifReachable(job, () => job.handle.hasLegacyInterface());
  return hasInterface ? previewUpdate(job, stored, { ...found, unfinished: true }) : found;
}

async function previewUpdate(job: Job, stored: Outputs, found: Diff): Promise<Diff> {
  const hasMoved = async (): Promise<boolean> => isOtherArray(stored, await job.handle.identify());
  // A resource that has moved to another array is updated instead. A replacement would end by deleting the old entry, and fail.
  const isReplacement = found.replaces.length > 0 && !(await ifReachable(job, hasMoved));
  if (isReplacement) {
    // Pulumi checks a replacement once more, as a create. Leaving the preview to that check shows the plan only once.
    memoOf(job.run, job.inputs).replaces = stored;
    return found;
  }
  const failures = await preview(job);
  if (failures.length > 0) throw new Error(failures.join("\n"));
  return { ...found, replaces: [] };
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
