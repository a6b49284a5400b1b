// What an array says of itself: its names, and the controllers that it has, whether or not the document lists them.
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
