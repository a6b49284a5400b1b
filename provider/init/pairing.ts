// Sorts controllers into arrays.
import { SameArrays } from "../engine/same-arrays.js";
import { nameArrays, type Names } from "./names.js";
import type { FoundController } from "./identify.js";

export interface FoundArray extends Names {
  label?: string;
  wwn?: string;
  /** A before B, where they tell their positions. */
  controllers: [FoundController, ...FoundController[]];
  /** Further addresses of those controllers, such as a second management port. A document has no room for them. */
  spareAddresses: FoundController[];
}

/** Controllers with one WWN are one array. Arrays keep the order in which their first addresses were given. */
export function pairControllers(controllers: FoundController[]): FoundArray[] {
  return nameArrays(
    new SameArrays(controllers).groups.map(([first, ...others]) => {
      const partner = others.find(({ position }) => position === undefined || position !== first.position);
      const pair: FoundArray["controllers"] = partner ? [first, partner] : [first];
      pair.sort((a, b) => (a.position ?? 0) - (b.position ?? 0));
      const [{ url, wwn, label }] = pair;
      return { url, wwn, label, controllers: pair, spareAddresses: others.filter((other) => other !== partner) };
    }),
  );
}
