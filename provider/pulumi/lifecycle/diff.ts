import type { Path } from "../../config/tree.js";
import { essenceOf } from "../../identity/metadata.js";
import { comparableInputs } from "../model/empty-values.js";
import { differingPaths, valueAt, type Properties } from "../model/properties.js";
import { identifyingFields, idOf, isSameId } from "../model/sections.js";
import { inputsOf, stateOf, typeOf, wwnOf } from "../model/state.js";
import { load } from "./declaration.js";
import type { Run } from "./run.js";

export interface Diff {
  changed: Path[];
  /** The properties whose change makes this another entry of the array. */
  replaces: string[];
  /** An earlier write failed, so there is work to do even if nothing has changed. */
  unfinished: boolean;
}

/** Compares inputs with what is stored. It does not ask the array: that is what a refresh is for. */
export async function diff(run: Run, outputs: Properties, news: Properties): Promise<Diff> {
  const type = typeOf(outputs);
  const changed: Path[] = [];
  for (const path of differingPaths(comparableInputs(inputsOf(outputs)), comparableInputs(news))) {
    if (!(await isSameMetadata(path, valueAt(outputs, path), valueAt(news, path)))) changed.push(path);
  }
  const moved = !isSameId(idOf(type, outputs), idOf(type, news));
  const replaces = identifyingFields(type).filter((field) => moved && outputs[field] !== news[field]);

  // An unchanged resource never contacts its array, and this is how its claim gets matched by WWN all the same.
  const { desired } = await load(outputs.array, {});
  if (desired && changed.length === 0) run.claims.locate(desired.connection.controllers, wwnOf(outputs));
  return { changed, replaces, unfinished: stateOf(outputs).unfinished !== undefined };
}

/** A new download of metadata that is given as text is no change. One that cannot be read, or is unknown, may be. */
async function isSameMetadata(path: Path, ...texts: [unknown, unknown]): Promise<boolean> {
  if (path.slice(-2).join() !== "identityProvider,metadata") return false;
  const [old, next] = await Promise.allSettled(texts.map((text) => essenceOf(String(text))));
  return old?.status === "fulfilled" && next?.status === "fulfilled" && old.value === next.value;
}
