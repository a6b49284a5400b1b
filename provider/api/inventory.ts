// What an array says of itself: its names, its firmware, and the controllers that it has, listed in the document or not.
import type { ArrayClient } from "./client.js";
import { undefinedOnError } from "./errors.js";
import { positions, type Position } from "./identify.js";
import { system } from "./paths.js";

/** Each controller's letter by its id. It is empty for a Security admin without Monitor, who may not list them. */
export async function readControllerPositions(array: ArrayClient): Promise<Map<string, Position>> {
  const reply = await undefinedOnError(array.get(`${system}/controllers`), "forbidden", "unsupported", "refused");
  return new Map(
    reply?.list().flatMap((controller) => {
      const ref = controller.find("controllerRef")?.text();
      const position = positions[(controller.find("physicalLocation")?.find("slot")?.number() ?? 0) - 1];
      return ref === undefined || position === undefined ? [] : [[ref, position] as const];
    }),
  );
}

/** What an array is known by, besides its WWN. Old firmware does not tell. */
export async function readNames(array: ArrayClient): Promise<{ name?: string; serialNumber?: string }> {
  const about = await undefinedOnError(array.get(`${system}/about`), "unsupported");
  return about ? { name: about.find("name")?.text(), serialNumber: about.find("serialNumber")?.text().trim() } : {};
}

// A missing operation shows in its status. A missing field does not: an array may drop it in silence, and by then a
// controller's key is replaced. Only for such fields is the firmware's version asked.

/** False if the array does not tell. The controllers of release 11.70 report themselves as 08.70 or as 11.70. */
export async function controllersPredate(array: ArrayClient, release: `11.${number}`): Promise<boolean> {
  const systems = await undefinedOnError(array.get("storage-systems"), "unsupported", "forbidden", "refused");
  const version = systems?.list()[0]?.find("fwVersion")?.text() ?? "";
  const minor = /^(?:0?8|11)\.(\d\d)\b/.exec(version)?.[1];
  return minor !== undefined && `11.${minor}` < release;
}
