// The plugin's operations on a resource. Each translates Pulumi's properties for the lifecycle that the dynamic
// provider also uses, and translates the result back. `olds` and `news` are Pulumi's words for the old and new inputs.
import {
  asMap,
  isSameId,
  valueAt,
  without,
  withValueAt,
  type Path,
  type Properties,
} from "../../formats/properties.js";
import { check, type Checked } from "../lifecycle/check.js";
import { diff } from "../lifecycle/diff.js";
import { ignoreChangesWarnings } from "../lifecycle/ignore-changes.js";
import { createSecretHider, type Log } from "../lifecycle/messages.js";
import { previewImpact } from "../lifecycle/preview.js";
import { refresh } from "../lifecycle/refresh.js";
import { remove } from "../lifecycle/remove.js";
import type { Run } from "../lifecycle/run.js";
import { write, type Written } from "../lifecycle/write.js";
import { parseInputs } from "../model/inputs.js";
import { toRefreshedInputs } from "../model/outputs.js";
import { typeNamed, type TypeName } from "../model/resource-types.js";
import { fieldsSchema, idOf } from "../model/section-resources.js";
import { concealed, fieldsOf, parseHeader, parseType, stateVersion, type Header } from "../model/state.js";
import {
  asSecret,
  revealed,
  secretPaths,
  sendable,
  withCamelCaseKeys,
  withSecretsOfRequest,
} from "../model/wire-values.js";
import { importEntry, matchesArray, withProgramInputs } from "./import.js";

/** One request about one resource. */
export interface ResourceCall {
  run: Run;
  connection: Properties;
  type: TypeName;
  urn: string;
  log: Log;
  /** The keys of the connection that are Pulumi secrets. */
  secretSettings: string[];
  /** Takes the resource's secret inputs out of a text. */
  hide: (text: string) => string;
}

type ResourceContext = Pick<ResourceCall, "type" | "connection" | "secretSettings">;

/** A resource as Pulumi has it. */
export interface StoredResource {
  inputs: Properties;
  outputs: Properties;
}

export interface PropertyChange {
  path: Path;
  kind: "add" | "update" | "delete";
  replaces: boolean;
}

const urnPath = ["__santricity", "urn"];

export async function checkInputs(call: ResourceCall, olds: Properties, asWritten: Properties): Promise<Checked> {
  const news = withCamelCaseKeys(asWritten, fieldsSchema(typeNamed(call.type)));
  // Pulumi also checks what an import has read, which lacks the passwords.
  if (valueAt(news, ["__santricity", "imported"])) return { inputs: news, failures: [] };
  const fields = asMap(revealed(news));
  const secretAt = otherSecretPaths(call, news);
  const discreet = secretAt.some(([property]) => property !== "array");

  const given = withConnectionAndHeader(call, fields, {
    urn: call.urn,
    discreet: discreet || undefined,
    secretAt: secretAt.length > 0 ? secretAt : undefined,
  });
  const before = olds.__santricity ? fromPulumi(call, olds) : undefined;
  const { inputs, failures } = await check(call.run, before, given, call.log);
  return { inputs: toPulumi(call, inputs, news), failures: failures.map(call.hide) };
}

/** Makes a function that takes the secrets of the provider, and of these inputs or outputs, out of a text. */
export function createHider(context: ResourceContext, resources: Properties[]): ResourceCall["hide"] {
  return createSecretHider(
    ...resources.map((each) =>
      withConnectionAndHeader(context, asMap(revealed(each)), { secretAt: otherSecretPaths(context, each) }),
    ),
  );
}

/** The places of the inputs other than passwords that are Pulumi secrets. */
function otherSecretPaths(context: ResourceContext, properties: Properties): Path[] {
  const fields = fieldsOf(properties);
  const passwords = secretPaths(concealed(withConnectionAndHeader(context, asMap(revealed(fields))))).map(String);
  const others = secretPaths(fields).filter((path) => !passwords.includes(String(path)));
  return [...others, ...context.secretSettings.map((key) => ["array", key])];
}

