// One run of Pulumi or Terraform is served by several provider processes. This is what they need to share files: who started
// them, a lock, and a way to clear up after those that were killed.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { lstatSync, readdirSync, readFileSync, readlinkSync, rmSync } from "node:fs";
import { hostname } from "node:os";
import { basename, join } from "node:path";
import pLimit from "p-limit";

/** Runs work while no other caller, in any process, holds the lock. */
export type Lock = <Result>(work: () => Promise<Result>) => Promise<Result>;

interface ProcessFacts {
  name: string;
  parent: number;
  startedAt: string;
  args: string[];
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

export function createLock(path: string): Lock {
  // Waiting for the lock means polling it, so the callers of one process queue here, where the next starts at once.
  const oneAtATime = pLimit(1);
  return (work) =>
    oneAtATime(async () => {
      const release = await (await import("proper-lockfile")).lock(path, lockOptions);
      return work().finally(release);
    });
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
    return tagOf(hostname() + readlinkSync("/proc/self/ns/pid"));
  } catch {
    return tagOf(hostname());
  }
}

function tagOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 8);
}

/** Signal 0 only asks whether the process exists. */
export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Throws on a system that has neither `/proc` nor `ps`, such as Windows. */
export function describeProcess(pid: number): ProcessFacts {
  return process.platform === "linux" ? readProc(pid) : askPs(pid);
}

function readProc(pid: number): ProcessFacts {
  // The name is in brackets, and may hold spaces and brackets itself. proc(5) lists the fields that follow it.
  const [, name = "", rest = ""] = /\((.*)\) (.*)/s.exec(readFileSync(`/proc/${pid}/stat`, "utf8")) ?? [];
  const fields = rest.split(" ");
  const args = readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0");
  return { name, parent: Number(fields[1]), startedAt: fields[19] ?? "", args };
}

function askPs(pid: number): ProcessFacts {
  const ask = (field: string): string =>
    execFileSync("ps", ["-ww", "-o", `${field}=`, "-p", String(pid)], { encoding: "utf8", stdio: "pipe" }).trim();
  const [name, parent] = [basename(ask("comm")), Number(ask("ppid"))];
  return { name, parent, startedAt: ask("lstart"), args: ask("args").split(" ") };
}
