// Compares a resource's new inputs with what is stored. If the program has changed them, it previews the update on the array,
// and throws if that is refused. A refresh calls this too, with inputs that were not checked, and then the array is not asked.
import type { DesiredArray } from "../../../schema/desired.js";
import type { Path } from "../../config/tree.js";
import { comparableMetadata } from "../../formats/metadata.js";
import { readLegacyInterface } from "../../resources/legacy-interface.js";
import { comparableProperties, entryIdOf, hasUnknowns, type Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { differingPaths, startsWith, valueAt } from "../model/properties.js";
import { identifyingFields, isSameId } from "../model/sections.js";
import { refreshedInputs } from "../model/stand-in.js";
import { identify } from "./clients.js";
import { loadArrayEntry } from "./declaration.js";
import { applyIgnoreChanges, ignoresLess, lastDeclared, type InputsWithIgnored } from "./ignore-changes.js";
import { isWithin, placesOf } from "./ignored-places.js";
import { declare, readIntent, type Intent, type IntentReading } from "./intent.js";
import { mayLoseLegacyInterface } from "./legacy-interface.js";
import type { Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { ifReachable, preview } from "./preview.js";
import { resourceKey, type Run } from "./run.js";

export interface Diff {
  changed: Path[];
  /** The fields whose change makes this another entry of the array. */
  replaces: string[];
  /** There is work to do even if the engine sees no change in the inputs, as after a failed write. */
  unfinished: boolean;
}

export async function diffResource(run: Run, stored: Outputs, news: Inputs, log: Log): Promise<Diff> {
  const before = lastDeclared(stored);
  const checked = run.checked.get(resourceKey(news));
  run.notes.recordWwn(stored);
  run.notes.recordRename(stored, news);
  if (checked) run.successors.noteCompared(stored);
  const secondReading = checked?.isValid === false ? await readAgainOrThrow(before, news) : undefined;

  const given = secondReading ?? applyIgnoreChanges(before, news);
  const changed = await changedPaths(stored, given);
  // The engine has the inputs of the failed check, so it may not see what the second reading found.
  const isHiddenFromEngine = secondReading !== undefined && changed.length > 0;
  const unfinished = stored.state.unfinished !== undefined || ignoresLess(stored.shown, news) || isHiddenFromEngine;
  const diff = { changed, replaces: replacedFields(stored.shown, news), unfinished };

  if (changed.length === 0 && !unfinished) {
    const array = await noteUnchanged(run, stored, secondReading);
    if (!checked || !array || !mayLoseLegacyInterface(run, array, given)) return diff;
    const { desired, inputs, ignored } = secondReading ?? (await readIntent(before, news));
    return desired ? previewRestoring(run, { desired, inputs, ignored, stored }, diff, log) : diff;
  }
  if (!checked || hasUnknowns(news)) return diff;
  const { desired, inputs, ignored } = secondReading ?? (await readIntent(before, news));
  return desired ? previewUpdate(run, { desired, inputs, ignored, stored }, diff, log) : diff;
}

/**
 * `check` found errors, but it had only the refreshed inputs to put at the ignored places. Errors that remain with the
 * declared ones there are the program's own.
 */
async function readAgainOrThrow(before: Inputs | undefined, news: Inputs): Promise<IntentReading> {
  const reading = await readIntent(before, news);
  if (reading.errors.length > 0) throw new Error(reading.errors.join("\n"));
  return reading;
}

/** Tells the run about a resource that needs no write, so that no other resource removes its entries. Gives its array. */
async function noteUnchanged(
  run: Run,
  stored: Outputs,
  secondReading: IntentReading | undefined,
): Promise<DesiredArray | undefined> {
  if (secondReading?.desired) await declare(run, { ...secondReading, desired: secondReading.desired }, { stored });
  // An unchanged resource never contacts its array, so the run learns from the state which array is at these addresses.
  const { desired } = await loadArrayEntry(stored.shown.connection, {});
  if (desired) run.declared.noteWwn(desired.connection.controllers, stored.wwn);
  return desired;
}

/** An unchanged resource is updated to turn the legacy interface on again, if the array's firmware has one. */
async function previewRestoring(run: Run, intent: Intent & { stored: Outputs }, diff: Diff, log: Log): Promise<Diff> {
  const client = await declare(run, intent, { stored: intent.stored });
  const isOn = await ifReachable(run, client, intent.desired.name, log, () => readLegacyInterface(client));
  return isOn === undefined ? diff : previewUpdate(run, intent, { ...diff, unfinished: true }, log);
}

async function previewUpdate(run: Run, intent: Intent & { stored: Outputs }, diff: Diff, log: Log): Promise<Diff> {
  const { desired, inputs, stored } = intent;
  const client = await declare(run, intent, { stored });
  const hasMoved = async (): Promise<boolean> => isOtherArray(stored, await identify(client));
  // On another array there is nothing to replace, and the delete that a replacement ends with could never succeed.
  const isReplacement = diff.replaces.length > 0 && !(await ifReachable(run, client, desired.name, log, hasMoved));
  if (isReplacement) {
    // The engine checks a replacement once more, as a create. Leaving the preview to that check shows the plan only once.
    run.replaced.set(resourceKey(inputs), stored);
    return diff;
  }
  const failures = await preview(run, client, intent, log);
  if (failures.length > 0) throw new Error(failures.join("\n"));
  return { ...diff, replaces: [] };
}

async function changedPaths(stored: Outputs, { inputs, ignored }: InputsWithIgnored): Promise<Path[]> {
  const ignoredPlaces = placesOf(inputs, ignored);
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
