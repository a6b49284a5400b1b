// The plugin's resources, on plain data. They are the dynamic provider's, with `array` taken from the configuration.
import type { Path } from "../../config/tree.js";
import { check, type Checked } from "../lifecycle/check.js";
import { diff } from "../lifecycle/diff.js";
import type { Log } from "../lifecycle/messages.js";
import { refresh } from "../lifecycle/refresh.js";
import { remove } from "../lifecycle/remove.js";
import type { Run } from "../lifecycle/run.js";
import { write, type Written } from "../lifecycle/write.js";
import { mapOf, valueAt, without, type Properties } from "../model/properties.js";
import { typeNamed, type TypeName } from "../model/resource-types.js";
import { fieldsSchema } from "../model/sections.js";
import { concealed, fieldsOf, headerOf, inputsOf, stateVersion, type Header } from "../model/state.js";
import { sendable } from "../model/wire-values.js";
import { possibleEmptyValues, possibleNulls } from "./dropped-nulls.js";
import { importEntry, matchesArray, withProgramInputs } from "./import.js";
import { withCamelCaseKeys } from "./python-keys.js";
import { asSecretAs, revealed, secretPaths } from "./secrets.js";

/** One request about one resource. */
export interface Call {
  run: Run;
  connection: Properties;
  type: TypeName;
  log: Log;
}

/** A resource as the engine has it. */
export interface Stored {
  inputs: Properties;
  outputs: Properties;
}

export interface PropertyChange {
  path: Path;
  kind: "add" | "update" | "delete";
  replaces: boolean;
}

export async function checkInputs(call: Call, olds: Properties, typed: Properties): Promise<Checked> {
  const news = withCamelCaseKeys(typed, fieldsSchema(typeNamed(call.type)));
  // The engine also checks what an import has read, which lacks the passwords.
  if (valueAt(news, ["__santricity", "imported"])) return { inputs: news, failures: [] };
  const fields = mapOf(revealed(news));
  const passwords = secretPaths(concealed(completed(call, fields))).map(String);
  const discreet = secretPaths(fieldsOf(news)).some((path) => !passwords.includes(String(path)));
  const nulls = possibleNulls(call.type, mapOf(revealed(olds)), fields);
  const emptyValues = possibleEmptyValues(mapOf(revealed(olds)), fields);
  const given = completed(call, { ...fields, ...nulls }, { discreet: discreet || undefined, emptyValues });
  const { inputs, failures } = await check(
    call.run,
    olds.__santricity ? opened(call, olds) : undefined,
    given,
    call.log,
  );
  return { inputs: closed(inputs, news), failures };
}

/** Undefined if there is nothing to do. */
export async function diffInputs(call: Call, stored: Stored, news: Properties): Promise<PropertyChange[] | undefined> {
  const olds = await outputsOf(call, stored);
  const inputs = opened(call, news);
  const { changed, replaces, unfinished } = await diff(call.run, olds, inputs);
  if (changed.length === 0 && !unfinished) return undefined;
  const justImported = headerOf(olds).imported && !headerOf(inputs).imported;
  if (justImported && replaces.length === 0 && (await matchesArray(call.run, inputs))) return undefined;
  return changed
    .filter(([property]) => property !== "__santricity")
    .map((path) => ({
      path,
      kind: valueAt(olds, path) === undefined ? "add" : valueAt(inputs, path) === undefined ? "delete" : "update",
      replaces: replaces.includes(String(path[0])),
    }));
}

export async function save(call: Call, stored: Stored | undefined, news: Properties): Promise<Written> {
  const written = await write(call.run, stored && (await outputsOf(call, stored)), opened(call, news), call.log);
  return { ...written, outputs: closed(written.outputs, news) };
}

/** Refreshes, or imports if nothing is stored. Undefined if the entry is gone. */
export async function read(call: Call, id: string, stored: Stored): Promise<(Stored & { id: string }) | undefined> {
  const found = stored.outputs.__state
    ? { id, outputs: await refresh(call.run, await outputsOf(call, stored), call.log) }
    : await importEntry(call.run, completed(call, {}), id, call.log);
  if (!found.outputs) return undefined;
  return {
    id: found.id,
    outputs: closed(found.outputs, stored.inputs),
    inputs: closed(inputsOf(found.outputs), stored.inputs),
  };
}

export async function destroy(call: Call, stored: Stored): Promise<void> {
  await remove(call.run, await outputsOf(call, stored), call.log);
}

function completed({ connection, type }: Call, fields: Properties, more: Partial<Header> = {}): Properties {
  const header: Header = { version: stateVersion, type, controllers: connection.controllers, ...more };
  return sendable({ ...fields, array: connection, __santricity: header });
}

function outputsOf(call: Call, { inputs, outputs }: Stored): Promise<Properties> {
  return withProgramInputs(opened(call, outputs), opened(call, inputs));
}

function opened({ connection }: Call, properties: Properties): Properties {
  return { ...mapOf(revealed(properties)), array: connection };
}

function closed(properties: Properties, request: Properties): Properties {
  return asSecretAs(concealed(without(properties, "array")), request);
}
