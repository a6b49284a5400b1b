// The controllers that an array says it has, whether or not the document lists their addresses.
import { system, type ArrayClient } from "./client.js";
import { hasCode } from "./errors.js";
import { positions, type Position } from "./served-certificates.js";

/** Each controller's letter by its id. It is empty for a Security admin without Monitor, who may not list them. */
export async function readControllerPositions(array: ArrayClient): Promise<Map<string, Position>> {
  try {
    const controllers = (await array.get(`${system}/controllers`)).list();
    return new Map(
      controllers.flatMap((controller) => {
        const ref = controller.find("controllerRef")?.text();
        const position = positions[(controller.find("physicalLocation")?.find("slot")?.number() ?? 0) - 1];
        return ref === undefined || position === undefined ? [] : [[ref, position] as const];
      }),
    );
  } catch (error) {
    if (hasCode(error, "forbidden", "unsupported", "refused")) return new Map();
    throw error;
  }
}