/** The changed properties, or undefined if no update is needed. An empty list asks for an update to finish earlier work. */
export async function diffInputs(
  call: ResourceCall,
  stored: StoredResource,
  news: Properties,
  ignoreChanges: string[],
): Promise<PropertyChange[] | undefined> {
  const outputs = await readOutputs(call, stored);
  const inputs = withIgnoreChanges(fromPulumi(call, news), ignoreChanges);
  for (const warning of ignoreChangesWarnings(parseInputs(inputs))) call.log("warning", warning);
  const isSameEntry = isSameId(idOf(parseType(inputs), outputs), idOf(parseType(inputs), inputs));
  const justImported = parseHeader(outputs).imported && !parseHeader(inputs).imported;
  if (justImported && isSameEntry && (await matchesArray(call.run, parseInputs(inputs)))) return undefined;
  const { changed, replaces, unfinished } = await diff(call.run, outputs, inputs, call.log);
  if (changed.length === 0 && !unfinished) return undefined;
  const olds = toRefreshedInputs(outputs);
  return changed
    .filter(([property]) => property !== "__santricity")
    .map((path) => ({
      path,
      kind: kindOfChange(valueAt(olds, path), valueAt(inputs, path)),
      replaces: replaces.includes(String(path[0])),
    }));
}

function kindOfChange(before: unknown, after: unknown): PropertyChange["kind"] {
  if (before === undefined) return "add";
  return after === undefined ? "delete" : "update";
}

/** Only a create and an update tell the plugin that Pulumi is previewing. */
export function previewSave(call: ResourceCall, news: Properties): Promise<void> {
  return previewImpact(call.run, fromPulumi(call, news), call.log);
}

/** Creates the resource, or updates it if one is stored. */
export async function save(
  call: ResourceCall,
  stored: StoredResource | undefined,
  news: Properties,
  ignoreChanges: string[] = [],
): Promise<Written> {
  const inputs = withIgnoreChanges(fromPulumi(call, news), ignoreChanges);
  const olds = stored && (await readOutputs(call, stored));
  const { id, outputs, failures } = await write(call.run, olds, inputs, call.log);
  return { id, outputs: toPulumi(call, outputs, news), failures: failures.map(call.hide) };
}

/** Refreshes, or imports if nothing is stored. Undefined if the entry is gone. */
export async function read(
  call: ResourceCall,
  id: string,
  stored: StoredResource,
): Promise<(StoredResource & { id: string }) | undefined> {
  const found = stored.outputs.__state
    ? { id, outputs: await refresh(call.run, await readOutputs(call, stored), call.log) }
    : await importEntry(call.run, parseInputs(withConnectionAndHeader(call, {})), id, call.log);
  if (!found.outputs) return undefined;
  return {
    id: found.id,
    outputs: toPulumi(call, found.outputs, stored.inputs),
    inputs: toPulumi(call, toRefreshedInputs(found.outputs), stored.inputs),
  };
}

export async function destroy(call: ResourceCall, stored: StoredResource): Promise<void> {
  await remove(call.run, await readOutputs(call, stored), call.log);
}

function withConnectionAndHeader(
  { connection, type }: ResourceContext,
  fields: Properties,
  more: Partial<Header> = {},
): Properties {
  const header: Header = { version: stateVersion, type, controllers: connection.controllers, ...more };
  return sendable({ ...fields, array: connection, __santricity: header });
}

function readOutputs(call: ResourceCall, { inputs, outputs }: StoredResource): Promise<Properties> {
  return withProgramInputs(fromPulumi(call, outputs), fromPulumi(call, inputs));
}

/** Unwraps the secrets, and adds the provider's connection and the resource's URN where the lifecycle looks for them. */
function fromPulumi({ connection, urn }: ResourceCall, properties: Properties): Properties {
  const plain: Properties = { ...asMap(revealed(properties)), array: connection };
  return plain.__santricity ? withValueAt(plain, urnPath, urn) : plain;
}

function withIgnoreChanges(inputs: Properties, ignored: string[]): Properties {
  return ignored.length > 0 ? { ...inputs, __santricity: { ...parseHeader(inputs), ignored } } : inputs;
}

/** Takes the connection and the URN out again, and marks as secret the passwords and all that was secret in the request. */
function toPulumi({ secretSettings }: ResourceCall, properties: Properties, request: Properties): Properties {
  const own = withValueAt(without(properties, "array"), urnPath, undefined);
  const reply = withSecretsOfRequest(concealed(own), request);
  const path = ["__santricity", "controllers"];
  return secretSettings.includes("controllers") ? withValueAt(reply, path, asSecret(valueAt(reply, path))) : reply;
}
