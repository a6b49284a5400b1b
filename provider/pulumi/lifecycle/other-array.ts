import { oneLine } from "../../report/escape.js";
import type { Properties } from "../model/properties.js";
import { wwnOf } from "../model/state.js";
import { allowedBy } from "./declaration.js";
import type { Intent } from "./intent.js";

/** Whether the array with this WWN is not the one that a resource was written to. */
export function isOtherArray(olds: Properties | undefined, wwn: string | undefined): boolean {
  return olds !== undefined && (wwnOf(olds) ?? wwn) !== wwn;
}

/** The guard `other-array`. A resource's complete lists would wipe what the other array holds. */
export function otherArrayRefusal({ desired, inputs, olds }: Intent, wwn: string | undefined): string | undefined {
  if (!olds || !isOtherArray(olds, wwn) || allowedBy(inputs).includes("other-array")) return undefined;
  const cause = `This resource is on the array with WWN ${wwnOf(olds)}, and the one with WWN ${wwn} answers at its addresses.`;
  const advice =
    'Correct the addresses. To configure this array and leave the old one as it is, use allow: ["other-array"].';
  return oneLine(`${desired.name}: guard other-array: ${cause} ${advice}`);
}

export function otherArrayWarning({ desired, olds = {} }: Intent): string {
  return oneLine(`${desired.name} is another array than before. The one with WWN ${wwnOf(olds)} is left as it is.`);
}
