// Turns the drift that a refresh found into outputs, so that Pulumi shows the array's values and the next update repairs them.
import type { ArrayClient } from "../../api/client.js";
import { addressOf } from "../../plan/change.js";
import type { Plan } from "../../plan/plan.js";
import type { Step } from "../../resources/step.js";
import { sectionsOf, type Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { valueAt, withValueAt, type Properties } from "../model/properties.js";
import { entriesIn, fieldsSchema, identifyingFields } from "../model/sections.js";
import { standInPaths } from "../model/stand-in.js";
import { placesOfStep } from "./ignored-places.js";
import { withLiveValues } from "./live-values.js";

/** The outputs as the last write left them, without what an earlier refresh found. */
export function withoutDrift(stored: Outputs): Outputs {
  const { shown, state } = stored;
  return {
    ...stored,
    shown: { ...state.declared, providerCode: shown.providerCode },
    state: { ...state, drifted: undefined },
  };
}

/** The outputs with the array's values wherever the plan found a difference, or undefined if the resource's entry is gone. */
export async function withDrift(
  stored: Outputs,
  { steps, result }: Plan,
  client: ArrayClient,
): Promise<Outputs | undefined> {
  const restored = withoutDrift(stored);
  const { shown: declared, state } = restored;
  if (result.changes.length === 0) return restored;
  // After a failed update the resource has to stay, because older entries of it may still be on the array.
  if (isEntryGone(declared, steps) && state.appliedEarlier.length === 0) return undefined;

  const live = await liveFields(declared, steps, client);
  // Other resources may be given these outputs, so a drifted secret keeps its declared value, and the state notes its path.
  const secrets = standInPaths(live, fieldsSchema(declared.type));
  const fields = secrets.reduce((each, path) => withValueAt(each, path, valueAt(declared.fields, path)), live);
  // Not every difference has a field to show in. This list makes sure that each one is a change to Pulumi.
  const drift = result.changes.map((change) => (declared.header.discreet ? change.resource : addressOf(change)));
  return {
    ...restored,
    shown: { ...declared, fields, drift },
    state: { ...state, drifted: { places: steps.flatMap(placesOfStep), secrets } },
  };
}

/** Whether the resource is one entry of a section, such as a directory server, and not a whole section. */
function isEntry({ type }: Inputs): boolean {
  return identifyingFields(type).length > 0;
}

/** One resource can be several entries on the array, as a bundle of certificates is. It is gone only if all of them are. */
function isEntryGone(declared: Inputs, steps: Step[]): boolean {
  const missing = steps.filter(({ change }) => change.action === "add");
  return isEntry(declared) && missing.length === steps[0]?.all.wanted.size;
}

async function liveFields(declared: Inputs, steps: Step[], client: ArrayClient): Promise<Properties> {
  // The live value of a list would include entries that are not this resource's.
  if (declared.type.item) return declared.fields;
  // A secret field that one refresh took out would no longer be marked as secret when the next one put it back.
  if (declared.header.discreet) return declared.fields;
  const [live] = entriesIn(declared.type, await withLiveValues(sectionsOf(declared), steps, client));
  return live ?? (isEntry(declared) ? declared.fields : {});
}
