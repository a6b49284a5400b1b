// Works out who gains and who loses which role by a plan, from what was read on the array and from its directories.
import type { Impact } from "../../../schema/report.js";
import { getOrCreate } from "../../formats/cache.js";
import type { Directories } from "../../who/directories.js";
import { compareServers } from "./compare-servers.js";
import type { PlannedServers } from "./planned-servers.js";
import type { ArrayReading } from "./read-array.js";
import { joinImpacts } from "./role-changes.js";

/** Gives a function that completes a reading from the directory. Arrays with equal changes share the work and the result. */
export function createImpactFinder(directories: Directories): (reading: ArrayReading) => Promise<Impact> {
  const comparisons = new Map<string, Promise<Impact>>();
  const compare = (servers: PlannedServers): Promise<Impact> =>
    getOrCreate(comparisons, JSON.stringify(servers), () => compareServers(servers, directories));
  const evaluate = async ({ servers, impacts }: ArrayReading): Promise<Impact> =>
    joinImpacts(servers ? [await compare(servers), ...impacts] : impacts);
  const results = new Map<string, Promise<Impact>>();
  return (reading) => getOrCreate(results, JSON.stringify(reading), () => evaluate(reading));
}
