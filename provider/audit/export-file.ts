import { createHash } from "node:crypto";
import { open, rm, type FileHandle } from "node:fs/promises";
import { dirname } from "node:path";
import pLimit from "p-limit";
import { locate } from "../formats/io.js";

/** The export cannot be created or saved. */
class ExportError extends Error {
  override readonly name = "ExportError";
}

/** What one call has written, and where in the file. */
interface Piece {
  offset: number;
  length: number;
  sha256: string;
}

/** A new file of audit records, which only its owner can read. Many arrays may write to it at once without mixing their text. */
export class ExportFile {
  readonly #oneAtATime = pLimit(1);
  /** What was written since `secure` last read the file back. */
  readonly #unchecked: Piece[] = [];
  #size = 0;
  #failure?: ExportError;

  private constructor(
    private readonly path: string,
    private readonly handle: FileHandle,
  ) {}

  static async create(path: string): Promise<ExportFile> {
    try {
      return new ExportFile(path, await open(locate(path), "wx", 0o600));
    } catch (error) {
      const code = describeCause(error);
      if (code === "EEXIST") throw new ExportError(`${path} exists, and is never overwritten. Name a new file.`);
      throw new ExportError(`--out cannot write ${path} (${code}). Name a new file in a folder that exists.`);
    }
  }

  write(text: string): Promise<void> {
    return this.#enqueue(async () => {
      const bytes = Buffer.from(text);
      await this.handle.writeFile(bytes);
      this.#unchecked.push({ offset: this.#size, length: bytes.length, sha256: hashOf(bytes) });
      this.#size += bytes.length;
    });
  }

  /** Puts the file and its name on the disk, and reads back by that name what was written. */
  secure(): Promise<void> {
    return this.#enqueue(async () => {
      await this.handle.sync();
      // Windows cannot open a folder.
      if (process.platform !== "win32") await withOpenFile(dirname(this.path), (folder) => folder.sync());
      await withOpenFile(this.path, async (file) => {
        if ((await file.stat()).size !== this.#size) throw new Error("its size is not what was written");
        for (const { offset, length, sha256 } of this.#unchecked.splice(0)) {
          const { buffer } = await file.read(Buffer.alloc(length), 0, length, offset);
          if (hashOf(buffer) !== sha256) throw new Error("it does not read back as written");
        }
      });
    });
  }

  /** `discard` is for a failed run that saved no record, whose file would only stand in the way of the next. */
  async close({ discard }: { discard: boolean }): Promise<void> {
    await this.handle.close();
    if (discard) await rm(locate(this.path), { force: true });
  }

  /** After one failure the file may end in half a line, so all later work fails too. */
  #enqueue(work: () => Promise<void>): Promise<void> {
    return this.#oneAtATime(async () => {
      try {
        if (!this.#failure) await work();
      } catch (error) {
        this.#failure = new ExportError(`${this.path} could not be saved (${describeCause(error)}). Check the disk.`);
      }
      if (this.#failure) throw this.#failure;
    });
  }
}

async function withOpenFile(path: string, work: (handle: FileHandle) => Promise<void>): Promise<void> {
  const handle = await open(locate(path), "r");
  await work(handle).finally(() => handle.close());
}

function hashOf(bytes: Buffer): string {
  return createHash("sha256").update(bytes).digest("hex");
}

function describeCause(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return code ?? message;
}
