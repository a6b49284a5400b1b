// The guard `other-array`. If a different array answers at a resource's addresses, its complete lists would wipe what that
// array holds. The WWN in the resource's outputs tells the two apart.
import { oneLine } from "../../report/escape.js";
import type { Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { allowedBy } from "./declaration.js";

/** Whether the array with this WWN is not the one that a resource was written to. */
export function isOtherArray(stored: Outputs | undefined, wwn: string | undefined): boolean {
  return stored?.wwn !== undefined && stored.wwn !== wwn;
}

/** Why the inputs may not be written to the array with this WWN, or undefined if they may. */
export function otherArrayRefusal(
  name: string,
  inputs: Inputs,
  stored: Outputs | undefined,
  wwn: string | undefined,
): string | undefined {
  if (!isOtherArray(stored, wwn) || allowedBy(inputs).includes("other-array")) return undefined;
  const cause = `This resource is on the array with WWN ${stored?.wwn}, and the one with WWN ${wwn} answers at its addresses.`;
  const advice =
    'Correct the addresses. To configure this array and leave the old one as it is, use allow: ["other-array"].';
  return oneLine(`${name}: guard other-array: ${cause} ${advice}`);
}

export function otherArrayWarning(name: string, stored: Outputs | undefined): string {
  return oneLine(`${name} is another array than before. The one with WWN ${stored?.wwn} is left as it is.`);
}
