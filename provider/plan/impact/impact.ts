// `--impact`: adds to each plan who gains and who loses which role by it.
//
// A plan and its digest must be the same with an impact as without. Failed binds can change a plan, since they use up
// the run's budget. So whatever costs a bind, on an array or from this machine, waits until all plans are made.
import pLimit from "p-limit";
import type { DesiredArray } from "../../../schema/desired.js";
import type { Impact } from "../../../schema/report.js";
import { getOrCreate } from "../../formats/cache.js";
import type { Directories } from "../../who/directories.js";
import { areAllTested } from "../../who/restrictions.js";
import type { Plan } from "../plan.js";
import { compareServers } from "./compare-servers.js";
import type { PlannedServers } from "./planned-servers.js";
import { readArray, unknownImpact, wasPlanned, type ArrayReading } from "./read-array.js";
import { joinImpacts } from "./role-changes.js";

export interface ImpactOptions {
  concurrency?: number;
  /** Arrays with changes stay logged in, for a plan that is about to be applied. */
  keepLogins?: boolean;
  stop?: AbortSignal;
}

export interface ImpactFinder {
  /**
   * Call this as soon as a plan is made, while its array is still logged in. If the array can be read without a bind,
   * it is read now, which saves a second connection and login.
   */
  readBeforeLogout: (plan: Plan) => Promise<void>;
  /** Call this when all plans are made. It sets the `impact` of each result. Equal impacts are one shared object. */
  addTo: (plans: Plan[]) => Promise<void>;
}

export function createImpactFinder(
  arrays: DesiredArray[],
  directories: Directories,
  { concurrency = 1, keepLogins, stop }: ImpactOptions = {},
): ImpactFinder {
  const declared = new Map(arrays.map(({ name, access }) => [name, access]));
  const others = [...declared.values()];
  const read = (plan: Plan): Promise<ArrayReading> =>
    readArray(plan, { access: declared.get(plan.result.name) ?? {}, others });
  const earlyReadings = new Map<Plan, ArrayReading>();

  const readingOf = async (plan: Plan): Promise<ArrayReading> => {
    if (stop?.aborted) return { impacts: [unknownImpact("the run was interrupted")] };
    // A plan can still fail after its early reading, when another entry turns out to be the same array.
    const early = wasPlanned(plan) ? earlyReadings.get(plan) : undefined;
    if (early) return early;
    const reading = await read(plan);
    if (keepLogins && plan.steps.length > 0) plan.array.disconnect();
    else await plan.array.close();
    return reading;
  };

  return {
    async readBeforeLogout(plan) {
      const needsNoBind = plan.directoryServers !== undefined && areAllTested(plan.directoryServers);
      if (needsNoBind && !stop?.aborted) earlyReadings.set(plan, await read(plan));
    },
    async addTo(plans) {
      const readings = await pLimit(concurrency).map(plans, async (plan) => ({ plan, reading: await readingOf(plan) }));
      const impactOf = createEvaluator(directories);
      await Promise.all(
        readings.map(async ({ plan, reading }) => {
          plan.result.impact = await impactOf(reading);
        }),
      );
    },
  };
}

/** Gives a function that completes a reading from the directory. Arrays with equal changes share the work and the result. */
function createEvaluator(directories: Directories): (reading: ArrayReading) => Promise<Impact> {
  const comparisons = new Map<string, Promise<Impact>>();
  const compare = (servers: PlannedServers): Promise<Impact> =>
    getOrCreate(comparisons, JSON.stringify(servers), () => compareServers(servers, directories));
  const evaluate = async ({ servers, impacts }: ArrayReading): Promise<Impact> =>
    joinImpacts(servers ? [await compare(servers), ...impacts] : impacts);
  const results = new Map<string, Promise<Impact>>();
  return (reading) => getOrCreate(results, JSON.stringify(reading), () => evaluate(reading));
}
