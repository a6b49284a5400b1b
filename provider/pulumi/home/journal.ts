// A journal is how the provider processes of one run tell each other things. Each process appends lines of JSON to a file of its
// own, `TOPIC-ADDRESS-onMACHINE-PID`, and removes it when it ends. So a record is written once, and read once by each peer.
import {
  closeSync,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readlinkSync,
  readSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";
import { digestOf } from "./folder.js";

export interface Journal<Entry> {
  append(entry: Entry): void;
  /** What the other processes have appended since the last call. */
  readNew(): Entry[];
  /** Runs work while no other caller, in any process, holds this journal's lock. */
  withLock<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** A holder of a lock renews it well within this time. */
const staleLockMs = 60_000;

/** No run lasts this long. */
const staleFileMs = 2 * 24 * 60 * 60_000;

/** A test of directory servers may take minutes, and every other process may be ahead in the queue, so the wait has no limit. */
const lockOptions = {
  realpath: false,
  stale: staleLockMs,
  retries: { forever: true, minTimeout: 20, maxTimeout: 100, randomize: true },
  onCompromised: (): void => undefined,
};

/** The processes of one run know each other by the address of the `pulumi` command that started them. */
export function openJournal<Entry>(folder: string, topic: string, pulumiAddress: string): Journal<Entry> {
  const prefix = `${topic}-${pulumiAddress.replace(/\W/g, "_")}-on${machineTag()}-`;
  const own = join(folder, `${prefix}${process.pid}`);
  const offsets = new Map<string, number>();
  // Waiting for the lock means polling it, so the callers of one process queue here, where the next starts at once.
  const oneAtATime = pLimit(1);
  let hasWritten = false;

  function readNewLines(name: string): string[] {
    const offset = offsets.get(name) ?? 0;
    const bytes = readFrom(join(folder, name), offset);
    // A line that is still being written is left for the next call.
    const end = bytes.lastIndexOf("\n") + 1;
    offsets.set(name, offset + end);
    return bytes.toString("utf8", 0, end).split("\n").slice(0, -1);
  }

  return {
    append(entry) {
      if (!hasWritten) process.once("exit", () => rmSync(own, { force: true }));
      // The first write empties what a killed process with the same id may have left.
      writeFileSync(own, `${JSON.stringify(entry)}\n`, { mode: 0o600, flag: hasWritten ? "a" : "w" });
      hasWritten = true;
    },
    readNew: () =>
      readdirSync(folder)
        .filter((name) => name.startsWith(prefix) && isPeer(Number(name.slice(prefix.length))))
        .flatMap(readNewLines)
        .map((line) => JSON.parse(line) as Entry),
    withLock: (work) =>
      oneAtATime(async () => {
        const release = await (await import("proper-lockfile")).lock(join(folder, prefix), lockOptions);
        return work().finally(release);
      }),
  };
}

/** Removes what killed processes have left, of any release: each file whose name ends in the id of a process, and each lock. */
export function sweep(folder: string): void {
  const here = machineTag();
  for (const name of readdirSync(folder)) {
    const path = join(folder, name);
    const isOlderThan = (ms: number): boolean => Date.now() - lstatSync(path).mtimeMs > ms;
    const [, machine = here, pid] = /(?:-on(\w+))?-(\d{1,10})(?:\.new)?$/.exec(name) ?? [];
    try {
      // Containers and machines may share a home folder, and cannot see each other's processes.
      const isLeftOver = pid
        ? (machine === here && !isRunning(Number(pid))) || isOlderThan(staleFileMs)
        : name.endsWith(".lock") && isOlderThan(staleLockMs);
      if (isLeftOver) rmSync(path, { recursive: true, force: true });
    } catch {
      // Another process was quicker, or the file is another user's. Neither need stop this run.
    }
  }
}

/** The same for all processes that can see each other's ids. */
export function machineTag(): string {
  try {
    return digestOf(hostname() + readlinkSync("/proc/self/ns/pid")).slice(0, 8);
  } catch {
    return digestOf(hostname()).slice(0, 8);
  }
}

function isPeer(pid: number): boolean {
  return Number.isInteger(pid) && pid !== process.pid && isRunning(pid);
}

/** Signal 0 only asks whether the process exists. */
function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Another process may end, and remove its file, at any time. */
function readFrom(path: string, offset: number): Buffer {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const bytes = Buffer.alloc(Math.max(0, fstatSync(file).size - offset));
    return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, offset));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return Buffer.alloc(0);
    throw error;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
