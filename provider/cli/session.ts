// Opens the engine's session for a command, with Ctrl-C, `--verbose` and a progress bar.
import type { FleetOptions, Result, Target, Watcher, Work } from "../engine/fleet.js";
import { open, type Session } from "../engine/session.js";
import { currentIo } from "../formats/io.js";
import { onInterrupt, progressBar, say, tell } from "./terminal.js";
import type { FleetFlags } from "./options.js";

/** Aborts at Ctrl-C, and tells the user why the run does not end at once. */
export function stopOnInterrupt(): AbortSignal {
  return onInterrupt("Finishing what is under way, and logging out. Ctrl-C again ends at once.");
}

/** On a machine with much memory, V8 lets the heap grow to four times what is in use. A pipeline's container may have little. */
export function keepHeapSmall(): void {
  process.getBuiltinModule("node:v8").setFlagsFromString("--heap-growing-percent=50");
}

export function openSession(
  purpose: FleetOptions["purpose"],
  { concurrency, verbose }: Pick<FleetFlags, "concurrency" | "verbose">,
): Session {
  return open({ purpose, concurrency, signal: stopOnInterrupt(), trace: verbose ? say : undefined });
}

/** Prints each array's failure as it happens, which makes the exit code 1. With a label, it also shows a progress bar. */
export function watch(arrays: Target[], progressLabel?: string): Watcher {
  return {
    onDone: progressLabel === undefined ? undefined : progressBar(progressLabel, arrays.length),
    onFailure(name, { message }) {
      tell({ level: "error", text: `${name}: ${message}` });
      currentIo().exitCode = 1;
    },
  };
}

/** Does some work on each array, in a session of its own. */
export function onEachArray<T>(
  arrays: Target[],
  flags: FleetFlags,
  work: Work<T>,
  progressLabel?: string,
): Promise<Result<T>[]> {
  return openSession("look", flags).each(arrays, work, watch(arrays, progressLabel));
}
