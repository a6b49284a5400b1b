// For the documents that `init` and `import --out` write. No file that exists is ever opened for writing.
import { accessSync, closeSync, constants, fsyncSync, lstatSync, openSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { locate } from "../formats/io.js";
import { CommandError } from "./errors.js";

/** Called before the work, so that nobody answers questions or waits for a result that cannot be saved. */
export function checkNewFile(path: string): void {
  if (path === "" || /[\\/]$/.test(path)) throw new CommandError("--out names no file. Give the name of a new one.");
  let exists: boolean;
  try {
    // `stat` would report a link that leads nowhere as missing, and `lstat` does not.
    exists = lstatSync(locate(path), { throwIfNoEntry: false }) !== undefined;
    if (!exists) accessSync(`${dirname(locate(path))}/`, constants.W_OK);
  } catch (error) {
    throw cannotWrite(path, error);
  }
  if (exists) throw alreadyExists(path);
}

/** Fails if the file has appeared since the check, and leaves no half-written file behind. */
export function writeNewFile(path: string, text: string): void {
  let descriptor: number;
  try {
    descriptor = openSync(locate(path), "wx");
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === "EEXIST" ? alreadyExists(path) : cannotWrite(path, error);
  }
  try {
    writeFileSync(descriptor, text);
    fsyncSync(descriptor);
  } catch (error) {
    rmSync(locate(path), { force: true });
    throw new CommandError(`${path} could not be saved (${(error as NodeJS.ErrnoException).code}). Check the disk.`);
  } finally {
    closeSync(descriptor);
  }
}

function alreadyExists(path: string): CommandError {
  return new CommandError(`${path} exists, and is never overwritten. Name a new file with --out.`);
}

function cannotWrite(path: string, error: unknown): CommandError {
  const { code } = error as NodeJS.ErrnoException;
  return new CommandError(
    `${path} cannot be written (${code}). Give --out a new file in a folder that you may write to.`,
  );
}
