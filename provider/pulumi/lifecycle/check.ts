import { isAbsolute, parse, relative, resolve, sep } from "node:path";
import type { Desired, DesiredArray } from "../../../schema/desired.js";
import type { ArrayResult } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";
import { planArray } from "../../plan/plan.js";
import { indented } from "../../report/escape.js";
import { comparableInputs, replacementErrors, withNullsAsEmptyValues } from "../model/empty-values.js";
import { differingPaths, mapOf, valueAt, type Properties } from "../model/properties.js";
import { mapContents } from "../model/references.js";
import { inputsSchema } from "../model/sections.js";
import { headerOf, typeOf } from "../model/state.js";
import { sendable, unknownPaths } from "../model/wire-values.js";
import { adminPasswordOf, allowedBy, readDeclaration } from "./declaration.js";
import { digestsOf, hasNewSecrets } from "./digests.js";
import { describeChanges, failuresOf, logWarnings, type Log } from "./messages.js";
import { clientOf, type Run } from "./run.js";
import { planWithoutWrites } from "./watch.js";
import { twinError } from "./write.js";

export interface Checked {
  inputs: Properties;
  failures: string[];
}

/** Validates inputs. If they are known and have changed, it also plans them, so that guards stop a preview. */
export async function check(run: Run, olds: Properties | undefined, news: Properties, log: Log): Promise<Checked> {
  const given = withPortablePaths(withNullsAsEmptyValues(news));
  const header = headerOf(given);
  const { desired, errors, warnings } = await readDeclaration(given);
  if (!header.warned)
    for (const warning of warnings) log("warning", `${desired?.name ?? header.name ?? header.type}: ${warning}`);
  errors.push(...replacementErrors(olds, news));
  if (!desired || errors.length > 0) return { inputs: { ...given, digests: olds?.digests }, failures: errors };

  const inputs = sendable({ ...given, digests: await digestsOf(given, desired.access) });
  run.claims.add(desired, header);
  const client = await clientOf(run, desired, { olds, news: inputs });
  if (desired.access.localUsers?.admin) run.adminPasswords.set(client, adminPasswordOf(inputs));
  const changed = !olds || differingPaths(comparableInputs(olds), comparableInputs(inputs)).length > 0;
  if (!changed || unknownPaths(inputs).length > 0 || run.silent.has(client)) return { inputs, failures: [] };

  try {
    const result = await run.clients.use(client, { rank: -Infinity }, (wwn) => {
      run.claims.locate(desired.connection.controllers, wwn);
      return preview(run, client, desired, olds, inputs);
    });
    return { inputs, failures: [...twinError(run, desired, header), ...report(result, inputs, log)] };
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    if (error.code === "unreachable") run.silent.add(client);
    // The array, or the right password, may come with another resource of this run. The write will tell.
    log("warning", indented(`${desired.name}: the changes could not be checked on the array. ${error.message}`));
    return { inputs, failures: [] };
  }
}

async function preview(
  run: Run,
  client: ArrayClient,
  desired: DesiredArray,
  olds: Properties | undefined,
  inputs: Properties,
): Promise<ArrayResult> {
  const { section, needs, onlyWatches } = typeOf(inputs);
  if (onlyWatches) return (await planWithoutWrites(client, desired)).result;
  const elsewhere = run.claims.on(desired);
  // A password is judged by the policy that this run is about to set, and so on.
  const needed = needs && elsewhere.findLast((access) => access[needs])?.[needs];
  const access: Desired = { ...(needs && needed && { [needs]: needed }), ...desired.access };
  const { result } = await planArray(client, desired.name, access, {
    partial: section !== undefined,
    allow: allowedBy(inputs),
    resendSecrets: olds && hasNewSecrets(olds, inputs),
    formerly: olds && !olds.drift ? (await readDeclaration(olds)).desired?.access : undefined,
    elsewhere,
    emptyValues: desired.emptyValues,
  });
  if (!needed) return result;
  // The other resource answers for its own changes and refusals, under its own `allow`.
  const theirs =
    result.refusals.length > 0 ? (await planArray(client, desired.name, { [needs]: needed })).result.refusals : [];
  const refusals = result.refusals.filter(({ message }) => theirs.every((other) => other.message !== message));
  return { ...result, refusals, changes: result.changes.filter(({ resource }) => !resource.startsWith(needs)) };
}

function report(result: ArrayResult, inputs: Properties, log: Log): string[] {
  logWarnings(log, result);
  if (result.changes.length > 0) log("info", describeChanges(result.name, result.changes, headerOf(inputs)));
  // A failure that may pass must not keep the other arrays from their turn.
  for (const text of failuresOf({ ...result, refusals: [] })) log("warning", text);
  return failuresOf({ ...result, errors: [] });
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
