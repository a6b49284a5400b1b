// A refresh is given only the state, so an AccessDocument's waivers have to be stored there, and only an update can store
// them. If nothing else has changed, that update leaves the array alone: a usual one would resend untested secrets.
import { isSameValue } from "../../formats/properties.js";
import type { Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import type { Diff } from "./diff.js";
import { resourceKey, type Run } from "./run.js";

/** Asks for an update if the waivers have changed and there would be none otherwise. */
export function withChangedWaivers(run: Run, diff: Diff, { shown }: Outputs, news: Inputs): Diff {
  run.onlyNewWaivers.delete(resourceKey(news));
  if (diff.changed.length > 0 || diff.unfinished) return diff;
  if (isSameValue(shown.header.waivers ?? [], news.header.waivers ?? [])) return diff;
  run.onlyNewWaivers.add(resourceKey(news));
  return { ...diff, changed: [["__santricity", "waivers"]] };
}

/** The outputs after such an update, or undefined if there is more to update. */
export function storeOnlyWaivers(run: Run, stored: Outputs, news: Inputs): Outputs | undefined {
  if (!run.onlyNewWaivers.has(resourceKey(news))) return undefined;
  const renew = (inputs: Inputs): Inputs => ({ ...inputs, header: { ...inputs.header, waivers: news.header.waivers } });
  const { shown, state } = stored;
  return { ...stored, shown: renew(shown), state: { ...state, declared: renew(state.declared) } };
}
