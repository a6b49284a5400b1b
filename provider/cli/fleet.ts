// Runs a command's work on many arrays, with Ctrl-C, `--verbose` and a progress bar.
import pLimit from "p-limit";
import type { DesiredArray } from "../../schema/desired.js";
import type { Failure } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { BindBudget } from "../directory/bind-budget.js";
import { currentIo } from "../formats/io.js";
import { connectionsFor, type FleetOptions } from "../plan/fleet.js";
import { clientFor } from "../plan/client.js";
import { failureOf } from "../plan/failure.js";
import { onInterrupt } from "./interrupt.js";
import type { FleetFlags } from "./options.js";
import { progressBar, say, tell } from "./terminal.js";

/** What the work gave on one array, or why it failed there. */
export type Outcome<T> =
  { name: string; value: T; error?: undefined } | { name: string; value?: undefined; error: Failure };

/** Aborts at Ctrl-C, and tells the user why the run does not end at once. */
export function stopOnInterrupt(): AbortSignal {
  return onInterrupt("Finishing what is under way, and logging out. Ctrl-C again ends at once.");
}

export function fleetOptions({ concurrency, verbose }: FleetFlags): FleetOptions & { stop: AbortSignal } {
  return {
    concurrency,
    stop: stopOnInterrupt(),
    trace: verbose ? (array, line) => say(`${array}: ${line}`) : undefined,
  };
}

/** Logs in to each array, does the work, and logs out. A failure is printed, makes the exit code 1, and stops no other array. */
export async function onEachArray<T>(
  arrays: DesiredArray[],
  flags: FleetFlags & { binds?: BindBudget },
  work: (array: ArrayClient, desired: DesiredArray, stop: AbortSignal) => Promise<T>,
  progressLabel?: string,
): Promise<Outcome<T>[]> {
  const { concurrency, stop, trace } = fleetOptions(flags);
  const { binds = new BindBudget() } = flags;
  const progress = progressLabel === undefined ? undefined : progressBar(progressLabel, arrays.length);
  return pLimit(concurrency).map(arrays, async (desired): Promise<Outcome<T>> => {
    const { name } = desired;
    const array = clientFor(desired, {
      connections: connectionsFor(arrays, concurrency),
      binds,
      trace: trace?.bind(undefined, name),
    });
    try {
      stop.throwIfAborted();
      await array.connect();
      return { name, value: await work(array, desired, stop) };
    } catch (thrown) {
      const error = thrown === stop.reason ? { code: "interrupted", message: "Interrupted." } : failureOf(thrown);
      tell({ level: "error", text: `${name}: ${error.message}` });
      currentIo().exitCode = 1;
      return { name, error };
    } finally {
      await array.close();
      progress?.();
    }
  });
}
