// The files in Pulumi's home folder that last for one run. The dynamic provider, and each provider resource of the plugin, is
// served by a process of its own, which may be of another release. So the names and keys of these files must stay as they are.
//
// - `claims-v1-ADDRESS-PID`: what a process has been given to declare. If a resource moves from one process to another, one
//   adopts its entry, and the other is then asked to delete it.
// - `binds-v2-ADDRESS-PID`: how many binds have failed, since all the processes may test the same bind account.
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import type { Desired, EmptyValue } from "../../../schema/desired.js";
import type { SharedTallies, Tally } from "../../engine/session.js";

/** One file for each process of a run. A process removes its file when it ends. */
interface ProcessFiles<Content> {
  /** The start of each file's path. */
  pathPrefix: string;
  write(content: Content): void;
  readOthers(): Content[];
}

/** What the other resources of a run are told about one resource. It holds no secret. */
export interface DeclaredResource {
  urn?: string;
  /** The name of its array. */
  name: string;
  /** The URN of the AccessDocument that it is part of. */
  document?: string;
  controllers: string[];
  access: Desired;
  /** It removes the directory servers and syslog targets that it does not declare, and CAs if its trust store is exclusive. */
  hasCompleteLists?: boolean;
  ignoredPlaces?: string[][];
  emptyValues?: EmptyValue[];
  /** Its plan adds a directory server, and does not turn the legacy interface on again. */
  turnsOffLegacyInterface?: boolean;
}

interface Claims {
  claims: DeclaredResource[];
  /** Pairs of a controller's address and its array's WWN. */
  wwns: [string, string][];
}

export interface RunFiles {
  claims: ProcessFiles<Claims>;
  tallies: SharedTallies;
}

/** The processes of one run know each other by the address of the `pulumi` command that started them. */
export function openRunFiles(folder: string, pulumiAddress: string): RunFiles {
  return {
    claims: processFiles(folder, "claims-v1", pulumiAddress),
    tallies: sharedTallies(processFiles(folder, "binds-v2", pulumiAddress)),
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

function processFiles<Content>(folder: string, topic: string, pulumiAddress: string): ProcessFiles<Content> {
  const prefix = `${topic}-${pulumiAddress.replace(/\W/g, "_")}-`;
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
