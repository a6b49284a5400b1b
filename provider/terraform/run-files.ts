// Terraform starts the provider several times in one run, one after another or side by side. What has to hold for the run as a
// whole is kept in a folder named after their common parent. No other run reads it, and it tells nothing of a password.
import { existsSync, lstatSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { digestOf } from "../engine/plan.js";
import { createLock, describeProcess, machineTag, sweep, type Lock } from "../engine/processes.js";
import type { SharedTallies, Tally } from "../engine/session.js";
import { getOrCreate } from "../formats/cache.js";

export class RunFiles {
  /** Whether the command has `-refresh=false`, which Terraform does not tell a provider. */
  readonly skipsRefresh: boolean;

  readonly tallies: SharedTallies = {
    hold: (work) =>
      this.hold("binds", async (note: { tallies?: [string, Tally][] }) => {
        const tallies = new Map(note.tallies);
        return work(tallies).finally(() => (note.tallies = [...tallies]));
      }),
  };

  readonly #folder: string;
  readonly #locks = new Map<string, Lock>();

  constructor() {
    const { startedAt, args } = describeParent();
    const fromVariables = Object.entries(process.env).filter(([name]) => name.startsWith("TF_CLI_ARGS"));
    this.skipsRefresh = /-refresh=["']?[f0]/i.test([...args, ...fromVariables.flat()].join(" "));
    this.#folder = join(openOwnFolder(), `run-${digestOf(startedAt)}-on${machineTag()}-${process.ppid}`);
    mkdirSync(this.#folder, { recursive: true });
  }

  /** Gives the work the run's note on a subject, and keeps what it changes there. Nobody else has that note meanwhile. */
  hold<Note extends object, Result>(
    subject: string,
    work: (note: Partial<Note>) => Result | Promise<Result>,
  ): Promise<Result> {
    const file = join(this.#folder, digestOf(subject));
    const withLock = getOrCreate(this.#locks, file, () => createLock(file));
    return withLock(async () => {
      const note = (existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {}) as Partial<Note>;
      try {
        return await work(note);
      } finally {
        writeFileSync(`${file}.new`, JSON.stringify(note));
        renameSync(`${file}.new`, file);
      }
    });
  }
}

function describeParent(): { startedAt: string; args: string[] } {
  try {
    return describeProcess(process.ppid);
  } catch {
    return { startedAt: "", args: [] };
  }
}

/** The temporary folder is everybody's, so another user may have been there first. */
function openOwnFolder(): string {
  const user = process.getuid?.();
  const folder = join(tmpdir(), `santricity-access-terraform-${user ?? "runs"}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const found = lstatSync(folder);
  if (!found.isDirectory() || (user !== undefined && found.uid !== user))
    throw new Error(`${folder} is not a folder of this user. Remove it, or set TMPDIR to another folder.`);
  sweep(folder);
  return folder;
}
