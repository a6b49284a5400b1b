import { isAbsolute, parse, relative, resolve, sep } from "node:path";
import type { ArrayClient } from "../../api/client.js";
import { comparableInputs, replacementErrors, withNullsAsEmptyValues } from "../model/empty-values.js";
import { differingPaths, mapOf, valueAt, without, type Properties } from "../model/properties.js";
import { mapContents } from "../model/references.js";
import { inputsSchema } from "../model/sections.js";
import { standIn } from "../model/stand-in.js";
import { headerOf, typeOf } from "../model/state.js";
import { sendable, unknownPaths } from "../model/wire-values.js";
import { identify } from "./clients.js";
import { adminPasswordOf } from "./declaration.js";
import { ignoreChangesWarnings } from "./ignore-changes.js";
import { readIntent, type Intent } from "./intent.js";
import type { Log } from "./messages.js";
import { ifReachable, preview } from "./preview.js";
import { clientOf, resourceKey, type Run } from "./run.js";

export interface Checked {
  inputs: Properties;
  failures: string[];
}

/**
 * Validates inputs, and previews a create, so that guards stop it before any write. An update is previewed by `diff`, since
 * only that is given the state.
 */
export async function check(run: Run, olds: Properties | undefined, news: Properties, log: Log): Promise<Checked> {
  const given = withPortablePaths(withNullsAsEmptyValues(without(news, "drift", "wwn")));
  const header = headerOf(given);
  const { inputs, ignored, desired, errors, warnings } = await readIntent(olds, given);
  for (const warning of [...(header.warned ? [] : warnings), ...ignoreChangesWarnings(given)])
    log("warning", `${desired?.name ?? header.name ?? header.type}: ${warning}`);
  run.checked.set(resourceKey(inputs), { isValid: errors.length === 0 });
  // In an update, an error may lie in a value that `ignoreChanges` copied from the array. `diff` can tell, and reports the rest.
  const failures = olds ? replacementErrors(olds, news) : errors;
  // The WWN is an input so that a preview knows it. Pulumi takes the inputs of a dynamic resource for its outputs there.
  const withWwn = (wwn: unknown): Properties => sendable({ ...inputs, wwn });
  const sameAddresses = differingPaths(controllersOf(olds), controllersOf(inputs)).length === 0;
  const knownWwn = sameAddresses ? olds?.wwn : undefined;
  if (!desired || failures.length > 0) return { inputs: withWwn(knownWwn), failures };

  const intent: Intent = { desired, inputs, ignored, olds: run.replaced.get(resourceKey(inputs)) };
  const client = await declare(run, intent, olds);
  const isUnchanged = olds && differingPaths(comparableInputs(olds), comparableInputs(inputs)).length === 0;
  if (isUnchanged) return { inputs: withWwn(knownWwn), failures };
  const wwn = await ifReachable(run, client, desired.name, log, () => identify(client));
  const canPreview = !olds && unknownPaths(inputs).length === 0;
  return { inputs: withWwn(wwn ?? knownWwn), failures: canPreview ? await preview(run, client, intent, log) : [] };
}

/** Tells the other resources of the run what this one declares, and gives its client. */
export async function declare(run: Run, { desired, inputs }: Intent, olds?: Properties): Promise<ArrayClient> {
  run.claims.add(desired, headerOf(inputs));
  const client = await clientOf(run, desired, { olds, news: inputs });
  const password = desired.access.localUsers?.admin?.password;
  if (password !== undefined && password !== standIn) run.adminPasswords.set(client, adminPasswordOf(inputs));
  return client;
}

function controllersOf(inputs: Properties | undefined): unknown {
  return valueAt(inputs, ["__santricity", "controllers"]) ?? valueAt(inputs, ["array", "controllers"]);
}

/** Makes a document's `{ file }` paths start at the project's folder, so that the state holds on other machines. */
function withPortablePaths(inputs: Properties): Properties {
  const { folder, ...header } = headerOf(inputs);
  if (folder === undefined) return inputs;
  const moved = mapContents(inputs, inputsSchema(typeOf(inputs)), (value) => {
    const file = valueAt(value, ["file"]);
    return typeof file === "string" && !isAbsolute(file)
      ? { ...mapOf(value), file: portable(resolve(folder, file)) }
      : value;
  });
  return { ...mapOf(moved), __santricity: header };
}

/** A file that shares no folder with the project does not move with it. */
function portable(path: string): string {
  const topFolder = (of: string): string => of.slice(0, of.indexOf(sep, parse(of).root.length) + 1);
  return topFolder(path) === topFolder(process.cwd() + sep) ? relative(".", path).replaceAll(sep, "/") : path;
}
