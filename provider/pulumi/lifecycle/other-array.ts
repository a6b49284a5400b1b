// The guard `other-array`. If a different array answers at a resource's addresses, its complete lists would wipe what that
// array holds. The WWN in the resource's outputs tells the two apart. Under `--replace` Pulumi withholds those outputs,
// so each resource's WWN is also noted on this machine.
import type { DesiredArray } from "../../../schema/desired.js";
import { oneLine } from "../../report/escape.js";
import type { Notes } from "../home/notes.js";
import type { Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { allowedBy } from "./declaration.js";
import type { Log } from "./messages.js";

/** Outputs, or anything else that says which array a resource is on. */
interface Located {
  wwn?: string;
  /** Only this machine's notes say so. */
  isFromNote?: boolean;
}

/** Asks the guard before a create or an update. It gives the refusal, or warns if the guard is lifted for a move. */
export function guardAgainstOtherArray(
  notes: Notes,
  { desired: { name }, inputs, stored }: { desired: DesiredArray; inputs: Inputs; stored?: Outputs },
  wwn: string | undefined,
  log: Log,
): string | undefined {
  const former = stored ?? { wwn: notes.readWwn(inputs.header.urn), isFromNote: true };
  const refusal = otherArrayRefusal(name, inputs, former, wwn);
  if (!refusal && isOtherArray(former, wwn)) log("warning", otherArrayWarning(name, former));
  return refusal;
}

/** Whether the array with this WWN is not the one that a resource was written to. */
export function isOtherArray(former: Located | undefined, wwn: string | undefined): boolean {
  return former?.wwn !== undefined && former.wwn !== wwn;
}

/** Why the inputs may not be written to the array with this WWN, or undefined if they may. */
export function otherArrayRefusal(
  name: string,
  inputs: Inputs,
  former: Located,
  wwn: string | undefined,
): string | undefined {
  if (!isOtherArray(former, wwn) || allowedBy(inputs).includes("other-array")) return undefined;
  const subject = former.isFromNote ? "When this machine last saw a resource of this name, it was" : "This resource is";
  const cause = `${subject} on the array with WWN ${former.wwn}, and the one with WWN ${wwn} answers at its addresses.`;
  const advice =
    'Correct the addresses. To configure this array and leave the old one as it is, use allow: ["other-array"].';
  return oneLine(`${name}: guard other-array: ${cause} ${advice}`);
}

export function otherArrayWarning(name: string, former: Located): string {
  return oneLine(`${name} is another array than before. The one with WWN ${former.wwn} is left as it is.`);
}
