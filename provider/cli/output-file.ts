// Every file that a command writes goes through here. It is written whole, or the error names it.
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { dirname } from "node:path";
import { locate } from "../formats/io.js";
import { CommandError } from "./errors.js";

interface Options {
  /** The flag that named the file, for messages. It is `--out` unless given. */
  flag?: string;
  /** Whether a file that exists is written over. That can also be a pipe or a device. */
  overwrite?: boolean;
  /** Whether only its owner may read it. */
  isPrivate?: boolean;
}

/** What one call has written, and where in the file. */
interface Piece {
  offset: number;
  length: number;
  sha256: string;
}

/** Writes a file to the disk, and leaves no half-written one behind. */
export function writeWholeFile(path: string, pieces: Iterable<string>, options?: Options): void {
  const file = new OutputFile(path, options);
  let isWhole = false;
  try {
    for (const piece of pieces) file.write(piece);
    file.flush();
    isWhole = true;
  } finally {
    file.close({ discard: !isWhole });
  }
}

/** A file that is written in pieces. Each call is synchronous, so many arrays can write to it without mixing their text. */
export class OutputFile {
  readonly #descriptor: number;
  readonly #isRegular: boolean;
  /** What was written since `secure` last read the file back. */
  readonly #unchecked: Piece[] = [];
  /** The number of bytes before the ending. */
  #size = 0;
  #ending = Buffer.alloc(0);
  #failure?: CommandError;

  constructor(
    private readonly path: string,
    { flag = "--out", overwrite, isPrivate }: Options = {},
  ) {
    try {
      this.#descriptor = fs.openSync(locate(path), overwrite ? "w" : "wx", isPrivate ? 0o600 : 0o666);
    } catch (error) {
      const code = describeCause(error);
      if (code === "EEXIST") throw new CommandError(`${path} exists, and is never overwritten. Name a new file.`);
      throw new CommandError(`${flag} cannot write ${path} (${code}). Check its folder and the disk.`);
    }
    this.#isRegular = fs.fstatSync(this.#descriptor).isFile();
  }

  /**
   * Adds text. The `ending`, such as JSON's closing brackets, follows it until the next call writes over it, so that
   * the file is complete between any two calls. If the write fails, the file is put back as it was.
   */
  write(text: string, ending = ""): void {
    this.#attempt(() => {
      const [bytes, endingBytes] = [Buffer.from(text), Buffer.from(ending)];
      if (!this.#isRegular) return fs.writeFileSync(this.#descriptor, bytes);
      try {
        this.#replaceEnding(Buffer.concat([bytes, endingBytes]));
      } catch (error) {
        this.#replaceEnding(this.#ending);
        throw error;
      }
      this.#unchecked.push({ offset: this.#size, length: bytes.length, sha256: hashOf(bytes) });
      this.#size += bytes.length;
      this.#ending = endingBytes;
    });
  }

  /** Some file systems, such as NFS, tell only now that they are full. */
  flush(): void {
    this.#attempt(() => {
      if (this.#isRegular) fs.fsyncSync(this.#descriptor);
    });
  }

  /** Puts the file and its name on the disk, and reads back by that name what was written. */
  secure(): void {
    this.flush();
    this.#attempt(() => {
      // Windows cannot open a folder.
      if (process.platform !== "win32") withOpenFile(dirname(this.path), fs.fsyncSync);
      withOpenFile(this.path, (descriptor) => {
        if (fs.fstatSync(descriptor).size !== this.#size + this.#ending.length)
          throw new Error("its size is not what was written");
        for (const { offset, length, sha256 } of this.#unchecked.splice(0)) {
          const bytes = Buffer.alloc(length);
          fs.readSync(descriptor, bytes, 0, length, offset);
          if (hashOf(bytes) !== sha256) throw new Error("it does not read back as written");
        }
      });
    });
  }

  /** `discard` is for a file that could be taken for a whole one, or that would only stand in the way of the next run. */
  close({ discard }: { discard: boolean }): void {
    fs.closeSync(this.#descriptor);
    if (!discard) return;
    try {
      // A link or a device is not ours to remove.
      if (fs.lstatSync(locate(this.path)).isFile()) fs.rmSync(locate(this.path));
    } catch {
      // The run has failed already, and its first error says more than this one.
    }
  }

  #replaceEnding(bytes: Buffer): void {
    // One call may take only a part, with no error, as when the disk fills. The next call then fails.
    for (let done = 0; done < bytes.length;)
      done += fs.writeSync(this.#descriptor, bytes, done, bytes.length - done, this.#size + done);
    fs.ftruncateSync(this.#descriptor, this.#size + bytes.length);
  }

  /** After one failure the file lacks a piece, so all later work fails too. */
  #attempt(work: () => void): void {
    try {
      if (!this.#failure) work();
    } catch (error) {
      this.#failure = new CommandError(`${this.path} could not be saved (${describeCause(error)}). Check the disk.`);
    }
    if (this.#failure) throw this.#failure;
  }
}

function withOpenFile(path: string, work: (descriptor: number) => void): void {
  const descriptor = fs.openSync(locate(path), "r");
  try {
    work(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function hashOf(bytes: Buffer): string {
  return createHash("sha256").update(bytes).digest("hex");
}

function describeCause(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return code ?? message;
}

/** Called before the work, so that nobody answers questions or waits for a result that cannot be saved. */
export function checkNewFile(path: string, flag = "--out"): void {
  if (path === "" || /[\\/]$/.test(path))
    throw new CommandError(`${flag} is empty or names no file. Give the name of a new one.`);
  let exists: boolean;
  try {
    // `stat` would report a link that leads nowhere as missing, and `lstat` does not.
    exists = fs.lstatSync(locate(path), { throwIfNoEntry: false }) !== undefined;
    if (!exists) fs.accessSync(`${dirname(locate(path))}/`, fs.constants.W_OK);
  } catch (error) {
    const cause = `that place is missing or cannot be written to (${describeCause(error)})`;
    throw new CommandError(
      `${flag} cannot write ${path}: ${cause}. Name a new file in a folder that you may write to.`,
    );
  }
  if (exists) throw new CommandError(`${path} exists, and is never overwritten. Name a new file with ${flag}.`);
}
