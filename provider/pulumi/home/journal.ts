// A journal is how the provider processes of one run tell each other things. Each process appends lines of JSON to a file of its
// own, `TOPIC-ADDRESS-onMACHINE-PID`, and removes it when it ends. So a record is written once, and read once by each peer.
import { closeSync, fstatSync, openSync, readdirSync, readSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createLock, isRunning, machineTag } from "../../engine/processes.js";

export interface Journal<Entry> {
  append(entry: Entry): void;
  /** What the other processes have appended since the last call. */
  readNew(): Entry[];
  /** Runs work while no other caller, in any process, holds this journal's lock. */
  withLock<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** The processes of one run know each other by the address of the `pulumi` command that started them. */
export function openJournal<Entry>(folder: string, topic: string, pulumiAddress: string): Journal<Entry> {
  const prefix = `${topic}-${pulumiAddress.replace(/\W/g, "_")}-on${machineTag()}-`;
  const own = join(folder, `${prefix}${process.pid}`);
  const offsets = new Map<string, number>();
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
    withLock: createLock(join(folder, prefix)),
  };
}

function isPeer(pid: number): boolean {
  return Number.isInteger(pid) && pid !== process.pid && isRunning(pid);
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
