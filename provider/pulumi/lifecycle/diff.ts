import type { Path } from "../../config/tree.js";
import { comparableMetadata } from "../../formats/metadata.js";
import { comparableInputs } from "../model/empty-values.js";
import { differingPaths, startsWith, valueAt, type Properties } from "../model/properties.js";
import { identifyingFields, idOf, isSameId } from "../model/sections.js";
import { refreshedInputsOf } from "../model/stand-in.js";
import { declaredOf, stateOf, typeOf, wwnOf } from "../model/state.js";
import { unknownPaths } from "../model/wire-values.js";
import { declare } from "./check.js";
import { identify } from "./clients.js";
import { loadArrayEntry } from "./declaration.js";
import { applyIgnoreChanges, ignoresLess, lastDeclared, type Ignoring } from "./ignore-changes.js";
import { readIntent, type Intent } from "./intent.js";
import { isWithin, placesOf } from "./ignored-places.js";
import type { Log } from "./messages.js";
import { isOtherArray } from "./other-array.js";
import { ifReachable, preview } from "./preview.js";
import { resourceKey, type Run } from "./run.js";

export interface Diff {
  changed: Path[];
  /** The properties whose change makes this another entry of the array. */
  replaces: string[];
  /** There is work to do even if the engine sees no change in the inputs, as after a failed write. */
  unfinished: boolean;
}

/**
 * Compares inputs with what is stored. If the program has changed them, it previews the update on the array, and throws if
 * that is refused. A refresh calls this too, with inputs that were not checked, and then the array is not asked.
 */
export async function diff(run: Run, outputs: Properties, news: Properties, log: Log): Promise<Diff> {
  const before = lastDeclared(outputs);
  const checked = run.checked.get(resourceKey(news));
  const mustBeReadAgain = checked?.isValid === false;
  const readAgain = mustBeReadAgain ? await readIntent(before, news) : undefined;
  if (readAgain?.errors.length) throw new Error(readAgain.errors.join("\n"));

  const changed = await changedPaths(outputs, readAgain ?? applyIgnoreChanges(before, news));
  const replaces = replacedFields(outputs, news);
  const unfinished =
    stateOf(outputs).unfinished !== undefined || ignoresLess(outputs, news) || (mustBeReadAgain && changed.length > 0);
  const result = { changed, replaces, unfinished };

  if (changed.length === 0 && !unfinished) {
    if (readAgain?.desired) await declare(run, { ...readAgain, desired: readAgain.desired }, outputs);
    // An unchanged resource never contacts its array, and this is how its claim gets matched by WWN all the same.
    const { desired } = await loadArrayEntry(outputs.array, {});
    if (desired) run.claims.locate(desired.connection.controllers, wwnOf(outputs));
    return result;
  }
  if (!checked || unknownPaths(news).length > 0) return result;
  const { desired, ...ignoring } = readAgain ?? (await readIntent(before, news));
  return desired ? previewUpdate(run, { ...ignoring, desired, olds: outputs }, result, log) : result;
}

async function previewUpdate(run: Run, intent: Intent, result: Diff, log: Log): Promise<Diff> {
  const { desired, inputs, olds = {} } = intent;
  const client = await declare(run, intent, olds);
  const isOther = async (): Promise<boolean> => isOtherArray(olds, await identify(client));
  // On another array there is nothing to replace, and the delete that a replacement ends with could never succeed.
  if (result.replaces.length > 0 && !(await ifReachable(run, client, desired.name, log, isOther))) {
    // The engine checks a replacement once more, as a create, and that shows the one plan.
    run.replaced.set(resourceKey(inputs), olds);
    return result;
  }
  const failures = await preview(run, client, intent, log);
  if (failures.length > 0) throw new Error(failures.join("\n"));
  return { ...result, replaces: [] };
}

async function changedPaths(outputs: Properties, { inputs, ignored }: Ignoring): Promise<Path[]> {
  const drifted = stateOf(outputs).drifted?.places;
  const places = placesOf(inputs, ignored);
  const isAllIgnored = drifted?.every((place) => isWithin(place, places));
  const stored = isAllIgnored ? declaredOf(outputs) : refreshedInputsOf(outputs);

  const changed: Path[] = [];
  for (const path of differingPaths(comparableInputs(stored), comparableInputs(inputs))) {
    if (ignored.some((start) => startsWith(path, start))) continue;
    if (!(await isSameMetadata(path, valueAt(stored, path), valueAt(inputs, path)))) changed.push(path);
  }
  return changed;
}

function replacedFields(outputs: Properties, news: Properties): string[] {
  const type = typeOf(outputs);
  const isSameEntry = isSameId(idOf(type, outputs), idOf(type, news));
  return isSameEntry ? [] : identifyingFields(type).filter((field) => outputs[field] !== news[field]);
}

/** A new download of metadata that is given as text is no change. One that cannot be read, or is unknown, may be. */
async function isSameMetadata(path: Path, ...texts: [unknown, unknown]): Promise<boolean> {
  if (path.slice(-2).join() !== "identityProvider,metadata") return false;
  const [old, next] = await Promise.allSettled(texts.map((text) => comparableMetadata(String(text))));
  return old?.status === "fulfilled" && next?.status === "fulfilled" && old.value === next.value;
}
