// The edge of the lifecycle. Both providers call these functions with Pulumi's untyped properties. Each parses them once, runs
// the operation on typed inputs and outputs, and turns the result back into properties.
import { isMap, type Properties } from "../../formats/properties.js";
import { inputProperties, parseInputs } from "../model/inputs.js";
import { outputProperties, parseOutputs } from "../model/outputs.js";
import { parseHeader } from "../model/state.js";
import { checkResource } from "./check.js";
import { diffResource, type Diff } from "./diff.js";
import { askForImpact, showImpact } from "./impact.js";
import type { Log } from "./messages.js";
import { refreshResource } from "./refresh.js";
import { removeResource } from "./remove.js";
import type { Run } from "./run.js";
import { writeResource } from "./write.js";

export interface Checked {
  inputs: Properties;
  failures: string[];
}

export interface Written {
  id: string;
  outputs: Properties;
  /** If there are any, the array was changed in part, and the outputs must be stored all the same. */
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

export async function diff(run: Run, outputs: Properties, news: Properties, log: Log): Promise<Diff> {
  return diffResource(run, parseOutputs(outputs), parseInputs(withKnownPart(run, news)), log);
}

/** For a preview only, after `check` or `diff`. It shows nothing unless the program has asked for the impact. */
export async function previewImpact(run: Run, news: Properties, log: Log): Promise<void> {
  await showImpact(run, parseInputs(withKnownPart(run, news)), log);
}

/** `olds` are the stored outputs, or undefined for a create. */
export async function write(run: Run, olds: Properties | undefined, news: Properties, log: Log): Promise<Written> {
  const { id, outputs, failures } = await writeResource(run, olds && parseOutputs(olds), parseInputs(news), log);
  return { id, outputs: outputProperties(outputs), failures };
}

/** Gives undefined if the resource's entry is gone from the array. */
export async function refresh(run: Run, outputs: Properties, log: Log): Promise<Properties | undefined> {
  const refreshed = await refreshResource(run, parseOutputs(outputs), log);
  return refreshed && outputProperties(refreshed);
}

export async function remove(run: Run, outputs: Properties, log: Log): Promise<void> {
  await removeResource(run, parseOutputs(outputs), log);
}

/** The inputs with what an AccessDocument knows of them in a preview. See program/document-inputs.ts. */
function withKnownPart(run: Run, news: Properties): Properties {
  const { knownPart, ...header } = parseHeader(news);
  if (isMap(knownPart)) run.knownParts.set(header.urn, knownPart);
  const part = run.knownParts.get(header.urn);
  return part ? { ...news, ...part, __santricity: header } : news;
}
