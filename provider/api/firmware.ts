// A missing operation shows in its status. A missing field does not: an array may drop it in silence, and by then a
// controller's key is replaced. Only for such fields is the firmware's version asked.
import type { ArrayClient } from "./client.js";
import { undefinedOnError } from "./errors.js";

/** False if the array does not tell. The controllers of release 11.70 report themselves as 08.70 or as 11.70. */
export async function isOlderThan(array: ArrayClient, release: `11.${number}`): Promise<boolean> {
  const systems = await undefinedOnError(array.get("storage-systems"), "unsupported", "forbidden", "refused");
  const version = systems?.list()[0]?.find("fwVersion")?.text() ?? "";
  const minor = /^(?:0?8|11)\.(\d\d)\b/.exec(version)?.[1];
  return minor !== undefined && `11.${minor}` < release;
}
