// A run of the command takes its streams, variables and working folder from `currentIo()`, and never from `process`, so
// that one process can hold several runs at a time.
import { AsyncLocalStorage } from "node:async_hooks";
import { isAbsolute, sep } from "node:path";
import type { Readable, Writable } from "node:stream";

export type Output = Writable & { isTTY?: boolean; columns?: number; fd?: number };

/** The part of `process` that a run uses. The run changes `env` and `exitCode`, so each run needs its own. */
export interface Io {
  stdin: Readable & { isTTY?: boolean };
  stdout: Output;
  stderr: Output;
  env: NodeJS.ProcessEnv;
  exitCode?: typeof process.exitCode;
  /** Is told of each variable that the run needs, before that is read. It throws an `InputError` to refuse the variable. */
  checkVariable?: (name: string) => void;
  cwd(): string;
  on(signal: "SIGINT" | "SIGTERM" | "SIGHUP", listener: () => void): unknown;
  /** Ends the run at once, without logging out. */
  exit(code: number): void;
}

const storage = new AsyncLocalStorage<Io>();

/** Makes `io` the current one for `work` and for all that it starts. */
export function withIo<T>(io: Io, work: () => T): T {
  // Once the storage is in use, Node 20 slows every promise down, and the real process can do without it.
  return io === currentIo() ? work() : storage.run(io, work);
}

/** Outside `withIo`, as under Pulumi, this is the process. */
export function currentIo(): Io {
  return storage.getStore() ?? process;
}

/** The path to give to `node:fs` or to `resolve` for a path that a person wrote. Messages keep the path as written. */
export function locate(path: string): string {
  const io = storage.getStore();
  // `join` would drop a trailing slash, and would take `link/..` for the folder that holds the link.
  return io === undefined || path === "" || isAbsolute(path) ? path : `${io.cwd()}${sep}${path}`;
}
