// The guard `other-array`. If a different array answers at a resource's addresses, its complete lists would wipe what that
// array holds. The WWN in the resource's outputs tells the two apart. Under `--replace` the engine withholds those outputs,
// so each resource's WWN is also noted on this machine.
import { oneLine } from "../../report/escape.js";
import type { Notes } from "../home/notes.js";
import type { Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { allowedBy } from "./declaration.js";

/** Outputs, or anything else that says which array a resource is on. */
interface Located {
  wwn?: string;
  /** Only this machine's notes say so. */
  isFromNote?: boolean;
}

/** Where a resource has been until now: in its outputs or, if the engine gave none, in this machine's notes. */
export function formerArrayOf(notes: Notes, { header }: Inputs, stored: Outputs | undefined): Located {
  return stored ?? { wwn: notes.readWwn(header.urn), isFromNote: true };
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
