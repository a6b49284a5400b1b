// The dynamic provider, and each provider resource of the plugin, is served by a process of its own. If a resource moves
// from one to another, one process adopts its entry, and the other is then asked to delete it. All of them may also test the
// same bind account. So they tell each other, through files, what they have declared and how many binds have failed.
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import type { SharedTallies, Tally } from "../../directory/bind-budget.js";
import type { Announcement, SharedRunState } from "../lifecycle/declared-resources.js";

/** One file for each process of a run. A process takes its file with it when it ends. */
interface ProcessFiles<Content> {
  /** The start of each file's path. */
  pathPrefix: string;
  write(content: Content): void;
  readOthers(): Content[];
}

/** The state that the processes of one engine share. */
export function sharedRunStateFor(folder: string, engineAddress: string): SharedRunState {
  const announcements = processFiles<Announcement>(folder, "claims-v1", engineAddress);
  return {
    announce: (announcement) => announcements.write(announcement),
    announcementsOfOthers: () => announcements.readOthers(),
    tallies: sharedTallies(processFiles(folder, "binds-v1", engineAddress)),
  };
}

interface NumberedTallies {
  /** Goes up each time that any process holds the lock, so the file with the highest number is the newest. */
  turn: number;
  tallies: [string, Tally][];
}

/** A test of directory servers may take minutes, and every other process may be ahead in the queue, so the wait has no limit. */
const lockOptions = {
  realpath: false,
  stale: 60_000,
  retries: { forever: true, minTimeout: 20, maxTimeout: 100, randomize: true },
  onCompromised: (): void => undefined,
};

function sharedTallies(files: ProcessFiles<NumberedTallies>): SharedTallies {
  let own: NumberedTallies = { turn: 0, tallies: [] };
  const holdLock: SharedTallies["hold"] = async (work) => {
    const release = await (await import("proper-lockfile")).lock(files.pathPrefix, lockOptions);
    const newest = files.readOthers().reduce((one, other) => (other.turn > one.turn ? other : one), own);
    const tallies = new Map(newest.tallies);
    try {
      return await work(tallies);
    } finally {
      own = { turn: newest.turn + 1, tallies: [...tallies] };
      files.write(own);
      await release();
    }
  };
  // Waiting for the lock means polling it, so the callers of one process queue here, where the next starts at once.
  const oneAtATime = pLimit(1);
  return { hold: (work) => oneAtATime(() => holdLock(work)) };
}

function processFiles<Content>(folder: string, topic: string, engineAddress: string): ProcessFiles<Content> {
  const prefix = `${topic}-${engineAddress.replace(/\W/g, "_")}-`;
  const own = join(folder, `${prefix}${process.pid}`);
  process.once("exit", () => rmSync(own, { force: true }));

  return {
    pathPrefix: join(folder, prefix),
    write(content) {
      // The rename keeps other processes from reading half a file.
      writeFileSync(`${own}.new`, JSON.stringify(content), { mode: 0o600 });
      renameSync(`${own}.new`, own);
    },
    readOthers: () =>
      readdirSync(folder)
        .filter((name) => name.startsWith(prefix) && isAnotherProcess(Number(name.slice(prefix.length))))
        .flatMap((name) => readIfPresent<Content>(join(folder, name))),
  };
}

/** A file that a killed process left behind does not count. Signal 0 only asks whether the process exists. */
function isAnotherProcess(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Another process may end, and remove its file, at any time. */
function readIfPresent<Content>(path: string): Content[] {
  try {
    return [JSON.parse(readFileSync(path, "utf8")) as Content];
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return [];
    throw error;
  }
}
