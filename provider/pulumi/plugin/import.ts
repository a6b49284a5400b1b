// `pulumi import` and the `import` option: reading an entry that exists, and matching a program's inputs with it.
import { exportSection, joinSections } from "../../engine/live-values.js";
import { dropSecrets, withoutSecrets } from "../../engine/references.js";
import type { Turn } from "../../engine/turn.js";
import { isSameId, mapValues, type Properties } from "../../formats/properties.js";
import { standIn } from "../../formats/secrets.js";
import { readLive } from "../../import/live.js";
import { oneLine } from "../../report/escape.js";
import { readDeclaration, requireConnection } from "../lifecycle/declaration.js";
import type { Log } from "../lifecycle/messages.js";
import { readInTurn, type Run } from "../lifecycle/run.js";
import { parseInputs, type Inputs } from "../model/inputs.js";
import { outputProperties, parseOutputs, type State } from "../model/outputs.js";
import type { ResourceType } from "../model/resource-types.js";
import { entriesIn, fieldsSchema, idOf, sectionSchema, toSections } from "../model/section-resources.js";
import { parseHeader } from "../model/state.js";

interface Imported {
  id: string;
  outputs: Properties;
}

/** Reads an entry that Pulumi does not know yet. `blank` is a resource with no fields, only a connection and a header. */
export async function importEntry(run: Run, blank: Inputs, id: string, log: Log): Promise<Imported> {
  const { type } = blank;
  const array = await requireConnection(blank);
  return readInTurn(run, array, undefined, async (turn) => {
    const { wwn } = turn;
    const entries = entriesIn(type, await (type.section ? readSection(turn, type) : readAll(turn, log)));
    const found = entries.find((entry) => isSameId(idOf(type, entry), id));
    if (!found) {
      const ids = entries.map((entry) => idOf(type, entry)).join(", ") || "none";
      throw new Error(oneLine(`${array.name} has no "${id}". Its ids of this type are: ${ids}.`));
    }
    // The array gives no secret away, so the program has to supply them.
    const fields = dropSecrets(found, fieldsSchema(type));
    const inputs = { ...blank, fields, header: { ...blank.header, imported: true } };
    const applied = withoutSecrets(toSections(type, found));
    const state: State = { declared: inputs, applied, appliedEarlier: [], adminPasswords: [] };
    const serviceProviderMetadata =
      applied.saml && (await turn.completeMetadata(applied, {}, (text) => log("warning", text)));
    return { id: idOf(type, found), outputs: outputProperties({ shown: inputs, wwn, serviceProviderMetadata, state }) };
  });
}

/**
 * Whether a program's inputs describe what was just imported. Only the array can tell: the program has the passwords,
 * may leave defaults out, and may have metadata where the array has fields.
 */
export async function matchesArray(run: Run, inputs: Inputs): Promise<boolean> {
  const { desired } = await readDeclaration(inputs);
  if (!desired) return false;
  const scope = { partial: inputs.type.section !== undefined };
  const plan = await readInTurn(run, desired, inputs, (turn) => turn.plan({ ...desired, scope }));
  return plan.result.status === "in-sync";
}

/** After a match, Pulumi stores the program's inputs beside the imported outputs. This brings the outputs up to date. */
export async function withProgramInputs(outputs: Properties, inputs: Properties): Promise<Properties> {
  if (!parseHeader(outputs).imported || !inputs.__santricity || parseHeader(inputs).imported) return outputs;
  const declared = parseInputs(inputs);
  const { desired } = await readDeclaration(declared);
  if (!desired) return outputs;
  const imported = parseOutputs(outputs);
  const state: State = { ...imported.state, declared, applied: withoutSecrets(desired.access) };
  return outputProperties({ ...imported, shown: declared, wwn: declared.wwn ?? imported.wwn, state });
}

async function readAll(turn: Turn, log: Log): Promise<Properties> {
  const { parts, warnings } = await turn.read((array) => readLive(array, () => standIn));
  for (const warning of warnings) log("warning", oneLine(warning));
  return joinSections(parts.values());
}

async function readSection(turn: Turn, type: ResourceType): Promise<Properties> {
  const section = String(type.section);
  // Where the entries are fixed, as the local users are, there is nothing to read.
  const fixedEntries = type.key && sectionSchema(type).properties;
  if (fixedEntries) return { [section]: mapValues(fixedEntries, () => ({})) };
  // Whether a trust store is exclusive is no setting of the array, so there is nothing to read either.
  if (type.onlyWatches) return { [section]: {} };
  return turn.read((array) => exportSection(array, section));
}
