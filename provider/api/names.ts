import { system, type ArrayClient } from "./client.js";
import { hasCode } from "./errors.js";

/** What an array is known by, besides its WWN. Old firmware does not tell. */
export async function readNames(array: ArrayClient): Promise<{ name?: string; serialNumber?: string }> {
  try {
    const about = await array.get(`${system}/about`);
    return { name: about.find("name")?.text(), serialNumber: about.find("serialNumber")?.text().trim() };
  } catch (error) {
    if (hasCode(error, "unsupported")) return {};
    throw error;
  }
}
